# nutcracker (twemproxy) in front of two groups, set up as in docs/sharding.md.

append env(PATH) :/usr/sbin
set nutcracker [need_program nutcracker]

proc start_proxy {groups} {
    set dir [temp_dir]
    set port [free_port]
    set servers ""
    foreach group $groups {
        append servers "    - 127.0.0.1:[[$group primary] port]:1 [$group name]\n"
    }
    write_file $dir/nutcracker.yml "pool:
  listen: 127.0.0.1:$port
  redis: true
  hash: fnv1a_64
  hash_tag: \"{}\"
  distribution: ketama
  auto_eject_hosts: false
  servers:
$servers"
    spawn $::nutcracker -c $dir/nutcracker.yml -o $dir/log -p $dir/pid -a 127.0.0.1 -s [free_port]
    wait_for {![catch {set client [connect_to 127.0.0.1 $port]}]}
    return $client
}

set groups [lmap name {shard-a shard-b} {start_group -direct -down-after 2000 -name $name -replicas 1 -sentinels 1}]
set proxy [start_proxy $groups]
for {set i 0} {$i < 200} {incr i} {
    lappend keys $i:key
    lappend values value:$i
}

test "keys spread over both groups, and MGET gathers them" {
    $proxy pipeline [lmap key $keys value $values {list set $key $value}]
    lassign [lmap group $groups {[$group primary] dbsize}] first second
    assert_between 20 180 $first
    assert_equal 200 [expr {$first + $second}]
    assert_equal $values [$proxy mget {*}$keys]
}

test "keys with one hash tag meet in sets and scripts" {
    $proxy sadd {{ann}:a} 1 2
    $proxy sadd {{ann}:b} 2 3
    assert_equal 2 [$proxy sinter {{ann}:a} {{ann}:b}]
    assert_equal 2 [$proxy eval {return redis.call('scard', KEYS[2])} 2 {{ann}:a} {{ann}:b}]
}

test "after a failover, the shard's name keeps its keys" {
    $proxy mset {*}[concat {*}[lmap key $keys value $values {list $key $value}]]
    set group [lindex $groups 0]
    wait_for_offset [$group replica 0]
    kill [$group primary]
    wait_for_new_primary $group
    assert_equal $values [[start_proxy $groups] mget {*}$keys]
}
