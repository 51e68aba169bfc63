foreach {name goal count command} {
    "string key, 16 + 32 bytes" 74 {dbsize} {set key:<next:12> <value:32>}
    "string key with an expiry" 90 {dbsize} {set key:<next:12> <value:32> ex <digits:5>}
    "field of a large hash, 10 + 32 bytes" 68 {hlen large} {hset large m:<next:8> <value:32>}
    "member of a large sorted set, 10 bytes" 75 {zcard large} {zadd large <digits:9> m:<next:8>}
} {
    benchmark $name -goals [list bytes_per_key $goal] {
        set server [bench_server]
        measure_memory $server $command
        assert_equal $keys [$server {*}$count]
    }
}
