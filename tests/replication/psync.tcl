# Continuing without a full sync.
use helpers

test "PSYNC is served from the backlog, or answered with a full sync" {
    set primary [start_server repl-ping-replica-period 1000]
    lassign [request_psync $primary ? -1] link answer
    lassign $answer word id offset
    assert_equal +FULLRESYNC $word
    $primary set a 1
    lassign [request_psync $primary $id [expr {$offset + 1}]] link answer
    assert_equal "+CONTINUE $id" $answer
    assert_equal {{select 0} {set a 1}} [read_stream $link 2]
    foreach next_byte {0 -5 9223372036854775807} {
        assert_match +FULLRESYNC* [lindex [request_psync $primary $id $next_byte] 1]
    }
    assert_match +FULLRESYNC* [lindex [request_psync $primary [string repeat a 40] 1] 1]
    $primary debug change-repl-id
    assert_match +FULLRESYNC* [lindex [request_psync $primary $id [expr {$offset + 1}]] 1]
}

test "a broken link continues in the selected database" {
    set primary [start_server]
    set replica [start_replica $primary]
    $primary select 5
    $primary set a 1
    wait_for_offset $replica
    pause $replica
    break_links $primary
    $primary set b 2
    resume $replica
    wait_for {[sync_counts $primary] eq {1 1}}
    assert_copied $primary $replica
}

test "a replica beyond the backlog gets a full sync" {
    set primary [start_server repl-backlog-size 16kb]
    set replica [start_replica $primary]
    pause $replica
    break_links $primary
    $primary set large [string repeat x 200000]
    resume $replica
    wait_for {[sync_counts $primary] eq {2 0}}
    assert_copied $primary $replica
    assert {[replication_field $primary repl_backlog_histlen] < 100000}
}

test "after a promotion the other replica and the old primary continue" {
    set old [start_server repl-ping-replica-period 1000]
    set new [start_replica $old]
    set other [start_replica $old]
    write_samples $old
    assert_equal 2 [$old wait 2 0]
    wait_for_offset $new
    set id [replication_field $old master_replid]
    $new replicaof no one
    assert_equal $id [replication_field $new master_replid2]
    write_samples $new b
    foreach node [list $other $old] {
        $node replicaof {*}[$new address]
        assert_copied $new $node
    }
    assert_equal {0 2} [sync_counts $new]
}

test "an old primary that wrote on is synced afresh" {
    set old [start_server]
    set new [start_replica $old]
    $new replicaof no one
    $old set lost 1
    $new set kept [string repeat x 100]
    $old replicaof {*}[$new address]
    assert_copied $new $old
    assert_equal {1 0} [sync_counts $new]
}

foreach {name options} {"an RDB file" {save "3600 1"} "an append-only file" {appendonly yes}} {
    test "both ends continue after a restart from $name" {
        set primary [start_server {*}$options repl-backlog-ttl 60]
        set replica [start_replica $primary {*}$options]
        wait_for {[info_field $replica aof_rewrite_in_progress] == 0 && [info_field $replica aof_rewrite_scheduled] == 0}
        write_samples $primary
        wait_for_offset $replica
        stop $replica
        write_samples $primary b
        restart $replica
        assert_copied $primary $replica
        assert_equal {1 1} [sync_counts $primary]

        $primary set brief 1 px 200
        stop $primary
        wait_for {[$replica get brief] eq "(nil)"}
        restart $primary
        write_samples $primary c
        wait_for {[sync_counts $primary] eq {0 1}}
        wait_for {[$replica dbsize] == [llength [$primary keys *]]}
        assert_copied $primary $replica
    }
}

test "a chain passes the stream on, through a promotion and a new history" {
    set top [start_server repl-ping-replica-period 1000]
    set middle [start_replica $top]
    $top select 5
    $top set early 1
    wait_for_offset $middle
    set bottom [start_replica $middle]
    $top set late 2
    wait_for_offset $middle
    assert_copied $middle $bottom
    assert_equal [contents $top] [contents $bottom]

    $middle replicaof no one
    write_samples $middle
    wait_for {[sync_counts $middle] eq {1 1}}
    assert_copied $middle $bottom

    $middle replicaof {*}[$top address]
    wait_for {[contents $bottom] eq [contents $top]}
}

test "an unused backlog is freed" {
    set primary [start_server repl-backlog-ttl 1]
    set replica [start_replica $primary]
    set id [replication_field $primary master_replid]
    stop $replica
    wait_for {[replication_field $primary repl_backlog_active] == 0}
    assert {[replication_field $primary master_replid] ne $id}
}
