# Nodes that come back, with or without their data.
use helpers

test "a primary that comes back empty before it was called down is replaced, and wipes nobody" {
    set group [start_steady_group -direct]
    fill_and_replicate $group 100
    set old [$group primary]
    restart $old -kill
    assert_equal 100 [[wait_for_new_primary $group] dbsize]
    wait_for_agreement $group
    assert_equal 100 [$old dbsize]
    assert {[llength [group_log $group "came back without the data"]]}
}

test "a primary that comes back with older data is replaced" {
    set group [start_steady_group -direct]
    fill_and_replicate $group 10
    [$group primary] save
    fill_and_replicate $group 100
    restart [$group primary] -kill
    assert_equal 100 [[wait_for_new_primary $group] dbsize]
}

test "a primary that comes back with its data is confirmed, and stays" {
    set group [start_steady_group -direct -primary-options {save "3600 1" role-confirm-timeout 600000}]
    fill_and_replicate $group 100
    set primary [$group primary]
    restart $primary
    assert_equal OK [$primary set after restart]
    assert {[llength [group_log $group +role-confirmed]]}
    assert_equal $primary [wait_for_agreement $group]

    $primary flushall
    wait_for {[[$group replica 0] dbsize] == 0}
}

test "an old primary that returns acknowledges no write, even beside a sentinel that missed the failover" {
    set group [start_steady_group -primary-options {role-confirm-timeout 600000}]
    set old [$group primary]
    set stale [$group sentinel 0]
    cut $stale [list {*}[$group replicas] [$group sentinel 1] [$group sentinel 2]]
    kill $old
    let_fail_over $group
    cut $old [list {*}[$group servers] [$group sentinel 1] [$group sentinel 2]]
    restart $old
    set writer [connect $old]
    $writer send set doomed value
    wait_for_log $stale "+reboot master"
    assert {![$writer has_input 500]}
    heal
    assert_no_match *+OK* [$writer read_until_closed]
    assert {[wait_for_agreement $group] ne $old}
}

test "a replica that never synced is neither offered nor promoted, and the log says why" {
    set group [start_steady_group -sentinels 1]
    set s [$group sentinel 0]
    lassign [$group replicas] empty barred
    $barred config set replica-priority 0
    cut [$group primary] $empty
    restart $empty -kill -empty
    wait_for_log $s "+reboot slave"
    assert {"s_down" in [replica_flags $s $empty]}

    kill [$group primary]
    let_notice $group
    wait_for_log $s "replica *:[$empty port] cannot be promoted: it has never synced"
    wait_for_log $s "replica *:[$barred port] cannot be promoted: its replica-priority is 0"
    wait_for_log $s -failover-abort-no-good-slave
    $barred config set replica-priority 100
    assert_equal $barred [let_fail_over $group]
    wait_for {[replica_flags $s $empty] eq "slave"}
}

test "a replica that is loading is neither offered nor promoted" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    set replica [$group replica 0]
    [$group primary] debug populate 20000
    [$group primary] save
    kill $replica
    file copy -force [[$group primary] dir]/dump.rdb [$replica dir]
    restart $replica -nowait key-load-delay 10000
    defer kill $replica
    kill [$group primary]
    let_notice $group
    wait_for {[catch {$s sentinel ckfailover mymaster} problem] && [string match "*it is loading" $problem]}
    assert {"s_down" in [replica_flags $s $replica]}
    wait_for_log $s -failover-abort-no-good-slave
    assert_equal {} [log_lines $s +selected-slave]
}

test "a restarted primary that loads for longer than master-reboot-down-after-period is replaced" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    set old [$group primary]
    $old debug populate 20000
    $old save
    restart $old -kill -nowait key-load-delay 10000
    defer kill $old
    wait_for_log $s "+reboot master"
    assert_stays 300 {[group_field $s flags] eq "master"}

    $s sentinel set mymaster master-reboot-down-after-period 100
    assert {[wait_for_new_primary $group] ne $old}
}

test "sentinels started after the primary died fail over from their saved state" {
    set group [start_steady_group -direct]
    fill_and_replicate $group 10
    foreach node [list {*}[$group sentinels] [$group primary]] {
        stop $node
    }
    # The replicas' links must be down for much longer than ten times down-after.
    wait_for {[info_field [$group replica 0] master_link_down_since_seconds] >= 3}
    foreach s [$group sentinels] {
        restart $s sentinel "down-after-milliseconds mymaster 150"
    }
    assert_equal 10 [[wait_for_new_primary $group] dbsize]
}
