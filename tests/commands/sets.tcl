use helpers

set r [start_server]
before_each {$r flushall}

foreach {encoding options a b c d} {
    intset {} 1 2 3 4
    listpack {} a b c d
    hashtable {set-max-listpack-entries 0} a b c d
} {
    test "members come and go: $encoding" {
        configure {*}$options
        assert_equal 3 [$r sadd s $c $a $b $a]
        assert_equal $encoding [$r object encoding s]
        assert_equal 0 [$r sadd s $a]
        assert_equal 3 [$r scard s]
        assert_equal {1 0 0} [$r smismember s $a $d other]
        assert_same_members [list $a $b $c] [$r smembers s]
        assert_equal 1 [$r srem s $a $d other]
        assert_equal 0 [$r sismember s $a]
        assert_equal 2 [$r srem s $b $c]
        assert_equal 0 [$r exists s]
    }

    test "intersection, union and difference: $encoding" {
        configure {*}$options
        $r sadd x $a $b $c
        $r sadd y $b $c $d
        assert_same_members [list $b $c] [$r sinter x y]
        assert_same_members [list $a $b $c $d] [$r sunion x none y]
        assert_equal $a [$r sdiff x none y]
        assert_replies {
            {sinter x none} {}
            {sdiff x x} {}
            {sdiff none x} {}
            {sintercard 2 x y} 2
            {sintercard 2 x x limit 0} 3
            {sintercard 2 x y limit 1} 1
            {sunionstore result x y} 4
            {sinterstore x x y} 2
            {sdiffstore y y x} 1
        }
        assert_equal $d [$r smembers y]
        assert_equal $encoding [$r object encoding result]
    }

    test "SMOVE: $encoding" {
        configure {*}$options
        $r sadd from $a $b
        assert_equal {1 0 1 0} [$r pipeline [list "smove from to $a" "smove from to $a" "smove to to $a" "smove to to $b"]]
        assert_equal 1 [$r smove from to $b]
        assert_equal 0 [$r exists from]
        assert_same_members [list $a $b] [$r smembers to]
    }

    test "SRANDMEMBER and SPOP: $encoding" {
        configure {*}$options
        set all [list $a $b $c $d]
        $r sadd s {*}$all
        assert {[$r srandmember s] in $all}
        assert_equal 3 [llength [lsort -unique [$r srandmember s 3]]]
        assert_same_members $all [$r srandmember s 9223372036854775807]
        set repeated [$r srandmember s -500]
        assert_equal 500 [llength $repeated]
        assert_equal $all [lsort -unique $repeated]
        assert_replies {{srandmember s 0} {} {spop s 0} {}}
        assert_same_members $all [list [$r spop s] {*}[$r spop s 2] {*}[$r spop s 9223372036854775807]]
        assert_replies {{exists s} 0 {spop s} (nil) {spop s 1} {} {srandmember s} (nil) {srandmember s -1} {}}
    }

    test "a copy of a set is independent: $encoding" {
        configure {*}$options
        $r sadd s $a $b
        $r copy s t
        $r srem s $a
        assert_same_members [list $a $b] [$r smembers t]
        assert_equal $encoding [$r object encoding t]
    }
}

test "a set converts at each threshold, and not back" {
    $r sadd integers {*}[numbered "" 512]
    $r sadd words {*}[numbered w 127] [string repeat x 64]
    $r sadd few {*}[numbered "" 127]
    $r sadd many {*}[numbered "" 128]
    $r sadd long 1 [string repeat x 65]
    assert_replies {
        {object encoding integers} intset
        {sadd integers 512} 1
        {object encoding integers} hashtable
        {sadd words w0} 0
        {object encoding words} listpack
        {sadd words one-more} 1
        {srem words w0 w1 w2} 3
        {object encoding words} hashtable
        {sadd few word} 1
        {object encoding few} listpack
        {sadd many word} 1
        {object encoding many} hashtable
        {object encoding long} hashtable
    }
}

test "only a canonical integer counts as one" {
    assert_replies {
        {sadd s 9223372036854775807 -9223372036854775808 0} 3
        {smembers s} {-9223372036854775808 0 9223372036854775807}
        {smismember s 00 -0 +0} {0 0 0}
        {sadd s 00 9223372036854775808 {}} 3
        {object encoding s} listpack
        {sismember s {}} 1
    }
}

test "a difference with many small sets" {
    $r sadd large {*}[numbered m 200]
    foreach member [numbered m 198] {
        $r sadd $member $member
    }
    assert_same_members {m198 m199} [$r sdiff large {*}[numbered m 198]]
}

test "a stored result replaces any type and its expiry, and an empty one deletes" {
    assert_replies {
        {sadd s a} 1
        {set result text ex 1000} OK
        {sunionstore result s} 1
        {ttl result} -1
        {sinterstore result s none} 0
        {exists result} 0
    }
}

test "SSCAN finds every member that matches" {
    $r sadd small 10 11 20
    assert_replies {{sscan small 0 match 1* count 1} {0 {10 11}} {sscan none 0} {0 {}}}
    $r sadd large {*}[numbered m 1000]
    set found {}
    set cursor 0
    while 1 {
        lassign [$r sscan large $cursor] cursor members
        lappend found {*}$members
        if {$cursor == 0} break
    }
    assert_same_members [numbered m 1000] [lsort -unique $found]
}

test "a count whose reply cannot fit is refused" {
    $r sadd short a
    $r sadd long [string repeat x 10000]
    assert_error ERR* {$r srandmember short -9223372036854775807}
    assert_error ERR* {$r srandmember long -1000000}
    assert_equal PONG [$r ping]
}

test "bad arguments to set commands" {
    assert_errors {
        {spop s -1} {ERR value is out of range, must be positive}
        {spop s 1 2} {ERR syntax error}
        {srandmember s x} {ERR value is not an integer or out of range}
        {srandmember s 1 2} {ERR syntax error}
        {sintercard 0 s} {ERR numkeys should be greater than 0}
        {sintercard 2 s} {ERR Number of keys can't be greater than number of args}
        {sintercard 1 s limit -1} {ERR LIMIT can't be negative}
        {sintercard 1 s limit} {ERR syntax error}
    }
    assert_error "ERR value is out of range*" {$r srandmember s -9223372036854775808}
    $r set text x
    $r sadd s a
    assert_wrong_type {{sadd text a} {spop text 0} {smove s text a} {sinter none text} {sdiffstore s s text}}
    assert_replies {{smove none text a} 0 {smembers s} a}
}

test "RESP3 gets sets where members cannot repeat" {
    set client [connect $r -resp 3]
    $r sadd s a
    foreach command {{smembers s} {sinter s} {sunion s} {sdiff s}} {
        assert_equal "~1\r\n\$1\r\na\r\n" [$client raw {*}$command]
    }
    assert_equal "*1\r\n\$1\r\na\r\n" [$client raw srandmember s 1]
    assert_equal "~1\r\n\$1\r\na\r\n" [$client raw spop s 1]
    assert_equal "~0\r\n" [$client raw spop s 1]
}

test "keyspace events of sets" {
    assert_list {sadd s srem s sadd t sunionstore u del u spop t del t spop s del s} [events_of {
        $r pipeline {
            {sadd s a b} {sadd s a} {srem s none} {smove s t a} {sunionstore u s t} {sinterstore u s t}
            {sinterstore u s t} {spop t} {spop s 5}
        }
    }]
}

test "a replica loses the members that SPOP chose" {
    $r sadd large {*}[numbered m 3000]
    $r sadd small 1 2 3 4 5
    $r sadd whole a b
    set replica [synced_replica]
    $r pipeline {{spop large} {spop large 2500} {spop small 2} {spop whole 2}}
    wait_for_offset $replica $r
    foreach key {large small whole} {
        assert_same_members [$r smembers $key] [$replica smembers $key]
    }
    assert_equal 499 [$replica scard large]
}
