set r [start_server]
before_each {
    $r flushall
    $r config set hash-max-listpack-entries 512 hash-max-listpack-value 64
}

proc sorted_pairs {pairs} {
    lsort -stride 2 $pairs
}

foreach {encoding most_packed} {listpack 512 hashtable 0} {
    set arrange [list $r config set hash-max-listpack-entries $most_packed]

    test "setting and getting fields of a $encoding" {
        {*}$arrange
        assert_equal 3 [$r hset h a 1 12 twelve {} empty a -70000]
        assert_equal 1 [$r hset h 12 TWELVE 012 {}]
        assert_equal OK [$r hmset h b a]
        assert_equal {0 1} [list [$r hsetnx h a x] [$r hsetnx h c 3]]
        assert_equal $encoding [$r object encoding h]
        assert_equal {-70000 TWELVE {} empty (nil)} [$r hmget h a 12 012 {} TWELVE]
        assert_equal {a (nil)} [list [$r hget h b] [$r hget h none]]
        assert_equal {6 1 0 6 0} [$r pipeline {{hlen h} {hexists h 012} {hexists h 3} {hstrlen h a} {hstrlen h none}}]
    }

    test "listing a $encoding" {
        {*}$arrange
        $r hset h a 1 b two 3 c
        assert_equal {3 c a 1 b two} [sorted_pairs [$r hgetall h]]
        assert_same_members {a b 3} [$r hkeys h]
        assert_same_members {1 two c} [$r hvals h]
        $r hdel h a b
        assert_equal "%1\r\n\$1\r\n3\r\n\$1\r\nc\r\n" [[connect $r -resp 3] raw hgetall h]
    }

    test "a $encoding goes with its last field" {
        {*}$arrange
        $r hset h a 1 b 2 c 3
        assert_equal 1 [$r hdel h a a none]
        assert_equal 2 [$r hdel h b c d]
        assert_equal 0 [$r exists h]
    }

    test "increments in a $encoding" {
        {*}$arrange
        assert_equal {5 -2} [list [$r hincrby h n 5] [$r hincrby h n -7]]
        assert_equal {-1.5 4998.5 10} [$r pipeline {{hincrbyfloat h n .5} {hincrbyfloat h n 5e3} {hincrbyfloat h m 10.0}}]
        $r hset h top 9223372036854775807 spaced " 1" endless inf
        assert_error "ERR increment or decrement would overflow" {$r hincrby h top 1}
        assert_error "ERR hash value is not an integer" {$r hincrby h n 1}
        assert_error "ERR hash value is not a float" {$r hincrbyfloat h spaced 1}
        assert_error "ERR increment would produce NaN or Infinity" {$r hincrbyfloat h endless 1}
        assert_equal {4998.5 9223372036854775807} [$r hmget h n top]
    }

    test "HSCAN of a $encoding" {
        {*}$arrange
        set pairs {}
        for {set i 0} {$i < 100} {incr i} {
            lappend pairs $i v$i
        }
        $r hset h {*}$pairs
        set found {}
        set cursor 0
        while 1 {
            lassign [$r hscan h $cursor count 7] cursor batch
            lappend found {*}$batch
            if {$cursor == 0} break
        }
        assert_equal [sorted_pairs $pairs] [lsort -stride 2 -unique $found]
        assert_list {0 {42 v42}} [$r hscan h 0 match 42 count 1000]
        assert_list {0 42} [$r hscan h 0 novalues match 42 count 1000]
    }

    test "HRANDFIELD of a $encoding" {
        {*}$arrange
        $r hset h a 1 b 2 c 3
        assert {[$r hrandfield h] in {a b c}}
        assert_equal {} [$r hrandfield h 0]
        assert_equal 2 [llength [lsort -unique [$r hrandfield h 2]]]
        assert_equal {a 1 b 2 c 3} [sorted_pairs [$r hrandfield h 4000000000 withvalues]]
        set repeats [$r hrandfield h -500 withvalues]
        assert_equal 1000 [llength $repeats]
        assert_equal {a 1 b 2 c 3} [lsort -stride 2 -unique $repeats]
        $r hdel h a b
        assert_list {{c 3} {c 3}} [[connect $r -resp 3] hrandfield h -2 withvalues]
    }

    test "a copy of a $encoding is independent" {
        {*}$arrange
        $r hset h a 1 b 2
        $r copy h twin
        $r hset h a 9
        assert_equal {a 1 b 2} [sorted_pairs [$r hgetall twin]]
        assert_equal $encoding [$r object encoding twin]
    }
}

test "long fields and values" {
    foreach {field_length value_length} {255 65535 256 1 1 65536} {
        set field [string repeat f $field_length]
        set value [string repeat v $value_length]
        $r hset h $field $value
        assert_equal $value [$r hget h $field]
        $r hset h $field short
        assert_equal short [$r hget h $field]
    }
    assert_equal 3 [$r hlen h]
}

test "the encoding changes past either limit, under either name, and stays" {
    $r config set hash-max-ziplist-entries 2 hash-max-ziplist-value 4
    foreach {key command} {many {hset many c 3} field {hset field abcde 1} value {hset value a abcde} sum {hincrby sum a 99999}} {
        $r hset $key a 1 abcd abcd
        assert_equal listpack [$r object encoding $key]
        $r {*}$command
        $r hdel $key a
        assert_equal hashtable [$r object encoding $key] $command
        assert_equal abcd [$r hget $key abcd]
    }
}

test "missing keys" {
    assert_list {(nil) {(nil) (nil)} 0 0 0 0 {} {} {} (nil) {} {0 {}}} [$r pipeline {
        {hget h f} {hmget h f g} {hlen h} {hexists h f} {hstrlen h f} {hdel h f} {hgetall h} {hkeys h} {hvals h}
        {hrandfield h} {hrandfield h -5} {hscan h 0}
    }]
}

test "a key of another type is refused" {
    $r set s text
    foreach command {
        {hset s f v} {hsetnx s f v} {hget s f} {hmget s f} {hdel s f} {hlen s} {hstrlen s f} {hexists s f}
        {hincrby s f 1} {hincrbyfloat s f 1} {hgetall s} {hscan s 0} {hrandfield s 0}
    } {
        assert_error "WRONGTYPE *" {$r {*}$command}
    }
}

test "bad arguments create nothing" {
    foreach {command error} {
        {hset h a 1 b} "wrong number of arguments for 'hset' command"
        {hincrby h f 1.5} "value is not an integer or out of range"
        {hincrbyfloat h f x} "value is not a valid float"
        {hincrbyfloat h f inf} "value is NaN or Infinity"
        {hrandfield h 1 withscores} "syntax error"
        {hrandfield h -9223372036854775807 withvalues} "value is out of range"
        {hscan h x} "invalid cursor"
    } {
        assert_error "ERR $error" {$r {*}$command}
    }
    assert_equal 0 [$r dbsize]
}

test "HRANDFIELD refuses a reply that could not be held" {
    $r hset h f v
    assert_error "ERR *proto-max-bulk-len*" {$r hrandfield h -4000000000000}
    assert_equal PONG [$r ping]
}
