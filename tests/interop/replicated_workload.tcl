# The random workload leaves a replica with its primary's data. The replica has other thresholds, so that
# nothing it repeats may depend on an encoding.
use workload_helpers
use comparison_helpers

lappend comparison::incomparable_fields radix-tree-keys

proc run_on {server steps} {
    $server write [comparison::encode_steps $steps]
    comparison::read_steps $server [llength $steps]
}

proc assert_same_data {primary replica note} {
    wait_for_offset $replica $primary
    set mismatch [comparison::first_mismatch $primary $replica [comparison::content_readers $primary]]
    if {$mismatch ne ""} {
        fail "$note\n[comparison::describe $mismatch]"
    }
}

# Calls `check` with a note after each sequence.
proc run_workload {primary families check} {
    foreach family $families {
        for {set round 0} {$round < [setting DIFFERENTIAL_ROUNDS 2]} {incr round} {
            set seed [expr {[test_seed] + $round}]
            $primary flushall
            run_on $primary [workload::sequence $seed $family 300]
            uplevel 1 [list {*}$check "$family, seed $seed"]
        }
    }
}

proc start_primary {args} {
    start_server proto-max-bulk-len 1mb hz 500 {*}[workload::encoding_options 1] {*}$args
}

# A sketch's encoding is part of its value, so that one threshold must be the primary's.
proc start_replica_of {primary args} {
    set replica [start_server {*}$args replicaof [$primary address] \
        hll-sparse-max-bytes [config_value $primary hll-sparse-max-bytes]]
    wait_for_sync $replica $primary
    return $replica
}

proc assert_same_digest {primary replica note} {
    assert_same_data $primary $replica $note
    assert_equal [$primary debug digest] [$replica debug digest] $note
}

test "a replica ends with the primary's contents and digest" {
    set primary [start_primary]
    set replica [start_replica_of $primary]
    run_workload $primary [list {*}$workload::families unrepeatable newer] \
        [list assert_same_digest $primary $replica]
    assert_equal 1 [info_field $primary sync_full]
}

test "every type survives a full synchronization" {
    set primary [start_primary]
    foreach family [list {*}$workload::families newer] {
        run_on $primary [workload::sequence [test_seed] $family 300]
    }
    assert_same_digest $primary [start_replica_of $primary] "seed [test_seed]"
}

test "a Redis 7.0 replica ends with the primary's contents" {
    set primary [start_primary rdb-version 10]
    set replica [start_replica_of $primary -redis]
    run_workload $primary [list {*}$workload::families unrepeatable] [list assert_same_data $primary $replica]
    assert_equal 0 [info_field $replica unexpected_error_replies]
}

test "a replica of Redis 7.0 ends with its contents" {
    # Redis 7.0 keeps some changes to consumer groups from its replicas.
    lappend comparison::incomparable_fields groups
    set primary [start_server -redis proto-max-bulk-len 1mb hz 500 {*}[workload::encoding_options 1]]
    set replica [start_replica_of $primary]
    run_workload $primary [list {*}$workload::families unrepeatable] [list assert_same_data $primary $replica]
}
