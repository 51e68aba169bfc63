use helpers

set r [start_server]
before_each {$r flushall}

foreach {encoding most} {listpack 128 skiplist 0} {
    $r config set zset-max-listpack-entries $most

    test "members are ordered by score, then by name: $encoding" {
        assert_replies {
            {zadd z 2 b 1 z 2 a -inf low +inf high 2 10} 6
            {zrange z 0 -1 withscores} {low -inf z 1 10 2 a 2 b 2 high inf}
            {zincrby z 1.5 z} 2.5
            {zrank z z} 4
            {zrevrank z z withscore} {1 2.5}
            {zrank z none} (nil)
            {zmscore z a none} {2 (nil)}
            {zrem z a none low} 2
            {zcard z} 4
        }
        assert_equal $encoding [$r object encoding z]
        assert_replies {{copy z kept} 1 {zrem z 10 b z high} 4 {exists z} 0 {zrange kept 0 -1} {10 b z high}}
    }

    test "the options of ZADD: $encoding" {
        assert_replies {
            {zadd z xx 1 a} 0
            {exists z} 0
            {zadd z 5 a 5 b} 2
            {zadd z nx ch 9 a 1 c} 1
            {zadd z xx ch 6 a 5 b 1 d} 1
            {zadd z gt ch 7 a 4 b 2 e} 2
            {zadd z lt ch 8 a 4 b} 1
            {zadd z incr 1 a} 8
            {zadd z incr 0 a} 8
            {zadd z incr gt -1 a} (nil)
            {zadd z incr nx 1 a} (nil)
            {zadd z incr xx 1 none} (nil)
            {zrange z 0 -1 withscores} {c 1 e 2 b 4 a 8}
            {zincrby z inf a} inf
        }
        assert_errors {{zincrby z -inf a} {ERR resulting score is not a number (NaN)}}
        assert_equal inf [$r zscore z a]
    }

    test "scores are written in their shortest form: $encoding" {
        $r zadd z 0.1 a 1e20 b 3.0 c 1e-7 d 123456789012345678 e
        assert_replies {
            {zrange z 0 -1 withscores} {d 1e-7 a 0.1 c 3 e 123456789012345680 b 1e+20}
            {zincrby z 0.2 a} 0.30000000000000004
            {zscan z 0 match b count 100} {0 {b 1e+20}}
        }
    }

    test "ranges by rank and by score: $encoding" {
        $r zadd z 1 a 2 b 3 c 4 d 5 e
        assert_replies {
            {zrange z -2 100} {d e}
            {zrange z -9223372036854775808 0} a
            {zrange z 0 -6} {}
            {zrange z 3 2} {}
            {zrevrange z 0 1 withscores} {e 5 d 4}
            {zrange z -2 -1 rev} {b a}
            {zrangebyscore z (1 3} {b c}
            {zrangebyscore z (2 (3} {}
            {zrangebyscore z 4 2} {}
            {zrangebyscore z -inf +inf limit 1 2} {b c}
            {zrangebyscore z -inf +inf limit 3 -1} {d e}
            {zrangebyscore z -inf +inf limit -1 2} {}
            {zrevrangebyscore z (5 1 limit 1 2} {c b}
            {zrange z 4 (2 byscore rev withscores} {d 4 c 3}
            {zcount z 2 (5} 3
            {zrangestore part z 5 2 byscore rev limit 1 2} 2
            {zrange part 0 -1 withscores} {c 3 d 4}
            {zrangestore part none 0 -1} 0
            {exists part} 0
            {zremrangebyscore z (1 2} 1
            {zremrangebyrank z -2 -2} 1
            {zrange z 0 -1} {a c e}
            {zremrangebyrank z 0 -1} 3
            {exists z} 0
        }
    }

    test "ranges by name: $encoding" {
        $r zadd z 0 "" 0 10 0 9 0 a 0 ab 0 b
        assert_replies {
            {zrangebylex z - (a} {{} 10 9}
            {zrangebylex z ( [a} {10 9 a}
            {zrangebylex z + -} {}
            {zrangebylex z (a (a} {}
            {zrevrangebylex z + [a limit 1 5} {ab a}
            {zrange z [ab (9 bylex rev} {ab a}
            {zlexcount z - +} 6
            {zremrangebylex z [9 (b} 3
            {zrange z 0 -1} {{} 10 b}
        }
    }

    test "intersection, union and difference: $encoding" {
        $r zadd x 1 a 2 b 3 c
        $r zadd y 10 b 1 c 5 d
        $r sadd plain a d
        assert_replies {
            {zinter 2 x y withscores} {c 4 b 12}
            {zinter 2 x y weights 2 -1 aggregate min withscores} {b -10 c -1}
            {zinter 2 x none} {}
            {zunion 3 x y plain withscores} {a 2 c 4 d 6 b 12}
            {zunion 2 x y aggregate max withscores} {a 1 c 3 d 5 b 10}
            {zdiff 2 x y withscores} {a 1}
            {zdiff 3 x none plain} {b c}
            {zdiff 3 x plain y} {}
            {zdiff 2 plain x withscores} {d 1}
            {zintercard 2 x y} 2
            {zintercard 2 x y limit 1} 1
            {zdiffstore result 2 x x} 0
            {zinterstore result 2 x plain} 1
            {zunionstore x 2 x x} 3
            {zrange x 0 -1 withscores} {a 2 b 4 c 6}
        }
        assert_equal $encoding [$r object encoding x]
    }

    test "a combined score that is no number becomes 0: $encoding" {
        assert_replies {
            {zadd up inf a} 1
            {zadd down -inf a} 1
            {zunion 2 up down withscores} {a 0}
            {zinter 2 up down withscores} {a 0}
            {zunion 1 up weights 0 withscores} {a 0}
        }
    }

    test "pops: $encoding" {
        $r zadd z 1 a 2 b 3 c 4 d 5 e 6 f 7 g 8 h
        assert_replies {
            {zpopmin z} {a 1}
            {zpopmax z 2} {h 8 g 7}
            {zpopmin z 0} {}
            {bzpopmax none z 0} {z f 6}
            {zmpop 2 none z min} {z {{b 2}}}
            {bzmpop 0 1 z max count 100} {z {{e 5} {d 4} {c 3}}}
            {exists z} 0
            {zpopmin z} {}
            {zmpop 1 z min} (nil)
        }
    }

    test "ZRANDMEMBER: $encoding" {
        $r zadd z 1 a 2 b 3 c
        assert {[$r zrandmember z] in {a b c}}
        assert_equal 2 [llength [lsort -unique [$r zrandmember z 2]]]
        set repeated [$r zrandmember z -300 withscores]
        assert_equal 600 [llength $repeated]
        assert_equal {a 1 b 2 c 3} [lsort -stride 2 -unique $repeated]
        assert_replies {{zrandmember z 5 withscores} {c 3 b 2 a 1} {zrandmember none} (nil) {zrandmember none -5} {}}
        assert_error ERR* {$r zrandmember z -9223372036854775807}
    }
}
$r config set zset-max-listpack-entries 128

test "a sorted set converts at its thresholds, under either spelling" {
    configure zset-max-ziplist-entries 2 zset-max-ziplist-value 3
    assert_replies {
        {config get zset-max-listpack-entries} {zset-max-listpack-entries 2}
        {zadd z 1 a 2 abc} 2
        {zadd z 3 a} 0
        {object encoding z} listpack
        {zadd z 3 c} 1
        {zrem z a} 1
        {object encoding z} skiplist
        {zunionstore small 1 z} 2
        {object encoding small} listpack
        {zadd long 1 abcd} 1
        {zrangestore copy long 0 -1} 1
        {object encoding copy} skiplist
    }
}

test "ZSCAN finds every member of a large sorted set" {
    set expected [concat {*}[lmap score [numbered "" 500] {list m$score $score}]]
    $r zadd z {*}[lreverse $expected]
    set found {}
    set cursor 0
    while 1 {
        lassign [$r zscan z $cursor] cursor pairs
        lappend found {*}$pairs
        if {$cursor == 0} break
    }
    assert_equal $expected [lsort -stride 2 -index 1 -integer -unique $found]
}

test "pipelined changes to a sorted set that is large enough to be prefetched" {
    $r zadd z {*}[concat {*}[lmap score [numbered "" 25000] {list $score m$score}]]
    set commands {}
    set expected {}
    for {set i 0} {$i < 100} {incr i} {
        lappend commands [list zadd z [expr {30000 + $i}] m$i] [list zincrby z 10000 m$i] [list zrevrank z m$i] \
            [list zrem z m[expr {20000 + $i}]] {zadd z nan m0} {zrem z none}
        lappend expected 0 [expr {40000 + $i}] 0 1 "(error) ERR value is not a valid float" 0
    }
    assert_equal $expected [$r pipeline $commands]
    assert_replies {{zcard z} 24900 {zrange z 0 0} m100 {zrank z m0} 24800}
}

test "blocked clients are served in the order they came" {
    set waiters [lmap command {{bzpopmin other z 0} {bzmpop 0 1 z max count 2} {bzpopmax z 0}} {
        set waiter [connect $r]
        $waiter send {*}$command
        wait_for_blocked $r [incr blocked]
        set waiter
    }]
    $r zadd z 1 a 2 b 3 c
    assert_list {z a 1} [[lindex $waiters 0] read]
    assert_list {z {{c 3} {b 2}}} [[lindex $waiters 1] read]

    $r zadd source 7 stored
    $r zunionstore z 1 source
    assert_list {z stored 7} [[lindex $waiters 2] read]
}

test "a blocking pop times out, and does not wait inside a transaction" {
    assert_equal "*-1\r\n" [$r raw bzpopmin z 0.01]
    assert_list {(nil) (nil)} [lindex [$r pipeline {multi {bzpopmax z 0} {bzmpop 0 1 z min} exec}] end]
}

test "bad arguments to sorted set commands" {
    assert_errors {
        {zadd z 1 a 2} {ERR syntax error}
        {zadd z nx ch} {ERR syntax error}
        {zadd z 1 a nan b} {ERR value is not a valid float}
        {zadd z nx xx 1 a} {ERR XX and NX options at the same time are not compatible}
        {zadd z gt lt 1 a} {ERR GT, LT, and/or NX options at the same time are not compatible}
        {zadd z incr 1 a 2 b} {ERR INCR option supports a single increment-element pair}
        {zrank z a withscores} {ERR syntax error}
        {zcount z 1 nan} {ERR min or max is not a float}
        {zlexcount z a +} {ERR min or max not valid string range item}
        {zrange z 0 1 limit 0 1} {ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX}
        {zrange z - + bylex withscores} {ERR syntax error, WITHSCORES not supported in combination with BYLEX}
        {zrangebyscore z 0 1 rev} {ERR syntax error}
        {zrangestore to z 0 1 withscores} {ERR syntax error}
        {zunion 0 z} {ERR at least 1 input key is needed for 'zunion' command}
        {zunion 9223372036854775807 z} {ERR syntax error}
        {zinter 1 z weights x} {ERR weight value is not a float}
        {zdiff 1 z weights 1} {ERR syntax error}
        {zintercard 1 z limit -1} {ERR LIMIT can't be negative}
        {zpopmin z -1} {ERR value is out of range, must be positive}
        {zmpop 0 z min} {ERR numkeys should be greater than 0}
        {zmpop 2 z min} {ERR syntax error}
        {zmpop 1 z min count 0} {ERR count should be greater than 0}
        {bzpopmin z -1} {ERR timeout is negative}
        {zrandmember z -9223372036854775807 withscores} {ERR value is out of range}
    }
    assert_equal 0 [$r exists z]
    $r set text x
    assert_wrong_type {{zadd text 1 a} {zrange text 0 1} {zunion 2 none text} {bzpopmin none text 0} {zpopmin text 0}}
}

test "RESP3 gets doubles and pairs" {
    set client [connect $r -resp 3]
    $r zadd z 1.5 a 2 b
    set pair {array {{bulk a} {double 1.5}}}
    assert_list {double 1.5} [$client typed zscore z a]
    assert_list [list array [list $pair]] [$client typed zrange z 0 0 withscores]
    assert_list {array {{bulk b} {double 2}}} [$client typed zpopmax z]
    assert_list [list array [list $pair]] [$client typed zrandmember z -1 withscores]
    assert_list [list array [list $pair]] [$client typed zpopmin z 1]
    assert_equal "*-1\r\n" [$r raw zrank z a withscore]
}

test "keyspace events of sorted sets" {
    assert_list {
        zadd z zincr z zrangestore t zinterstore t del t zremrangebyscore z zpopmax z zrem z zpopmin z del z
    } [events_of {
        $r pipeline {
            {zadd z 1 a 2 b 3 c 4 d} {zadd z 1 a} {zincrby z 1 d} {zrangestore t z 0 0} {zinterstore t 2 t z}
            {zdiffstore t 2 t z} {zremrangebyscore z 1 1} {zremrangebyrank z 8 9} {bzpopmax z 0} {zrem z b}
            {zmpop 1 z min}
        }
    }]
}

test "a replica gets blocking pops as plain ones" {
    $r zadd z 1 a 2 b 3 c 4 d 5 e
    set replica [synced_replica]
    $r pipeline {{bzpopmin none z 0} {bzmpop 0 1 z max count 2} {zmpop 1 z min}}
    wait_for_offset $replica $r
    assert_equal {c 3} [$replica zrange z 0 -1 withscores]
    assert_no_match *cmdstat_bz* [$replica info commandstats]
}
