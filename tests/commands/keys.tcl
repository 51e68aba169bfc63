set r [start_server]
before_each {
    $r select 0
    $r flushall
    $r debug set-active-expire 1
}

proc scan_all {r args} {
    set cursor 0
    set found {}
    while 1 {
        lassign [$r scan $cursor {*}$args] cursor keys
        lappend found {*}$keys
        if {$cursor == 0} {return [lsort -unique $found]}
    }
}

test "DEL, UNLINK, EXISTS, TOUCH and TYPE" {
    $r mset a 1 b 2 c 3
    assert_list {3 2 string none} [$r pipeline {{exists a a b x} {touch a b x} {type a} {type x}}]
    assert_list {1 2 0} [$r pipeline {{del a a x} {unlink b c} dbsize}]
}

test "RENAME carries the expiry and replaces the target's" {
    $r pipeline {{set a 1 exat 4000000000} {set b 2 ex 100} {set c 3}}
    assert_list {0 OK 4000000000 1} [$r pipeline {{renamenx a b} {rename a b} {expiretime b} {get b}}]
    assert_list {OK -1 OK 0} [$r pipeline {{rename c b} {ttl b} {rename b b} {renamenx b b}}]
    assert_error "ERR no such key" {$r rename a a}
    assert_match "keys=1,expires=0,*" [info_field $r db0]
}

test "COPY, MOVE and SWAPDB" {
    $r pipeline {{rpush l a b} {expireat l 4000000000} {set s 1}}
    assert_list {0 1 3 2 4000000000} [$r pipeline {{copy l s} {copy l s replace} {rpush s c} {llen l} {expiretime s}}]
    assert_list {1 0 1} [$r pipeline {{copy l l db 1} {move l 1} {move s 1}}]
    assert_list {OK 2 3} [$r pipeline {{swapdb 0 1} dbsize {llen s}}]
    assert_error "ERR source and destination objects are the same" {$r move l 0}
    assert_error "ERR DB index is out of range" {$r select 16}
    assert_error "ERR invalid second DB index" {$r swapdb 99 x}
}

test "EXPIRE's conditions" {
    $r set k v
    foreach {time option expected} {50 xx 0  50 gt 0  50 lt 1  60 nx 0  40 gt 0  60 gt 1  70 lt 0  10 xx 1} {
        assert_equal $expected [$r expireat k 40000000$time $option] "$time $option"
    }
    assert_list {4000000010 1 0 -1 -2} [$r pipeline {{expiretime k} {persist k} {persist k} {ttl k} {pttl none}}]
    assert_error "ERR NX and XX, GT or LT options*" {$r expire k 1 nx gt}
    assert_error "ERR invalid expire time in 'expire' command" {$r expire k 9223372036854775807}
    assert_list {1 0} [$r pipeline {{pexpireat k -1} {exists k}}]
}

test "an expired key is gone for whoever touches it" {
    $r debug set-active-expire 0
    $r config resetstat
    foreach key {a b c d} {$r set $key 5 pxat 1}
    assert_list {4 {} (nil) 1 0 (nil) 0} [$r pipeline {dbsize {keys *} {get a} {incr b} {del c} {getdel d} {exists d}}]
    assert_equal 4 [info_field $r expired_keys]
}

test "the periodic job removes expired keys in every database, and no others" {
    foreach db {0 9} {
        $r select $db
        set commands {{set stays v ex 1000}}
        for {set i 0} {$i < 3000} {incr i} {lappend commands [list set k$i v px 1]}
        $r pipeline $commands
    }
    wait_for {[string match keys=1,* [info_field $r db0]] && [string match keys=1,* [info_field $r db9]]}
    assert_equal v [$r get stays]
}

test "SCAN, KEYS and RANDOMKEY" {
    assert_equal (nil) [$r randomkey]
    $r debug populate 1000
    $r rpush list x
    assert_equal 1001 [llength [scan_all $r count 7]]
    assert_list {key:990 key:991} [scan_all $r match {key:99[01]}]
    assert_list list [scan_all $r type LIST]
    assert_same_members {key:990 key:991} [$r keys {key:99[01]}]
    assert_equal 1 [$r exists [$r randomkey]]
    assert_error "ERR invalid cursor" {$r scan x}
    assert_error "ERR syntax error" {$r scan 0 count 0}
}

test "a pattern with many stars is answered" {
    $r set [string repeat a 5000] v
    assert_list {} [$r keys [string repeat a* 500]b]
}

test "large values and databases are freed in the background" {
    $r config resetstat
    set members {}
    for {set i 0} {$i < 1000} {incr i} {lappend members m$i}
    $r sadd large {*}$members
    $r unlink large
    wait_for {[info_field $r lazyfreed_objects] == 1}
    $r debug populate 5000
    assert_list {OK 0} [$r pipeline {{flushall async} dbsize}]
    wait_for {[info_field $r lazyfreed_objects] == 5001}
    assert_error "ERR syntax error" {$r flushall later}
}
