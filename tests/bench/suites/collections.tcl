# Members and fields of 10 bytes, with values of 32.

foreach {name goal create command} {
    HSET 2x {hset large m:<next:8> <value:32>} {hset large m:<random:8> <value:32>}
    SADD 2x {sadd large m:<next:8>} {sadd large m:<random:8>}
    LPUSH 2x {lpush large <value:32>} {lpush large <value:32>}
    ZADD 1.5x {zadd large <digits:9> m:<next:8>} {zadd large <digits:9> m:<random:8>}
    XADD 1x {xadd large * field <value:32>} {xadd large * field <value:32>}
} {
    benchmark "$name on one large key" -interleaved -goals [list cpu_ns $goal] {
        set server [bench_server]
        fill $server $create
        measure $server -requests [expr {$name eq "ZADD" ? 500000 : 1500000}] $command
    }
}

foreach {name create command} {
    LRANGE {rpush large <value:32>} {lrange large 0 99}
    ZRANGE {zadd large <digits:9> m:<next:8>} {zrange large 0 99}
} {
    benchmark "$name of 100" -interleaved -goals {cpu_ns 1x} {
        set server [bench_server]
        fill $server $create
        assert_equal [expr {min(100, $keys)}] [llength [$server {*}$command]]
        measure $server -requests 200000 $command
    }
}

benchmark "HGETALL of 20" -interleaved -goals {cpu_ns 1x} {
    set server [bench_server]
    set count [expr {max(1, $keys / 20)}]
    set create {hset key:<next:12>}
    for {set field 0} {$field < 20} {incr field} {
        lappend create [format f:%08d $field] <value:32>
    }
    fill $server -count $count $create
    assert_equal 20 [$server hlen key:000000000000]
    measure $server -keys $count -requests 400000 {hgetall key:<random:12>}
}
