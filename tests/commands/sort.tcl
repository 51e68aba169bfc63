use helpers

set r [start_server]
before_each {$r flushall}

foreach {type create} {
    list {rpush source 10 2 -1.5 3}
    set {sadd source 10 2 -1.5 3}
    "sorted set" {zadd source 1 10 2 2 3 -1.5 4 3}
} {
    test "SORT of a $type" {
        $r {*}$create
        $r mset w_10 1 w_2 1 w_3 -4
        assert_replies {
            {sort source} {-1.5 2 3 10}
            {sort_ro source desc} {10 3 2 -1.5}
            {sort source alpha} {-1.5 10 2 3}
            {sort source limit 1 2} {2 3}
            {sort source limit -5 1} -1.5
            {sort source limit 3 9223372036854775807} 10
            {sort source limit 4 -1} {}
            {sort source by w_*} {3 -1.5 10 2}
            {sort source by w_* alpha limit 0 2} {-1.5 3}
        }
    }
}

test "GET reads strings, hash fields and the element" {
    $r rpush ids 2 1 3
    $r mset name:1 one name:2 two name:1-> arrow
    $r hset user:1 age 30
    $r hset user:2 age 20
    assert_replies {
        {sort ids get # get name:* get user:*->age} {1 one 30 2 two 20 3 (nil) (nil)}
        {sort ids by user:*->age} {3 2 1}
        {sort ids limit 0 1 get name:*-> get user:* get name:*->age get name:1} {arrow (nil) (nil) (nil)}
        {sort ids get name:* store names} 3
        {lrange names 0 -1} {one two {}}
    }
}

test "BY without a star keeps the order of a list or sorted set" {
    $r rpush list c a d b
    $r zadd zset 1 c 2 a 3 d 4 b
    foreach key {list zset} {
        assert_equal {c a d b} [$r sort $key by nosort]
        assert_equal {d a} [$r sort $key by nosort desc limit 1 2]
    }
}

test "what is stored from a set does not depend on the set's own order" {
    $r sadd s c a d b
    foreach pattern {nosort missing_*} {
        $r sort s by $pattern alpha store result
        assert_equal {a b c d} [$r lrange result 0 -1]
    }
}

test "a page of a long, compressed list" {
    configure list-compress-depth 1 list-max-listpack-size 64
    $r rpush long {*}[lmap i [numbered "" 2000] {expr {$i * 7 % 2000}}]
    assert_replies {{sort long limit 1500 3} {1500 1501 1502} {sort long desc limit 0 2} {1999 1998}}
}

test "many elements may share one large weight" {
    $r rpush list {*}[lrepeat 20000 same]
    $r setrange weight:same 10000000 x
    assert_equal same [$r sort list by weight:* alpha limit 0 1]
}

test "STORE replaces the key, or deletes it" {
    $r rpush list 2 1
    $r set result text ex 1000
    assert_list {sortstore result del result} [events_of {
        assert_replies {{sort list store result} 2 {ttl result} -1 {sort none store result} 0}
    }]
    assert_replies {{sort list store list} 2 {lrange list 0 -1} {1 2}}
}

test "a replica stores what its primary did when a pattern meets an expired field" {
    $r debug set-active-expire 0
    defer $r debug set-active-expire 1
    set replica [synced_replica]
    $r rpush ids 1 2 3
    $r pipeline {{hset user:1 age 30} {hset user:2 age 20} {hsetex user:3 px 1 fields 1 age 40}}
    $r pipeline {{hset user:1 name one} {hsetex user:2 px 1 fields 1 name two}}
    sleep 5
    $r sort ids by user:*->age get # get user:*->name store result
    assert_list {3 {} 2 {} 1 one} [$r lrange result 0 -1]
    wait_for_offset $replica $r
    assert_equal [$r lrange result 0 -1] [$replica lrange result 0 -1]
}

test "the keys of SORT include the last destination" {
    assert_equal {source last} [$r command getkeys sort source store first get store store last]
}

test "patterns need the right to read every key" {
    $r acl setuser limited on nopass +sort ~list
    defer $r acl deluser limited
    $r rpush list 2 1
    set client [connect $r]
    $client auth limited any
    assert_equal {2 1} [$client sort list by nosort]
    assert_error "ERR BY option of SORT denied*" {$client sort list by secret:*}
    assert_error "ERR GET option of SORT denied*" {$client sort list get secret:*}
    $client close
}

test "bad arguments to SORT" {
    $r rpush words a b
    $r set text x
    assert_errors {
        {sort words} {ERR One or more scores can't be converted into double}
        {sort words limit 0} {ERR syntax error}
        {sort words limit a 1} {ERR value is not an integer or out of range}
        {sort_ro words alpha store result} {ERR syntax error}
    }
    assert_wrong_type {{sort text}}
}

test "locale-collate takes only an installed locale" {
    configure locale-collate C
    $r rpush words b B a
    assert_equal {B a b} [$r sort words alpha]
    if {![catch {$r config set locale-collate no_SUCH.locale}]} {
        skip "this C library accepts any locale name"
    }
    assert_equal C [config_value $r locale-collate]
}
