# SET when each write also goes somewhere else. The CPU is the primary's.

set create {set key:<next:12> <value:32>}
set command {set key:<random:12> <value:32>}

benchmark "SET with a replica" -goals {cpu_ns 2x} {
    set server [bench_server]
    fill $server $create
    set replica [bench_server -core other replicaof [$server address]]
    wait_for_offset $replica
    measure $server $command
    wait_for_offset $replica
    assert_equal 1 [info_field $server sync_full] "the replica was dropped during the run"
}

# Without automatic rewrites, whose child process the CPU clock would not count.
benchmark "SET with appendfsync everysec" -goals {cpu_ns 2x} {
    set server [bench_server appendonly yes appendfsync everysec auto-aof-rewrite-percentage 0]
    fill $server $create
    measure $server $command
    assert_equal 1 [info_field $server aof_enabled]
}
