use helpers

test "the data written through redis-cli and redis-benchmark survives a killed primary" {
    set cli [need_program redis-cli]
    set benchmark [need_program redis-benchmark]
    set group [start_steady_group -direct]
    set port [[$group primary] port]
    output_of $cli -p $port set greeting hello
    output_of $benchmark -p $port -t incr -n 2000 -c 5 -q
    fill_and_replicate $group 1
    kill [$group primary]
    let_fail_over $group
    wait_for_agreement $group
    lassign [output_of $cli -p [[$group sentinel 0] port] sentinel get-master-addr-by-name mymaster] host port
    assert_list {hello 2000} [output_of $cli -h $host -p $port mget greeting counter:__rand_int__]
}

test "no step of a failover waits for a period" {
    set group [start_steady_group -direct]
    every_sentinel $group sentinel debug info-period 600000 ask-period 600000 publish-period 600000
    set old [$group primary]
    kill $old
    let_fail_over $group
    restart $old
    assert {[wait_for_agreement $group] ne $old}
}

test "the events come in order, and every reply changes with +switch-master" {
    set group [start_steady_group -direct -sentinels 1]
    set s [$group sentinel 0]
    set old [$group primary]
    set listener [listen_to_events $s]
    kill $old
    let_notice $group
    set question {{sentinel get-master-addr-by-name mymaster} {sentinel master mymaster} {info sentinel}}
    for {set port [$old port]} {$port == [$old port]} {sleep 1} {
        lassign [$s pipeline $question] address entry info
        set port [lindex $address 1]
        assert_equal $port [dict get $entry port]
        assert_match "*address=127.0.0.1:$port,*" $info
    }
    assert {[llength [log_lines $s +switch-master]] == 1}

    set_down_after $group 600000
    set events [events_until $listener +failover-end]
    assert_in_order {+sdown +odown +new-epoch +try-failover +vote-for-leader +elected-leader
        +failover-state-select-slave +selected-slave +failover-state-send-slaveof-noone
        +failover-state-wait-promotion +promoted-slave +failover-state-reconf-slaves +switch-master +slave
        +slave-reconf-sent +slave-reconf-inprog +slave-reconf-done +failover-end} $events
    assert_equal "mymaster [$old address] $address" [dict get $events +switch-master]
    assert_equal "master mymaster [$old address] #quorum 1/1" [dict get $events +odown]
    assert_equal "slave 127.0.0.1:$port $address @ mymaster [$old address]" [dict get $events +promoted-slave]
}

test "a split vote is retried at once, not after twice the failover timeout" {
    set group [start_steady_group -quorum 1]
    lassign [$group sentinels] first second third
    cut $first [list $second $third]
    cut $second $third
    kill [$group primary]
    let_notice $group
    foreach s [$group sentinels] {
        wait_for_log $s "+vote-for-leader [$s sentinel myid]"
    }
    heal
    let_fail_over $group
    wait_for_agreement $group
    assert {[group_field $first config-epoch] > 1}
}

test "a minority does not fail over, and follows the majority when it is back" {
    set group [start_steady_group -quorum 1]
    set old [$group primary]
    set lonely [$group sentinel 0]
    cut $lonely [list $old [$group sentinel 1] [$group sentinel 2]]
    $lonely sentinel set mymaster down-after-milliseconds 300
    wait_for_log $lonely -failover-abort-not-elected
    assert_equal {} [log_lines $lonely +elected-leader]

    cut [list $old $lonely] [list {*}[$group replicas] [$group sentinel 1] [$group sentinel 2]]
    heal $lonely $old
    let_fail_over $group
    heal
    assert {[wait_for_agreement $group] ne $old}
}

test "the replica with the most data is promoted, unless a priority says otherwise" {
    set group [start_steady_group -replicas 3 -sentinels 1]
    set s [$group sentinel 0]
    lassign [$group replicas] behind ahead barred
    $barred config set replica-priority 0
    cut [$group primary] $behind
    [$group primary] set order:1 paid
    wait_for_offset $ahead
    kill [$group primary]
    $s sentinel failover mymaster
    assert_equal $ahead [wait_for_new_primary $group]
    wait_for_agreement $group
    assert_equal paid [$behind get order:1]

    $barred config set replica-priority 1
    kill $ahead
    $s sentinel failover mymaster
    assert_equal $barred [wait_for_new_primary $group]
}

test "parallel-syncs limits how many replicas move at a time" {
    set group [start_steady_group -direct -replicas 4 -sentinels 1]
    set s [$group sentinel 0]
    set listener [listen_to_events $s]
    kill [$group primary]
    $s sentinel failover mymaster
    set steps [lsearch -all -inline -regexp [events_until $listener +failover-end] {^\+slave-reconf-(sent|done)$}]
    assert_equal [lrepeat 3 +slave-reconf-sent +slave-reconf-done] $steps
}

foreach moment {election promotion} {
    test "another leader finishes when the first crashes after the $moment" {
        set group [start_steady_group -direct -quorum 1]
        lassign [$group sentinels] doomed second third
        $doomed sentinel simulate-failure crash-after-$moment
        foreach s [list $second $third] {
            $s sentinel set mymaster quorum 100
        }
        kill [$group primary]
        let_notice $group
        assert_equal 99 [wait_for_exit $doomed]
        foreach s [list $second $third] {
            $s sentinel set mymaster quorum 2
        }
        let_fail_over $group
        restart $doomed
        wait_for_agreement $group
    }
}

test "a frozen primary is replaced, and demoted when it wakes" {
    set group [start_steady_group -direct]
    set old [$group primary]
    set client [connect $old]
    pause $old
    let_fail_over $group
    resume $old
    assert {[wait_for_agreement $group] ne $old}
    assert_equal "" [$client read_until_closed]
}

test "a primary stuck in a script has the script killed" {
    set server [start_server busy-reply-threshold 10]
    set s [start_watcher [$server address] "sentinel down-after-milliseconds mymaster 200"]
    assert_error "*Script killed*" {$server eval "while true do end" 0}
    wait_for_log $s "-sdown master"
}

test "stray replicas are pointed back at the primary" {
    set group [start_steady_group -direct]
    every_sentinel $group sentinel debug info-period 100
    lassign [$group replicas] rebel chained
    $rebel replicaof no one
    $chained replicaof {*}[$rebel address]
    set primary [$group primary]
    assert_equal $primary [wait_for_agreement $group]
    assert {[llength [group_log $group +convert-to-slave]] && [llength [group_log $group +fix-slave-config]]}
}

test "renamed commands and passwords are used on nodes and peers" {
    set group [start_steady_group -direct -sentinel-options {requirepass peers} \
        -server-options {requirepass nodes masterauth nodes rename-command "slaveof follow"} \
        -sentinel-config "sentinel auth-pass mymaster nodes\nsentinel rename-command mymaster SLAVEOF follow"]
    kill [$group primary]
    let_fail_over $group
    wait_for_agreement $group
}

test "the documented ACL users are enough for a failover" {
    set rules "+ping +info +subscribe +publish +slaveof +failover +replconf +config|rewrite +client|setname\
        +client|kill +client|pause +client|unpause +script|kill +function|kill &__sentinel__:hello"
    set group [start_steady_group -direct -server-options [list user "watcher on >nodes $rules"] \
        -sentinel-options {user "peer on >peers +ping +info +publish +sentinel +client|setname &*"} \
        -sentinel-config "sentinel auth-user mymaster watcher\nsentinel auth-pass mymaster nodes
            sentinel sentinel-user peer\nsentinel sentinel-pass peers"]
    [$group sentinel 0] sentinel failover mymaster
    wait_for_new_primary $group
    set primary [wait_for_agreement $group]
    assert_match "*user=watcher*" [$primary client list]
    assert_match "*user=peer*" [[$group sentinel 0] client list]
    foreach node [$group members] {
        assert_equal {} [$node acl log]
    }
}

test "a wrong password is reported, and SET mends it at once" {
    set server [start_server requirepass right]
    set s [start_watcher [$server address] \
        "sentinel auth-pass mymaster wrong\nsentinel down-after-milliseconds mymaster 200"]
    wait_for_log $s "AUTH on *:[$server port] failed: WRONGPASS"
    wait_for_log $s "+sdown master"
    $s sentinel set mymaster auth-pass right
    wait_for_log $s "-sdown master"
    assert_no_match *right* [$s log]
}
