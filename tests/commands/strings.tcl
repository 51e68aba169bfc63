set r [start_server]
before_each {$r flushall}

test "strings are binary-safe at every size around the embedding limit" {
    foreach size {0 1 44 45 4096 4097 70000 3 4097 0} {
        set value [string range [string repeat "a\x00\xff\r\n" 15000] 1 $size]
        assert_equal OK [$r set "k\x00" $value]
        assert_equal $value [$r get "k\x00"]
        assert_equal $size [$r strlen "k\x00"]
    }
    set long_key [string repeat k 70000]
    $r set $long_key 5 ex 100
    assert_equal 6 [$r incr $long_key]
    assert_equal 100 [expr {([$r ttl $long_key] + 99) / 100 * 100}]
}

test "SET's conditions" {
    assert_list {(nil) OK (nil) OK b} [$r pipeline {{set k a xx} {set k a nx} {set k x nx} {set k b xx} {get k}}]
    assert_list {b c c} [$r pipeline {{set k c get} {set k d nx get} {get k}}]
    assert_list {(nil) OK e} [$r pipeline {{set k d ifeq x} {set k e ifeq c} {get k}}]
    assert_list {(nil) 0} [$r pipeline {{set none v ifeq ""} {exists none}}]
    assert_list {0 1 0} [$r pipeline {{delifeq k x} {delifeq k e} {delifeq k e}}]
}

test "SET refuses options that clash, and bad times" {
    foreach options {{nx xx} {ex 1 px 1} {ex 1 keepttl} ex persist ifeq {ifeq a nx} other} {
        assert_error "ERR syntax error" {$r set k v {*}$options}
    }
    foreach options {{ex 0} {px -1} {ex 9223372036854775807} {px 9223372036854775807}} {
        assert_error "ERR invalid expire time in 'set' command" {$r set k v {*}$options}
    }
    assert_error "ERR value is not an integer or out of range" {$r setex k 1.5 v}
    assert_equal 0 [$r dbsize]
}

test "only SET and its like drop the expiry" {
    $r set k 1 pxat 4000000000000
    $r pipeline {{incr k} {append k 0} {setrange k 0 3} {incrbyfloat k 1} {set k 7 keepttl}}
    assert_equal 4000000000000 [$r pexpiretime k]
    assert_list {7 -1} [$r pipeline {{getset k 8} {ttl k}}]
}

test "GETEX and GETDEL" {
    $r set k v
    assert_list {v 4000000000 v -1} [$r pipeline {{getex k exat 4000000000} {expiretime k} {getex k persist} {ttl k}}]
    assert_list {v 0} [$r pipeline {{getex k pxat 1} {exists k}}]
    assert_list {OK v (nil)} [$r pipeline {{set k v} {getdel k} {getdel k}}]
}

test "MSET, MSETNX and MGET" {
    $r rpush list x
    assert_list {OK 0 1} [$r pipeline {{mset a 1 b 2 a 3} {msetnx c 1 a 1} {msetnx d 4}}]
    assert_list {3 2 (nil) 4 (nil)} [$r mget a b c d list]
    assert_error "ERR wrong number of arguments for 'mset' command" {$r mset a 1 b}
}

test "counters stop at the limits" {
    assert_list {1 11 10 -10} [$r pipeline {{incr n} {incrby n 10} {decr n} {decrby n 20}}]
    $r set n 9223372036854775807
    assert_error "ERR increment or decrement would overflow" {$r incr n}
    assert_error "ERR decrement would overflow" {$r decrby n -9223372036854775808}
    $r set n " 1"
    assert_error "ERR value is not an integer or out of range" {$r incr n}
    assert_list {10.5 10.75 5000} [$r pipeline {{incrbyfloat f 10.5} {incrbyfloat f 0.25} {incrbyfloat g 5e3}}]
    assert_error "ERR increment would produce NaN or Infinity" {$r incrbyfloat f inf}
    assert_error "ERR value is not a valid float" {$r incrbyfloat f nan}
}

test "ranges" {
    $r set k "Hello World"
    foreach {first last expected} {0 4 Hello -5 -1 World 6 100 World 5 3 "" -100 -50 H -1 -5 "" 11 12 ""} {
        assert_equal $expected [$r getrange k $first $last] "$first $last"
    }
    assert_equal 4 [$r setrange padded 3 x]
    assert_equal "\x00\x00\x00x" [$r get padded]
    assert_list {0 0} [$r pipeline {{setrange none 5 ""} {exists none}}]
    assert_error "ERR offset is out of range" {$r setrange k -1 x}
    assert_error "ERR string exceeds maximum allowed size*" {$r setrange k 9223372036854775807 x}
}

test "a string command on another type changes nothing" {
    $r rpush k x
    foreach command {{get k} {append k x} {incr k} {set k v get} {set k v ifeq x} {getdel k} {delifeq k x} {strlen k}} {
        assert_error "WRONGTYPE *" {$r {*}$command}
    }
    assert_list {list OK string} [$r pipeline {{type k} {set k v} {type k}}]
}

test "OBJECT ENCODING of strings" {
    foreach {value encoding} [list 12 int 012 embstr [string repeat x 44] embstr [string repeat x 45] raw] {
        $r set k $value
        assert_equal $encoding [$r object encoding k]
    }
    assert_list {OK 2 raw} [$r pipeline {{set k 1} {append k 2} {object encoding k}}]
}

test "a write that returns the old string counts a hit or a miss, and no other does" {
    foreach {command counted} {
        {getset k v} 1 {set k v get} 1 {getex k ex 1000} 1 {getdel k} 1 {set k v xx} 0 {append k v} 0
    } {
        $r pipeline [list {del k} {config resetstat} $command {set k v} $command]
        assert_equal [list $counted $counted] [list [info_field $r keyspace_hits] [info_field $r keyspace_misses]] $command
    }
}
