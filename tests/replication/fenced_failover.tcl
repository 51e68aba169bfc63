# Synchronous mode with sentinels: failovers, restarts and changes of membership.
use helpers

test "a cut-off primary acknowledges nothing, and the replica with the write is promoted" {
    set group [start_synchronous_group 1]
    lassign [$group servers] old ahead behind
    $behind config set replica-priority 1
    cut $old $behind
    $old set order:1 paid
    isolate $old
    set writer [connect $old]
    $writer send set order:2 lost
    assert_equal $ahead [wait_for_new_primary $group]
    assert_equal paid [$ahead get order:1]
    write_eventually $ahead set order:3 paid
    heal
    assert_no_match *OK* [$writer read_until_closed]
    wait_for_agreement $group
    wait_for_offset $old
    assert_equal {paid (nil) paid} [$old mget order:1 order:2 order:3]
}

test "a replica that may not be promoted hands its data over" {
    set group [start_synchronous_group 1]
    lassign [$group servers] old ahead behind
    $ahead config set replica-priority 0
    cut $old $behind
    $old set order:1 paid
    kill $old
    assert_equal $behind [wait_for_new_primary $group]
    assert_equal paid [$behind get order:1]
}

test "a replica that restarted empty is no witness, so the group waits for FORCE" {
    set group [start_synchronous_group 1]
    lassign [$group servers] old ahead behind
    $old set order:1 paid
    wait_for_offset $behind
    cut $old $behind
    $old set order:2 paid
    kill $ahead
    kill $old
    restart $ahead
    set explanation "*missing: * (restarted without its data*"
    wait_for {[string match $explanation [join [lmap sentinel [$group sentinels] {$sentinel log}]]]}
    assert_equal $old [primary_seen_by [$group sentinel 0] $group]
    assert_error NOGOODSLAVE* {[$group sentinel 0] sentinel failover mymaster}
    wait_for {[[$group sentinel 0] sentinel failover mymaster force] eq "OK"}
    assert_equal $behind [wait_for_new_primary $group]
    assert_equal {paid (nil)} [$behind mget order:1 order:2]
    write_eventually $behind set order:3 paid
}

foreach {name flags} {"without its data" -kill "on a new disk" {-kill -empty}} {
    test "a primary that comes straight back $name is replaced" {
        set group [start_synchronous_group 1 -down-after 30000]
        set old [$group primary]
        $old set order:1 paid
        restart $old {*}$flags
        assert_equal paid [[wait_for_new_primary $group] get order:1]
        wait_for_agreement $group
        wait_for_roster $group
        assert_equal paid [$old get order:1]
    }
}

foreach {name options flags} {
    "is stopped with its data saved" {save "3600 1"} {}
    "is killed under appendfsync always" {appendonly yes appendfsync always} -kill
} {
    test "a group that $name comes back by itself" {
        set group [start_synchronous_group 1 -server-options [list shutdown-timeout 0 {*}$options]]
        foreach server [$group servers] {
            wait_for {$flags eq "" || [string match "*logs-all yes*" [read_file [$server dir]/node-[$server port].state]]}
        }
        [$group primary] set order:1 paid
        foreach server [lreverse [$group servers]] {
            if {$flags eq ""} {stop $server} else {kill $server}
        }
        foreach server [$group servers] {
            restart $server
        }
        wait_for {[[wait_for_agreement $group] set order:2 paid] eq "OK"}
        assert_equal paid [[$group primary] get order:1]
    }
}

test "a fence outlives a restart, and the next leader finishes what a dead one began" {
    set group [start_synchronous_group 1]
    lassign [$group servers] primary fenced
    $primary set order:1 paid
    foreach sentinel [$group sentinels] {pause $sentinel}
    $fenced replconf redoubt fence 50 000000000000000a
    restart $fenced -kill
    assert_error STALE* {$fenced replconf redoubt fence 49 000000000000000b}
    assert_error STALE* {$fenced replconf redoubt follow 49 {*}[$primary address]}
    wait_for_log $fenced "synchronous mode forbids copying it"
    foreach sentinel [$group sentinels] {resume $sentinel}
    wait_for {[replication_field $fenced sync_epoch] > 50}
    assert_equal paid [[wait_for_agreement $group] get order:1]
}

test "SENTINEL FAILOVER swaps roles without a full sync, and FAILOVER is refused" {
    set group [start_synchronous_group 1 -down-after 30000]
    lassign [$group servers] old - target
    write_samples $old
    assert_error "ERR FAILOVER has no epoch*" {$old failover}
    [$group sentinel 0] sentinel failover mymaster to {*}[$target address]
    assert_equal $target [wait_for_new_primary $group]
    wait_for_agreement $group
    assert_equal 0 [lindex [sync_counts $target] 0]
    assert_copied $target $old
}

test "members join and leave, and K changes" {
    set group [start_synchronous_group 1 -down-after 30000]
    set primary [$group primary]
    set newcomer [start_replica $primary -proxied protected-mode no sync-replicas 1]
    set id [replication_field $newcomer sync_node]
    wait_for {[regexp "^1,\[^>]*$id\[^>]*$" [replication_field $primary sync_roster]]}
    $primary config set sync-replicas 2
    wait_for {[regexp {^2,[^>]*$} [replication_field $newcomer sync_roster]]}
    $primary config set sync-replicas 1
    kill $newcomer
    wait_for {[regexp {^1(,[^,>]*){3}$} [replication_field $primary sync_roster]]}
    $primary config set sync-replicas 0
    wait_for {[replication_field [$group replica 0] sync_roster] eq "none"}
}

test "a pair takes back a replica that lost its disk, but needs FORCE for one at a new address" {
    set group [start_synchronous_group 1 -replicas 1 -down-after 30000 -server-options {sync-replicas-wait 50}]
    lassign [$group servers] primary replica
    restart $replica -kill -empty
    write_eventually $primary set order:1 paid
    wait_for_roster $group

    kill $replica
    set stranger [start_replica $primary -proxied protected-mode no sync-replicas 1]
    assert_error NOREPLICAS* {$primary set order:2 paid}
    wait_for_log $primary "Missing members: [$replica host]:[$replica port]"
    wait_for {[[$group sentinel 0] sentinel failover mymaster force] eq "OK"}
    wait_for {[[primary_seen_by [$group sentinel 0] $group] set order:2 paid] eq "OK"}
    assert_equal paid [$stranger get order:1]
}

test "a replica promoted by hand leaves the roster and is taken back" {
    set group [start_synchronous_group 1 -down-after 30000]
    lassign [$group servers] primary stray
    set id [replication_field $stray sync_node]
    $stray replicaof no one
    wait_for_log $stray "Promoted without an election"
    $primary set order:1 paid
    assert_equal $primary [wait_for_agreement $group]
    wait_for_roster $group
    assert {[replication_field $stray sync_node] ne $id}
    assert_equal paid [$stray get order:1]
}
