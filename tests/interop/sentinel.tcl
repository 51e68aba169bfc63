# Groups that mix Redoubt's and Redis's sentinels and servers.
use ../sentinel/helpers

proc fail_over_and_rejoin {group} {
    fill_and_replicate $group 10
    set old [$group primary]
    kill $old
    assert_equal 10 [[let_fail_over $group] dbsize]
    restart $old
    wait_for_agreement $group
}

# Redis waits for several of these periods before it demotes a primary that has returned.
proc hurry_redis_sentinels {group} {
    foreach sentinel [$group sentinels] {
        if {[$sentinel is_redis]} {
            $sentinel sentinel debug publish-period 200 info-period 200 tilt-period 200
        }
    }
}

test "our sentinels fail over Redis's servers" {
    fail_over_and_rejoin [start_steady_group -direct -redis servers]
}

test "our planned failover of Redis's servers loses nothing" {
    set group [start_steady_group -direct -redis servers]
    set old [$group primary]
    set acknowledged [count_through $old {[$group sentinel 0] sentinel failover mymaster}]
    wait_for_new_primary $group
    set primary [wait_for_agreement $group]
    assert_between $acknowledged [expr {$acknowledged + 1}] [$primary get counter]
    assert_equal 0 [info_field $primary sync_full]
    $primary set after swap
    wait_for {[$old get after] eq "swap"}
}

test "Redis's sentinel fails over our servers" {
    set group [start_steady_group -direct -redis sentinels -sentinels 1]
    hurry_redis_sentinels $group
    fail_over_and_rejoin $group
}

test "a group of both kinds of server fails over in each direction" {
    set group [start_steady_group -direct -redis primary -replicas 1]
    fail_over_and_rejoin $group
    fail_over_and_rejoin $group
}

foreach {leader redis} {ours {sentinel1 sentinel2} "Redis's" sentinel0} {
    test "a leader of $leader is elected by the other kind" {
        set group [start_steady_group -direct -redis $redis -failover-timeout 3000]
        hurry_redis_sentinels $group
        foreach voter [lrange [$group sentinels] 1 end] {
            $voter sentinel set mymaster quorum 100
        }
        fail_over_and_rejoin $group
        wait_for_log [$group sentinel 0] +elected-leader
        wait_for_log [$group sentinel 1] "+vote-for-leader [[$group sentinel 0] sentinel myid]"
    }
}

test "both kinds describe a group with the same fields" {
    set group [start_steady_group -direct -redis sentinel1 -sentinels 2 -replicas 1]
    foreach subcommand {masters {replicas mymaster} {sentinels mymaster}} {
        assert_equal {*}[lmap s [$group sentinels] {dict keys [lindex [$s sentinel {*}$subcommand] 0]}]
    }
    assert_equal {*}[lmap s [$group sentinels] {$s sentinel debug}]
}

test "each kind starts from the config file that the other rewrote" {
    set group [start_steady_group -direct -redis sentinel1 -sentinels 2 -replicas 1]
    foreach s [$group sentinels] flag {-redis {}} {
        set id [$s sentinel myid]
        stop $s
        set other [start_sentinel {*}$flag -port [$s port] -config [read_file [$s config_file]]]
        assert_equal [list $id 1 1] \
            [list [$other sentinel myid] [group_field $other num-slaves] [group_field $other num-other-sentinels]]
    }
}

test "a Redis sentinel in a synchronous group brings a warning" {
    set group [start_steady_group -direct -redis sentinel1 -sentinels 2 -server-options {sync-replicas 1}]
    wait_for_log [$group sentinel 0] "is not Redoubt's and cannot keep the promise"
}
