# Redis's own tools and its usual exporter, pointed at Redoubt.

set r [start_server]
before_each {
    $r flushall
    $r debug populate 500
    $r rpush queue {*}[lrepeat 300 [string repeat x 100]]
    $r hset profile name ann city oslo
    $r sadd tags a b c
    $r zadd ranks 1 a
    $r xadd events * kind login
}

proc redis_cli {args} {
    output_of [need_program redis-cli] -p [$::r port] {*}$args
}

test "redis-cli --scan" {
    assert_same_members [$r keys *] [split [redis_cli --scan] \n]
    assert_same_members [$r keys key:1?] [split [redis_cli --scan --pattern key:1?] \n]
}

test "redis-cli --bigkeys" {
    set report [redis_cli --bigkeys]
    assert_match "*Sampled 505 keys*" $report
    foreach {key size} {queue "300 items" profile "2 fields" tags "3 members" ranks "1 members" events "1 entries"} {
        assert_match "*found '\"$key\"' has $size*" $report
    }
}

test "redis-cli --memkeys" {
    assert_match "*list found '\"queue\"' has [$r memory usage queue] bytes*" [redis_cli --memkeys]
}

test "redis-cli --pipe" {
    set input [temp_dir]/input
    write_file $input [string repeat [encode_command incr piped] 10000]
    assert_match "*errors: 0, replies: 10000" \
        [output_of sh -c {exec "$@" <"$0"} $input [need_program redis-cli] -p [$r port] --pipe]
    assert_equal 10000 [$r get piped]
}

test "redis-cli --rdb" {
    set dir [temp_dir]
    assert_match "*Transfer finished with success*" [redis_cli --rdb $dir/dump.rdb]
    assert_equal [$r debug digest] [[start_server -dir $dir] debug digest]
}

test "redis-cli --stat" {
    set stat [spawn [need_program stdbuf] -oL [need_program redis-cli] -p [$r port] --stat -i 0.05]
    wait_for {[regexp -line {^505 +[\d.]+[BKM] +[1-9]\d* +0 +\d+ \(\+\d+\) +\d+} [$stat output]]}
}

test "redis-benchmark runs its whole suite without an error" {
    $r config resetstat
    set report [output_of [need_program redis-benchmark] -p [$r port] -n 200 -c 4 -P 2 -r 100 --csv]
    assert_no_match *WARNING* $report
    foreach name {PING_INLINE SET GET INCR LPUSH SADD HSET ZADD LRANGE_600 MSET} {
        assert_match "*\n\"$name*" $report
    }
    assert_equal 0 [info_field $r total_error_replies]
    assert {[info_field $r total_commands_processed] >= 3600}
}

test "prometheus-redis-exporter scrapes the server" {
    set port [free_port]
    set exporter [spawn [need_program prometheus-redis-exporter] -redis.addr redis://127.0.0.1:[$r port] \
        -web.listen-address 127.0.0.1:$port -check-keys queue -check-streams events -export-client-list \
        -connection-timeout 60s]
    wait_for {![catch {set web [connect_to 127.0.0.1 $port]}]}
    $web write "GET /metrics HTTP/1.0\r\n\r\n"
    set page [$web read_until_closed]
    foreach metric {
        "redis_up 1\n" "redis_exporter_last_scrape_error{err=\"\"} 0\n" "redis_db_keys{db=\"db0\"} 505\n"
        "redis_key_size{db=\"db0\",key=\"queue\"} 300\n" "redis_stream_length{db=\"db0\",stream=\"events\"} 1\n"
        "redis_commands_total{cmd=\"rpush\"} " "redis_config_maxmemory 0\n" "redis_connected_slaves "
        "redis_memory_used_bytes " "redis_connected_clients " "redis_slowlog_length " "redis_master_repl_offset "
        "redis_rdb_changes_since_last_save " "redis_aof_enabled 0\n" "redis_cpu_user_seconds_total "
    } {
        assert_match "*\n$metric*" $page
    }
    assert_no_match *level=error* [$exporter output]
}
