# SENTINEL FAILOVER.
use helpers

proc full_syncs {group} {
    tcl::mathop::+ {*}[lmap server [$group servers] {info_field $server sync_full stats}]
}

foreach copies {0 1} {
    test "with sync-replicas $copies, no write is lost and no node needs a full sync" {
        set group [start_steady_group -direct -server-options [list sync-replicas $copies]]
        set before [full_syncs $group]
        set acknowledged [count_through [$group primary] {[$group sentinel 1] sentinel failover mymaster}]
        wait_for_new_primary $group
        assert_between $acknowledged [expr {$acknowledged + 1}] [[wait_for_agreement $group] get counter]
        assert_equal $before [full_syncs $group]
    }
}

test "TO picks the target, and clients of the old primary are closed" {
    set group [start_steady_group -direct]
    set s [$group sentinel 0]
    foreach index {1 0 1} {
        set target [$group replica $index]
        set client [connect [$group primary]]
        $client ping
        wait_for {[$s sentinel failover mymaster to {*}[$target address]] eq "OK"}
        assert_equal $target [wait_for_new_primary $group]
        assert_equal "" [$client read_until_closed]
        wait_for_agreement $group
    }
    assert_error "ERR The target is already the primary" {
        $s sentinel failover mymaster to {*}[[$group primary] address]
    }
    assert_error "ERR No replica of this master has that address" {$s sentinel failover mymaster to {*}[nowhere]}
    assert_error "ERR syntax error" {$s sentinel failover mymaster to 127.0.0.1}
}

test "a target that lags is waited for" {
    set group [start_steady_group -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    cut -one-way [$group primary] [$group replica 0]
    [$group primary] set late value
    $s sentinel failover mymaster
    wait_for_log $s +selected-slave
    assert_error "INPROG Failover already in progress" {$s sentinel failover mymaster}
    assert_match *failover_in_progress* [group_field $s flags]
    heal
    assert_equal value [[wait_for_new_primary $group] get late]
}

test "a request to a second sentinel does not cut into a swap" {
    set group [start_steady_group]
    lassign [$group replicas] target other
    cut -one-way [$group primary] [$group replicas]
    [$group primary] set late value
    [$group sentinel 0] sentinel failover mymaster to {*}[$target address]
    wait_for_log [$group sentinel 0] +selected-slave
    wait_for_log [$group sentinel 1] +vote-for-leader
    [$group sentinel 1] sentinel failover mymaster to {*}[$other address]
    assert_stays 500 {![llength [log_lines [$group sentinel 1] +try-failover]]}
    heal
    assert_equal $target [wait_for_new_primary $group]
    assert_equal value [[wait_for_agreement $group] get late]
}

test "a target that never catches up leaves the primary in place, unless forced" {
    set group [start_steady_group -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    set old [$group primary]
    cut -one-way $old [$group replica 0]
    $old set late value
    $s sentinel set mymaster failover-timeout 300
    $s sentinel failover mymaster
    wait_for_log $s "the planned failover is given up and the primary stays"
    assert_equal OK [$old set more writes]
    assert_equal $old [primary_seen_by $s $group]

    $s sentinel set mymaster failover-timeout 30000
    $s sentinel failover mymaster force
    assert_equal (nil) [[wait_for_new_primary $group] get late]
}

test "with the primary and the other sentinels gone, it goes ahead alone" {
    set group [start_steady_group -direct]
    foreach node [list [$group primary] [$group sentinel 1] [$group sentinel 2]] {
        kill $node
    }
    set s [$group sentinel 0]
    $s sentinel failover mymaster
    wait_for_new_primary $group
    wait_for_log $s "the primary cannot take part"
}

test "a frozen primary is waited for briefly, and then replaced" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1]
    pause [$group primary]
    [$group sentinel 0] sentinel failover mymaster
    wait_for_new_primary $group
}

# Returns a group whose failover cannot end, because its last replica cannot reach the new primary.
proc start_group_in_mid_failover {} {
    set group [start_steady_group -sentinels 1]
    set s [$group sentinel 0]
    lassign [$group replicas] first straggler
    cut $first $straggler
    kill [$group primary]
    $s sentinel failover mymaster to {*}[$first address]
    wait_for_new_primary $group
    wait_for_log $s "+slave-reconf-inprog slave *:[$straggler port] "
    return $group
}

test "a request waits for the last failover's replicas while their primary answers" {
    set group [start_group_in_mid_failover]
    set s [$group sentinel 0]
    [$group primary] set late value
    $s sentinel failover mymaster
    assert_error INPROG* {$s sentinel failover mymaster}
    heal
    assert_equal value [[wait_for_new_primary $group] get late]
}

foreach {case fault flags} {"their primary is dead" kill {} "their primary is frozen" pause {} forced list force} {
    test "a request does not wait for the last failover's replicas when $case" {
        set group [start_group_in_mid_failover]
        $fault [$group primary]
        [$group sentinel 0] sentinel failover mymaster {*}$flags
        assert_equal master [role_of [wait_for_new_primary $group]]
    }
}

test "without a replica to promote it is refused" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1 -replica-options {replica-priority 0}]
    set s [$group sentinel 0]
    assert_error "NOGOODSLAVE No suitable replica to promote" {$s sentinel failover mymaster}
    assert_error "NOGOODSLAVE*replica-priority is 0" {$s sentinel failover mymaster to {*}[[$group replica 0] address]}
}
