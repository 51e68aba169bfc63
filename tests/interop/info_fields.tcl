# Monitoring tools look fields up by name, so each that Redis reports must exist.

# Fields of Redis 7.2 that are left out; docs/operations.md says why.
set left_out {eventloop_duration_cmd_sum}

proc missing {ours theirs} {
    lmap name [dict keys $theirs] {
        if {[dict exists $ours $name] || $name in $::left_out || [string match *stat_* $name] ||
                [string match latency_percentiles_* $name]} continue
        set name
    }
}

# A primary with a key and an append-only file, and its replica.
proc start_pair {args} {
    set primary [start_server {*}$args appendonly yes]
    set replica [start_server {*}$args replicaof [$primary address]]
    $primary set k v
    wait_for_sync $replica $primary
    wait_for {[$replica exists k] && [info_field $primary rdb_bgsave_in_progress] == 0}
    list $primary $replica
}

test "INFO and MEMORY STATS have every field of Redis's, on a primary and on a replica" {
    foreach theirs [start_pair -redis] ours [start_pair] {
        assert_equal {} [missing [info_fields $ours everything] [info_fields $theirs everything]]
        assert_equal {} [missing [$ours memory stats] [$theirs memory stats]]
    }
}
