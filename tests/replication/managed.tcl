# What a node does for Redoubt's sentinels outside synchronous mode. The test plays the sentinel.
use helpers

proc watch_node {node} {
    set sentinel [connect $node]
    $sentinel replconf redoubt watch
    return $sentinel
}

test "a replica refuses a primary that came back empty, until REPLICAOF" {
    set primary [start_server]
    set replica [start_replica $primary]
    watch_node $replica
    $primary set a 1
    wait_for_offset $replica
    restart $primary -kill -empty
    wait_for_log $replica "refusing its full sync, because it has come back empty"
    assert_equal {1 1} [list [replication_field $replica master_sync_refused] [$replica get a]]
    assert_equal {0 0} [sync_counts $primary]
    $replica replicaof {*}[$primary address]
    wait_for_sync $replica
    assert_equal {0 0} [list [replication_field $replica master_sync_refused] [$replica dbsize]]
}

test "it refuses older data too, but not a flush or a clean restart" {
    set primary [start_server save "3600 1"]
    set replica [start_replica $primary]
    watch_node $replica
    $primary pipeline {{set a 1} flushall {set b 1}}
    restart $primary
    $primary set c 1
    wait_for {[lsort [$replica keys *]] eq {b c}}
    restart $primary -kill
    wait_for {[replication_field $replica master_sync_refused]}
    assert_same_members {b c} [$replica keys *]
}

test "without sentinels a replica takes whatever its primary has" {
    set primary [start_server]
    set replica [start_replica $primary]
    $primary set a 1
    wait_for_offset $replica
    restart $primary -kill -empty
    wait_for {[$replica dbsize] == 0}
    assert_equal {} [glob -nocomplain [$replica dir]/*.state]
}

test "a restarted primary holds writes until its role is confirmed or changed" {
    set node [start_server role-confirm-timeout 60000]
    watch_node $node
    restart $node -kill
    set writer [connect $node]
    $writer send set a 1
    wait_for_blocked $node 1
    assert_equal {0 (nil) 0} [list [replication_field $node role_confirmed] [$node get a] [$node publish news 1]]
    $node replconf redoubt confirm
    assert_equal OK [$writer read]

    restart $node -kill
    set writer [connect $node]
    $writer send set a 1
    wait_for_blocked $node 1
    $node replicaof 127.0.0.1 [free_port]
    assert_error READONLY* {$writer read}
}

test "the wait is bounded, and is not repeated once the sentinels are gone" {
    set node [start_server role-confirm-timeout 100]
    watch_node $node
    restart $node
    assert_equal OK [$node set a 1]
    wait_for_log $node "No sentinel has confirmed"
    restart $node role-confirm-timeout 60000
    assert_equal 1 [replication_field $node role_confirmed]
}

test "a damaged state file stops the start" {
    set dir [temp_dir]
    write_file $dir/state "node 000000000000000a\nbound yes\n"
    assert_match "*state is incomplete*" [failed_start -dir $dir node-state-file state]
    write_file $dir/state "node 000000000000000a\nfence soon\nend\n"
    assert_match "*not a line of a node's state*" [failed_start -dir $dir node-state-file state]
}

test "a node that cannot save its state replicates, but takes no fence" {
    set primary [start_server]
    set replica [start_server node-state-file missing/state]
    watch_node $replica
    $replica replicaof {*}[$primary address]
    wait_for_sync $replica
    assert_error "ERR the node's state was not saved*" {$replica replconf redoubt fence 1 000000000000000a}
    assert_equal 0 [replication_field $replica sync_fence]
}
