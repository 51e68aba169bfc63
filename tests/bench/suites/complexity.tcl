# How the cost of a command grows from a value of KEYS/10 elements to one of KEYS. `growth` is the ratio of the
# server's CPU time per operation. Linear work gives about 10 and quadratic work 100; the goals leave room for
# logarithms and for the larger value's cache misses. A case that removes something puts something back.

set cost_classes {
    sublinear {goal 5 load {-connections 4 -depth 16 -requests 16000}}
    linear {goal 40 load {-connections 1 -depth 1 -requests 2}}
}

# In the commands, MIDDLE is half the number of elements.
proc measure_growth {type fills class cases} {
    set settings [dict get $::cost_classes $class]
    benchmark "$type, $class" -goals [list growth [dict get $settings goal]] {
        foreach size [list [expr {max(10, $::keys / 10)}] [expr {max(100, $::keys)}]] {
            scoped {
                set server [bench_server]
                foreach command $fills {
                    fill $server -count $size $command
                }
                foreach {name command} $cases {
                    set words [string map [list MIDDLE [expr {$size / 2}]] $command]
                    set figures [generate $server {*}[dict get $settings load] -keys $size $words]
                    lappend costs($name) [dict get $figures cpu_ns]
                }
            }
        }
        foreach {name command} $cases {
            lassign $costs($name) small large
            record -as $name cpu_ns $large growth [expr {double($large) / max(1, $small)}]
        }
        unset costs
    }
}

proc check_complexity {type fills args} {
    foreach {class cases} $args {
        measure_growth $type $fills $class $cases
    }
}

check_complexity keys {{set key:<next:8> value px 1<digits:9>}} sublinear {
    GET {get key:<random:8>}
    "DEL, SET" {del key:<random:8> ; set key:<same:8> value}
    "EXPIRE, TTL" {expire key:<random:8> 100000 ; ttl key:<same:8>}
    RENAME {rename key:00000001 other ; rename other key:00000001}
    RANDOMKEY {randomkey}
    SCAN {scan <random:8> count 10}
    "DBSIZE, SWAPDB" {dbsize ; swapdb 0 1 ; swapdb 0 1}
} linear {
    KEYS {keys *:*9*9*9*}
}

check_complexity string {{append large <value:32>}} sublinear {
    "APPEND, STRLEN" {append large x ; strlen large}
    "SETRANGE, GETRANGE" {setrange large MIDDLE abc ; getrange large MIDDLE MIDDLE}
    "SETBIT, GETBIT" {setbit large MIDDLE 1 ; getbit large MIDDLE}
    BITFIELD {bitfield large incrby u8 MIDDLE 1}
} linear {
    "BITCOUNT, BITPOS" {bitcount large ; bitpos large 0}
    BITOP {bitop not result large}
}

check_complexity HyperLogLog {{pfadd large <next:8>} {pfadd other x<next:8>}} sublinear {
    "PFADD, PFCOUNT" {pfadd large <random:8> ; pfcount large}
    PFMERGE {pfmerge result large other}
}

check_complexity list {{rpush large <digits:9>}} sublinear {
    "LPUSH, RPOP" {lpush large 1 ; rpop large}
    LMOVE {lmove large large left right}
    "LMPOP, RPUSH" {lmpop 1 large left ; rpush large 1}
    "LLEN, LINDEX at an end" {llen large ; lindex large -2}
    "LRANGE at an end" {lrange large -10 -1}
    "LTRIM of one" {rpush large 1 ; ltrim large 1 -1}
} linear {
    "LINDEX, LSET" {lindex large MIDDLE ; lset large MIDDLE 1}
    "LPOS, LINSERT, LREM" {lpos large none ; linsert large before none 1 ; lrem large 0 none}
    LRANGE {lrange large 0 -1}
    SORT {sort large limit 0 10 ; sort large store result}
    COPY {copy large result replace}
}

check_complexity hash {{hset large m:<next:8> <digits:9>}} sublinear {
    "HDEL, HSET" {hdel large m:<random:8> ; hset large m:<same:8> 1}
    "HGET, HLEN" {hget large m:<random:8> ; hlen large}
    HINCRBYFLOAT {hincrbyfloat large m:<random:8> 0.5}
    HRANDFIELD {hrandfield large 5 ; hrandfield large -5}
    HSCAN {hscan large <random:8>}
} linear {
    HGETALL {hgetall large}
    COPY {copy large result replace}
}

# Redis 7.0 has no expiring fields.
set all_contenders $bench::contenders
set bench::contenders [lsearch -all -inline -not $all_contenders redis]
check_complexity "expiring hash" {{hsetex large px 1<digits:9> fields 1 m:<next:8> 1}} sublinear {
    "HPEXPIRE, HTTL" {hpexpire large 1<digits:9> fields 1 m:<random:8> ; httl large fields 1 m:<same:8>}
    "HGETDEL, HSETEX" {hgetdel large fields 1 m:<random:8> ; hsetex large px 1<digits:9> fields 1 m:<same:8> 1}
    "HLEN, HRANDFIELD" {hlen large ; hrandfield large 5}
}
set bench::contenders $all_contenders

check_complexity set {{sadd large m:<next:8>} {sadd other m:<random:8>} {sadd small m:00000001}} sublinear {
    "SREM, SADD" {srem large m:<random:8> ; sadd large m:<same:8>}
    "SISMEMBER, SCARD" {sismember large m:<random:8> ; scard large}
    SMOVE {smove large spare m:<random:8> ; smove spare large m:<same:8>}
    SRANDMEMBER {srandmember large 5 ; srandmember large -5}
    SSCAN {sscan large <random:8>}
    "SINTER, SDIFF of a small set" {sinter large small ; sdiff small large}
    "SINTERCARD LIMIT" {sintercard 2 large other limit 5}
    SPOP {spop other 2 ; sadd other <digits:9> <digits:9>}
} linear {
    SMEMBERS {smembers large}
    SINTERSTORE {sinterstore result large other}
    SUNIONSTORE {sunionstore result large other}
    SDIFFSTORE {sdiffstore result large other}
}

check_complexity "sorted set" {
    {zadd large <next:8> m:<same:8>} {zadd names 0 m:<next:8>} {zadd small 1 m:00000001}
} sublinear {
    "ZREM, ZADD" {zrem large m:<random:8> ; zadd large <same:8> m:<same:8>}
    "ZSCORE, ZRANK" {zscore large m:<random:8> ; zrank large m:<same:8>}
    "ZCOUNT, ZLEXCOUNT" {zcount large <random:8> +inf ; zlexcount names (m:<random:8> +}
    "ZRANGE by rank" {zrange large MIDDLE MIDDLE}
    "ZRANGE BYSCORE" {zrange large <random:8> +inf byscore limit 0 5}
    "ZRANGE BYLEX" {zrange names (m:<random:8> - bylex rev limit 0 5}
    ZRANDMEMBER {zrandmember large 5 ; zrandmember large -5}
    ZSCAN {zscan large <random:8>}
    "ZINTER, ZDIFF of a small set" {zinter 2 large small ; zdiff 2 small large}
    ZREMRANGEBYSCORE {zremrangebyscore large <random:8> <same:8> ; zadd large <same:8> m:<same:8>}
    ZINCRBY {zincrby large <random:8> m:<random:8>}
    ZPOPMIN {zpopmin large ; zadd large <random:8> <digits:9>}
} linear {
    ZRANGESTORE {zrangestore result large 0 -1}
    ZINTERSTORE {zinterstore result 2 large names}
    ZUNIONSTORE {zunionstore result 2 large names}
    ZDIFFSTORE {zdiffstore result 2 large small}
}

check_complexity geo {{geoadd large 1<digits:1>.<digits:6> 4<digits:1>.<digits:6> m:<next:8>}} sublinear {
    GEOADD {geoadd large 1<digits:1>.<digits:6> 4<digits:1>.<digits:6> m:<random:8>}
    "GEOPOS, GEODIST" {geopos large m:<random:8> ; geodist large m:<random:8> m:<random:8>}
    "GEOSEARCH of 10 m" {geosearch large frommember m:<random:8> byradius 10 m}
    "GEOSEARCH ANY" {geosearch large frommember m:<random:8> byradius 5000 km count 5 any}
} linear {
    "GEOSEARCH of all" {geosearch large fromlonlat 15 45 byradius 5000 km count 10}
}

check_complexity stream {
    {xadd large * field <value:32>}
    {xadd read 1-* field <value:32>}
} sublinear {
    "XADD MAXLEN, XLEN" {xadd large maxlen ~ MIDDLE * field value ; xlen large}
    "XRANGE, XREVRANGE" {xrange read 1-<random:8> + count 5 ; xrevrange read 1-<random:8> - count 5}
    XREAD {xread count 5 streams read 1-<random:8>}
    XINFO {xinfo stream read}
} linear {
    XRANGE {xrange read - +}
    COPY {copy read result replace}
}

check_complexity "consumer group" {
    {xadd large 1-* field value} {xgroup destroy large all ; xgroup create large all 0}
    {xreadgroup group all reader count 1 streams large >}
} sublinear {
    XPENDING {xpending large all ; xpending large all 1-<random:8> + 5}
    XCLAIM {xclaim large all other 0 1-<random:8>}
    XAUTOCLAIM {xautoclaim large all other 0 1-<random:8> count 5}
    "XADD, XREADGROUP, XACK" {
        xadd large 1-* field value ; xreadgroup group all reader count 1 streams large > ; xack large all 1-<random:8>
    }
    "XDEL, XADD" {xdel large 1-<random:8> ; xadd large 1-* field value}
}
