# Replication between Redoubt and Redis, in both directions.
source [project_path tests/replication/helpers.tcl]

foreach {name primary_flag replica_flag} {"Redoubt copies Redis" -redis {} "Redis copies Redoubt" {} -redis} {
    foreach diskless {yes no} {
        test "$name, with repl-diskless-sync $diskless" {
            set primary [start_server {*}$primary_flag repl-diskless-sync $diskless]
            write_samples $primary before
            set replica [start_replica $primary {*}$replica_flag]
            write_samples $primary after
            $primary set last 1
            assert_equal 1 [$primary wait 1 0]
            assert_copied $primary $replica
        }
    }

    test "$name after a broken link and a FAILOVER, without a full sync" {
        set primary [start_server {*}$primary_flag]
        set replica [start_replica $primary {*}$replica_flag]
        write_samples $primary
        wait_for_offset $replica
        break_links $primary
        write_samples $primary b
        wait_for {[sync_counts $primary] eq {1 1}}
        assert_copied $primary $replica

        $primary failover
        wait_for_sync $primary $replica
        write_samples $replica c
        assert_copied $replica $primary
        assert_equal {0 1} [sync_counts $replica]
    }
}

test "a stream passes through Redoubt from one Redis to another" {
    set top [start_server -redis]
    write_samples $top
    set bottom [start_replica [start_replica $top] -redis]
    write_samples $top b
    wait_for {[contents $bottom] eq [contents $top]}
}

test "Redis is sent the oldest RDB version that holds the data" {
    set primary [start_server]
    $primary rpush list a b
    assert_match REDIS0009* [read_snapshot [lindex [request_psync $primary ? -1] 0]]
    $primary function load "#!lua name=library\nredis.register_function('one', function() return 1 end)"
    assert_match REDIS0010* [read_snapshot [lindex [request_psync $primary ? -1] 0]]
    assert_match "*library_name library*" [[start_replica $primary -redis] function list]
}

test "redis-cli fetches a snapshot" {
    set primary [start_server]
    write_samples $primary
    set dir [temp_dir]
    output_of [need_program redis-cli] -p [$primary port] --rdb $dir/dump.rdb
    assert_equal [contents $primary] [contents [start_server -redis -dir $dir]]
    set dir [temp_dir]
    output_of [need_program redis-cli] -p [$primary port] --functions-rdb $dir/dump.rdb
    assert_equal {} [contents [start_server -redis -dir $dir]]
}

test "a managed replica refuses a Redis primary that came back empty" {
    set primary [start_server -redis]
    set replica [start_replica $primary]
    $replica replconf redoubt watch
    $primary set a 1
    wait_for_offset $replica
    restart $primary -kill -empty
    wait_for {[replication_field $replica master_sync_refused]}
    assert_equal 1 [$replica get a]
}

test "a synchronous primary warns of Redis's sentinels" {
    set group [start_group -direct -replicas 1 -sentinels 1 -redis sentinels -server-options {sync-replicas 1}]
    wait_for_log [$group primary] "is not Redoubt's, or may not send REPLCONF"
}

test "Redis follows a synchronous primary, but its confirmations do not count" {
    set primary [start_server sync-replicas 1 sync-replicas-wait 30]
    $primary replconf redoubt watch
    set foreign [start_replica $primary -redis]
    wait_for_log $primary "is not Redoubt and cannot be fenced"
    assert_error NOREPLICAS* {$primary set a 1}
    start_replica $primary
    write_eventually $primary set a 1
    assert_copied $primary $foreign
    assert_equal 0 [info_field $foreign unexpected_error_replies]
}
