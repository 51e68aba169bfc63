# Real processes under random partitions, SIGSTOP and SIGKILL, with the whole history checked.
# CHAOS_SECONDS sets how long the faults go on.
use helpers
use history_helpers

proc wait_for_writes {} {
    set goal [expr {[history::acknowledged_count] + 20}]
    wait_for {[history::acknowledged_count] >= $goal} -message "no writes are acknowledged"
}

proc some_of {nodes} {
    lmap node $nodes {
        if {rand() < 0.6} continue
        set node
    }
}

# Most of what is worth testing begins with the loss of the primary.
proc victim_in {group} {
    expr {rand() < 0.5 ? [$group primary] : [history::pick [$group members]]}
}

proc disturb {group} {
    set victim [victim_in $group]
    switch [history::pick {isolate split lag pause pause sever swap kill_sentinel}] {
        isolate {isolate $victim}
        split {
            set inside [lsort -unique [list $victim {*}[some_of [$group members]]]]
            isolate $inside
        }
        lag {cut -one-way [$group primary] [history::pick [$group replicas]]}
        pause {if {[$victim running]} {pause $victim}}
        sever {sever $victim [$group members]}
        swap {
            set sentinel [history::pick [$group sentinels]]
            if {[$sentinel responsive]} {
                catch {$sentinel sentinel failover [$group name]}
            }
        }
        kill_sentinel {kill [history::pick [$group sentinels]]}
    }
}

proc mend {group} {
    heal
    foreach member [$group members] {
        if {[$member running]} {
            resume $member
        } else {
            restart $member {*}[expr {$member in [$group servers] && rand() < 0.3 ? "-empty" : ""}]
        }
    }
}

# Up to three faults overlap. The servers save nothing, so each kill loses a copy; with K = 1 the promise
# covers one at a time.
proc play_round {group} {
    set may_kill [expr {rand() < 0.5}]
    for {set faults [expr {1 + int(rand() * 3)}]} {$faults > 0} {incr faults -1} {
        if {$may_kill && rand() < 0.6} {
            set may_kill 0
            kill [expr {rand() < 0.6 ? [$group primary] : [history::pick [$group replicas]]}]
        } else {
            disturb $group
        }
        sleep [expr {int(rand() * 900)}]
    }
    mend $group
    wait_for_agreement $group
    wait_for_roster $group
    wait_for_writes
}

# A planned failover may still be under way when the faults end.
proc final_violations {group} {
    history::stop
    wait_for {[[wait_for_agreement $group] set finished 1] eq "OK"}
    wait_for {[llength [set found [list [history::violations [wait_for_agreement $group]]]]]}
    lindex $found 0
}

test "with sync-replicas 1 no acknowledged or observed write is lost" {
    set group [start_synchronous_group 1 -down-after 300 -server-options {sync-timeout 1500 sync-replicas-wait 300}]
    history::start [$group servers] 5 2
    wait_for_writes
    set end [expr {[now_ms] + 1000 * [setting CHAOS_SECONDS 8]}]
    for {set rounds 0} {[now_ms] < $end} {incr rounds} {
        play_round $group
    }
    assert_equal {} [lrange [final_violations $group] 0 9]
    if {[setting CHAOS_SECONDS ""] ne ""} {
        puts "$rounds rounds, epoch [replication_field [$group primary] sync_epoch]:\
            [history::acknowledged_count] writes acknowledged, [dict size $history::refused] refused,\
            [dict size $history::seen] seen by readers"
    }
}

test "with sync-replicas 0 the same checker finds lost writes" {
    set group [start_group -down-after 300]
    history::start [$group servers] 5 2
    wait_for_writes
    isolate [$group primary]
    wait_for_writes
    wait_for_new_primary $group
    heal
    wait_for_agreement $group
    assert_match "*was acknowledged and is lost*" [final_violations $group]
}
