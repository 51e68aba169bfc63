# A cache in front of keys whose popularity follows Zipf's law: each miss is filled.
# With large values both servers hold about as many keys, so only the choice of victims differs.
foreach policy {allkeys-lru allkeys-lfu} {
    foreach {bytes limit} [list 32 [expr {$keys * 10}] 1000 [expr {$keys * 100}]] {
        benchmark "$policy, values of $bytes bytes" -goals {hits_percent 1x} {
            set server [bench_server maxmemory $limit maxmemory-policy $policy]
            # Idle time is counted in seconds, so both get the same requests in each second.
            for {set second 0} {$second < 12} {incr second} {
                set next [expr {[now_ms] + 1000}]
                if {$second == 6} {$server config resetstat}
                generate $server -connections 8 -depth 8 -requests [expr {$keys / 8}] \
                    [list get key:<zipf:12> {;} set key:<same:12> <value:$bytes> nx]
                sleep [expr {max(0, $next - [now_ms])}]
            }
            set hits [info_field $server keyspace_hits]
            record hits_percent [expr {100.0 * $hits / ($hits + [info_field $server keyspace_misses])}]
        }
    }
}

proc churn {server seconds sizes} {
    set command [join [lmap size $sizes {list set key:<random:12> <value:$size>}] " ; "]
    set end [expr {[now_ms] + $seconds * 1000}]
    while {[now_ms] < $end} {
        generate $server -depth 4 -requests 100000 -keys 100000000 $command
    }
}

set small {20 50 100 200 400}
set large {700 1500 3000 6000}
foreach {name first second} [list "mixed sizes" [concat $small $large] [concat $small $large] "sizes shift" $small $large] {
    benchmark "churn, $name" -goals {peak_of_limit 1.3} {
        set limit [expr {256 << 20}]
        set server [bench_server maxmemory $limit maxmemory-policy allkeys-lru]
        set half [expr {[setting CHURN_SECONDS 20] / 2}]
        churn $server $half $first
        churn $server $half $second
        record peak_of_limit [expr {double([resident_bytes $server VmHWM]) / $limit}]
    }
}
