set r [start_server]
before_each {$r flushall}

set nothing [string repeat 0 40]

proc fill {server} {
    $server pipeline {
        {set s 12} {rpush l a b c} {sadd t 1 2 3} {zadd z 1.5 a 2 b} {hset h f 1 g 2} {xadd x 1-1 f v}
    }
}

test "no data has a digest of zeros" {
    assert_equal $nothing [$r debug digest]
    assert_equal $nothing [$r debug digest-value missing]
}

test "the digest of each type together is Redis's, in any encoding" {
    set converted [start_server list-max-listpack-size 1 set-max-intset-entries 0 set-max-listpack-entries 0 \
        zset-max-listpack-entries 0 hash-max-listpack-entries 0]
    foreach server [list $r $converted] {
        fill $server
        assert_equal 2b2bc185479405e67cebcc549ebccd74e9fb05e6 [$server debug digest]
        $server zadd z -0 c
    }
    assert_equal [$r debug digest] [$converted debug digest]
}

test "every kind of change shows in the digest" {
    fill $r
    set seen [$r debug digest]
    foreach command {{incr s} {expire s 100000} {lmove l l left right} {sadd t 4} {zadd z 3 b} {hset h f 2 g 1}
                     {hexpire h 100000 fields 1 f} {xadd x 2 f v} {rename l m} {move m 1}} {
        $r {*}$command
        assert {[$r debug digest] ni $seen} $command
        lappend seen [$r debug digest]
    }
}

test "a value's digest does not depend on its key" {
    $r mset a 1 b 1 c 2
    lassign [$r debug digest-value a b c] a b c
    assert {$a eq $b && $a ne $c}
}
