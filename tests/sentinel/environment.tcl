# Name lookups, clocks and stalls.
use helpers

set names "sentinel resolve-hostnames yes"

test "a slow or unknown name delays neither the start nor another group's failover" {
    set system [temp_dir]
    set_fake $system slow.test ""
    set primary [start_server]
    set replica [start_server replicaof [$primary address]]
    set late [start_server]
    set s [start_watcher [$primary address] "$names
        sentinel monitor slow slow.test [$late port] 1
        sentinel monitor unknown unknown.test [$late port] 1" -wrapper [fake_system $system]]
    wait_for_log $s "Failed to resolve hostname 'unknown.test'"
    wait_for {[replica_flags $s $replica] eq "slave"}
    kill $primary
    $s sentinel set mymaster down-after-milliseconds 300
    wait_for {[group_field $s port] == [$replica port]}

    set_fake $system slow.test 127.0.0.1
    set_fake $system unknown.test 127.0.0.1
    wait_for {[group_field $s flags slow] eq "master" && [group_field $s flags unknown] eq "master"}
}

test "a name is looked up again on reconnect" {
    set system [temp_dir]
    set_fake $system db.test 127.0.0.1
    set server [start_server bind "127.0.0.1 127.0.0.2"]
    set s [start_watcher "db.test [$server port]" $names -wrapper [fake_system $system]]
    wait_for {[group_field $s runid] ne ""}
    assert_equal 127.0.0.1 [group_field $s ip]
    set_fake $system db.test 127.0.0.2
    $server client kill type normal
    wait_for {[string match "*laddr=127.0.0.2:*name=sentinel-*-cmd*" [$server client list]]}
    assert_equal 127.0.0.2 [group_field $s ip]

    $s sentinel config set announce-hostnames yes
    assert_equal [list db.test [$server port]] [$s sentinel get-master-addr-by-name mymaster]
    assert_error "ERR Invalid IP address or hostname*" {$s sentinel monitor other unknown.test 1 1}
    assert_equal OK [$s sentinel monitor other db.test [$server port] 1]
}

test "a group that goes by names fails over" {
    set primary [start_server replica-announce-ip localhost]
    set replica [start_server replica-announce-ip localhost replicaof "localhost [$primary port]"]
    set s [start_watcher "localhost [$primary port]" "$names\nsentinel announce-hostnames yes"]
    wait_for {[replica_flags $s $replica] eq "slave"}
    $s sentinel failover mymaster
    wait_for_log $s "+switch-master mymaster localhost [$primary port] localhost [$replica port]"
    wait_for_log $s +failover-end
    assert_equal localhost [info_field [connect $primary] master_host]
    assert_equal 1 [group_field $s num-slaves]
}

test "a step of the wall clock changes nothing" {
    set system [temp_dir]
    set server [start_server]
    set s [start_watcher [$server address] "" -wrapper [fake_system $system]]
    $s sentinel debug tilt-trigger 60000 ping-period 20
    foreach step {86400 -86400} {
        set_fake $system clock $step
        wait_for {abs([info_field $s server_time_usec] / 1000000 - [clock seconds] - $step) < 600}
        assert_stays 200 {[group_field $s flags] eq "master" && [info_field $s sentinel_tilt] == 0}
    }
}

test "a stalled sentinel says for how long, and acts again only after TILT" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    $s sentinel debug tilt-trigger 300 tilt-period 600000
    pause $s
    kill [$group primary]
    sleep 800
    resume $s
    let_notice $group
    wait_for_log $s "+tilt #tilt mode entered"
    wait_for {[info_field $s sentinel_last_stall_ms] >= 700}
    wait_for_log $s "stalled for * ms"
    wait_for_log $s "+sdown master"
    assert_equal {0 * 0} [$s sentinel is-master-down-by-addr {*}[[$group primary] address] 0 *]
    assert_equal {} [log_lines $s +try-failover]

    $s sentinel debug tilt-trigger 60000 tilt-period 1
    wait_for_new_primary $group
    wait_for_log $s "-tilt #tilt mode exited"
}

test "a stall too short for TILT is not held against the nodes" {
    set server [start_server]
    set s [start_watcher [$server address] "sentinel down-after-milliseconds mymaster 2500"]
    $s sentinel debug tilt-trigger 60000 ping-period 10
    pause $server
    wait_for {[group_field $s last-ping-sent] > 20}
    pause $s
    sleep 2600
    resume $s
    $s ping
    resume $server
    wait_for {[group_field $s last-ok-ping-reply] < 1000}
    assert_equal {} [log_lines $s +sdown]
}
