# Full syncs and the stream.
use helpers

foreach {name primary_options replica_options} {
    "without the disk" {} {}
    "through files" {repl-diskless-sync no} {}
    "into memory" {} {repl-diskless-load swapdb}
    "from a file into memory" {repl-diskless-sync no} {repl-diskless-load on-empty-db}
} {
    test "a replica copies the data $name, and then the stream" {
        set primary [start_server {*}$primary_options]
        write_samples $primary before
        $primary setrange large 300000 end
        set replica [start_replica $primary {*}$replica_options]
        write_samples $primary after
        assert_copied $primary $replica
        assert_equal [expr {$replica_options eq ""}] [file exists [$replica dir]/dump.rdb]
        assert_equal {} [glob -nocomplain [$primary dir]/temp-* [$replica dir]/*.incoming]
    }
}

test "a replica's dump is of version 12 only if a field has an expiry" {
    set primary [start_server]
    $primary hset hash field value
    assert_match REDIS0011* [read_file [[start_replica $primary] dir]/dump.rdb]
    $primary hexpire hash 10000 fields 1 field
    assert_match REDIS0012* [read_file [[start_replica $primary] dir]/dump.rdb]
}

test "writes during a snapshot reach replicas that share it" {
    set primary [start_server repl-diskless-sync-delay 1000 repl-diskless-sync-max-replicas 2]
    $primary debug populate 20000
    set replicas [lmap each {1 2} {start_server replicaof [$primary address]}]
    wait_for {[$primary incr counter] && [replication_field [lindex $replicas 1] master_link_status] eq "up"}
    foreach replica $replicas {
        wait_for_offset $replica
        assert_equal [list 20001 [$primary get counter]] [list [$replica dbsize] [$replica get counter]]
    }
    assert_equal 1 [llength [log_lines $primary "Starting a snapshot for replicas"]]
}

set primary [start_server]
set replica [start_replica $primary replica-announce-ip 127.0.0.1 slave-priority 7]

test "ROLE and INFO describe both ends" {
    $primary set a 1
    assert_equal 1 [$primary wait 1 0]
    assert_match "master * {{127.0.0.1 [$replica port] *}}" [$primary role]
    assert_match "slave 127.0.0.1 [$primary port] connected *" [$replica role]
    assert_match "ip=127.0.0.1,port=[$replica port],state=online,offset=*,lag=*" [replication_field $primary slave0]
    assert_equal {role connected_slaves slave0 master_failover_state master_replid} \
        [lrange [dict keys [info_fields $primary replication]] 0 4]
    assert_equal 7 [replication_field $replica slave_priority]
    assert_equal [replication_field $primary master_replid] [replication_field $replica master_replid]
    assert_equal "127.0.0.1 [$primary port]" [config_value $replica replicaof]
    assert_match *flags=S* [$primary client list type replica]
    assert_match *flags=M* [$replica client list type master]
}

test "transactions, woken clients, messages and flushes replicate" {
    set waiter [connect $primary]
    $waiter send blmove jobs done left left 0
    wait_for_blocked $primary 1
    set listener [connect $replica]
    $listener subscribe news
    $primary pipeline {flushall multi {rpush jobs 1 2} {select 5} {set b 2} {select 0} exec {publish news hello}}
    assert_equal {message news hello} [$listener read]
    assert_copied $primary $replica
    assert_equal 1 [$replica lrange done 0 -1]
}

test "INFO counts the links' traffic" {
    wait_for {[$primary set a 1] eq "OK" && [info_field $primary instantaneous_output_repl_kbps stats] > 0}
    wait_for {[$primary set a 1] eq "OK" && [info_field $replica instantaneous_input_repl_kbps stats] > 0}
    assert {[info_field $replica total_net_repl_input_bytes stats] > 0}
}

test "a replica refuses writes unless it is told to take them" {
    assert_error "READONLY You can't write against a read only replica." {$replica set a 1}
    $replica config set slave-read-only no
    defer $replica config set replica-read-only yes
    assert_equal OK [$replica set local 1]
    assert_equal 0 [$primary exists local]
    $replica del local
}

test "a writable replica removes its own keys when they expire" {
    $replica config set replica-read-only no
    defer $replica config set replica-read-only yes
    set before [$replica dbsize]
    $replica pipeline {{set brief 1 px 20} {set shared 1 ex 1000}}
    wait_for {[$replica dbsize] == $before + 1}
    assert_equal 1 [info_field $replica slave_expires_tracked_keys]
    $primary set shared 2 ex 1000
    wait_for {[info_field $replica slave_expires_tracked_keys] == 0}
}

test "a writable replica removes its own hash fields when they expire" {
    $replica config set replica-read-only no
    defer $replica config set replica-read-only yes
    $replica config resetstat
    set before [$replica dbsize]
    $replica pipeline {{hsetex all px 20 fields 2 a 1 b 2} {hset some a 1 b 2 c 3} {hpexpire some 20 fields 1 a}
                       {hpexpire some 300 fields 1 b}}
    wait_for {[info_field $replica expired_subkeys] == 4}
    assert_equal [expr {$before + 1}] [$replica dbsize]
    assert_list {c 3} [$replica hgetall some]
    assert_equal 0 [info_field $replica slave_expires_tracked_keys]
    $replica del some
}

test "a writable replica's own keys still expire after SWAPDB" {
    $replica config set replica-read-only no
    defer $replica config set replica-read-only yes
    set c [connect $replica]
    foreach swap {{swapdb 11 12} {swapdb 12 11}} {
        $c pipeline [list multi {select 11} {set a 1 px 20} {select 12} {set b 1 px 20} $swap exec]
        wait_for {![regexp {db1[12]:} [$replica info keyspace]]}
    }
    assert_equal 0 [info_field $replica slave_expires_tracked_keys]
}

test "only the primary removes an expired key, which the replica hides" {
    $primary flushall
    $primary debug set-active-expire 0
    defer $primary debug set-active-expire 1
    $primary set brief 1 px 50
    wait_for_offset $replica
    wait_for {[$replica get brief] eq "(nil)"}
    assert_stays 250 {[$replica dbsize] == 1}
    $primary get brief
    wait_for {[$replica dbsize] == 0}
}

test "REPLICAOF checks its arguments, and repeats are harmless" {
    assert_error "ERR Invalid master port" {$replica replicaof 127.0.0.1 70000}
    assert_error "ERR Invalid master host" {$replica replicaof "a\r\nb" 1}
    assert_equal "OK Already connected to specified master" [$replica slaveof {*}[$primary address]]
    assert_equal OK [$primary replicaof no one]
    assert_equal {1 0} [sync_counts $primary]
}

test "SYNC sends a snapshot and the stream" {
    set link [connect $primary]
    $link send sync
    assert_match REDIS00* [read_snapshot $link]
    $primary set a 2
    assert_equal {{select 0} {set a 2}} [read_stream $link 2]
}

test "a replica's link may not use the keyspace" {
    lassign [request_psync $primary ? -1] link
    read_snapshot $link
    $link send set smuggled 1
    $link read_until_closed
    assert_equal 0 [$primary exists smuggled]
}

test "REPLCONF refuses what it does not know" {
    assert_error "ERR syntax error" {$primary replconf capa}
    assert_error "ERR Unrecognized REPLCONF option: colour" {$primary replconf colour red}
    assert_error "ERR *not a host name*" {$primary replconf ip-address a,port=1}
    assert_error "ERR syntax error" {$primary replconf redoubt fence 1}
    assert_error "ERR invalid epoch" {$primary replconf redoubt fence 0 000000000000000a}
    assert_error "ERR an id is*" {$primary replconf redoubt fence 1 leader}
}

test "a stale replica can be told not to answer" {
    set lonely [start_server replicaof [list 127.0.0.1 [free_port]]]
    assert_equal (nil) [$lonely get a]
    assert_equal {down -1 0} [lmap name {master_link_status master_link_down_since_seconds master_synced_once} {
        replication_field $lonely $name
    }]
    assert_error NOMASTERLINK* {$lonely psync ? -1}
    $lonely config set replica-serve-stale-data no
    assert_error MASTERDOWN* {$lonely get a}
    $lonely replicaof {*}[$primary address]
    wait_for {[$lonely get a] == 2}
}

test "becoming a replica ends blocked commands, and the role is written to the config" {
    set node [start_server]
    set waiter [connect $node]
    $waiter send blpop nothing 0
    wait_for_blocked $node 1
    $node replicaof localhost [$primary port]
    assert_match -UNBLOCKED* [$waiter read_until_closed]
    wait_for_sync $node
    $node config rewrite
    assert_match "*replicaof localhost [$primary port]*" [read_file [$node config_file]]
    $node replicaof no one
    $node config rewrite
    assert_no_match *replicaof* [read_file [$node config_file]]
}

test "a replica authenticates with a password or as a user" {
    set guarded [start_server requirepass secret]
    $guarded acl setuser copier on >other +psync +replconf +ping
    set node [start_server replicaof [$guarded address]]
    wait_for_log $node "it wants masterauth"
    $node config set masterauth wrong
    wait_for_log $node "it refused masterauth: -WRONGPASS"
    $node config set masterauth secret
    wait_for_sync $node
    start_replica $guarded masteruser copier masterauth other
}

test "min-replicas-to-write follows a change of role at once" {
    set node [start_server min-replicas-to-write 1 replica-read-only no]
    assert_match {{(error) NOREPLICAS *} OK OK OK {(error) NOREPLICAS *}} \
        [$node pipeline [list {set a 1} [list replicaof 127.0.0.1 [free_port]] {set a 2} {replicaof no one} {set a 3}]]
}

test "min-replicas-to-write counts replicas that answer" {
    $primary config set min-slaves-to-write 2
    defer $primary config set min-replicas-to-write 0 min-replicas-max-lag 10
    wait_for {[replication_field $primary min_slaves_good_slaves] == 1}
    assert_error "NOREPLICAS Not enough good replicas to write." {$primary set a 3}
    assert_equal 2 [$primary get a]
    $primary config set min-replicas-to-write 1 min-replicas-max-lag 1
    wait_for {[$primary set a 3] eq "OK"}
    pause $replica
    wait_for {[string match -NOREPLICAS* [$primary raw set a 4]]}
    resume $replica
    wait_for {[$primary set a 5] eq "OK"}
}
