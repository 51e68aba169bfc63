set r [start_server]
before_each {
    $r flushall
    $r config resetstat
    $r config set hash-max-listpack-entries 512
    $r debug set-active-expire 0
}

proc let_expire {key fields} {
    $::r hpexpire $key 1 fields [llength $fields] {*}$fields
    sleep 5
}

foreach {encoding most_packed} {listpackex 512 hashtable 0} {
    set arrange [list $r config set hash-max-listpack-entries $most_packed]

    test "setting, reading and removing expiries in a $encoding" {
        {*}$arrange
        $r hset h a 1 b 2 c 3
        assert_equal {1 -2} [$r hpexpireat h 4000000000001 fields 2 a none]
        assert_equal $encoding [$r object encoding h]
        assert_equal {4000000000001 -1 -2} [$r hpexpiretime h fields 3 a b none]
        assert_equal 4000000001 [$r hexpiretime h fields 1 a]
        $r hexpire h 1000 fields 1 b
        $r hpexpire h 2000000 fields 1 c
        assert_between 900 1000 [$r httl h fields 1 b]
        assert_between 1900000 2000000 [$r hpttl h fields 1 c]
        assert_equal {1 -1 -2} [$r hpersist h fields 3 a a none]
        assert_equal {1 2 3} [$r hmget h a b c]
    }

    test "NX, XX, GT and LT in a $encoding" {
        {*}$arrange
        foreach {condition answers} {nx {1 0 0 0} xx {0 1 1 1} gt {0 1 0 0} lt {1 0 0 1}} {
            $r hset h never 1 earlier 2 same 3 later 4
            foreach {field time} {earlier 4000000001 same 4000000002 later 4000000003} {
                $r hexpireat h $time fields 1 $field
            }
            assert_equal $answers [$r hexpireat h 4000000002 $condition fields 4 never earlier same later]
        }
    }

    test "a time that has passed deletes at once in a $encoding" {
        {*}$arrange
        $r hset h a 1 b 2
        assert_equal {2 -2} [$r hexpire h 0 fields 2 a a]
        assert_equal 2 [$r hpexpireat h 0 fields 1 b]
        assert_equal 0 [$r exists h]
    }

    test "HSET clears an expiry in a $encoding, and increments keep it" {
        {*}$arrange
        $r hset h a 1 b 2 c 3
        $r hexpireat h 4000000000 fields 3 a b c
        $r pipeline {{hset h a 5} {hincrby h b 100} {hincrbyfloat h c 0.5}}
        assert_equal {-1 4000000000 4000000000} [$r hexpiretime h fields 3 a b c]
        assert_equal {5 102 3.5} [$r hmget h a b c]
    }

    test "no command sees an expired field of a $encoding" {
        {*}$arrange
        # More fields expire than one command removes, so it must also hide them.
        set expiring {}
        for {set i 0} {$i < 300} {incr i} {
            lappend expiring $i
        }
        foreach {command expected} {
            {hget h gone} (nil)
            {hexists h gone} 0
            {hstrlen h gone} 0
            {hlen h} 1
            {hgetall h} {kept 1}
            {hscan h 0 count 1000} {0 {kept 1}}
            {hrandfield h -3} {kept kept kept}
            {httl h fields 1 gone} -2
            {hdel h gone} 0
            {hsetnx h gone 1} 1
            {hset h gone 1} 1
            {hincrby h gone 1} 1
            {hpersist h fields 1 gone} -2
            {hexpire h 100 fields 1 gone} -2
            {hgetdel h fields 1 gone} (nil)
            {hsetex h fxx fields 1 gone 1} 0
        } {
            $r pipeline [list multi {del h} {hset h kept 1} {hsetex h px 2 fields 1 gone 7} \
                [list hsetex h px 1 fields 300 {*}[lsort [concat $expiring $expiring]]] exec]
            sleep 5
            assert_list $expected [$r {*}$command] $command
        }
    }

    test "the periodic job removes fields of a $encoding, and the key with the last" {
        {*}$arrange
        $r hset some a 1 b 2 c 3
        $r hexpire some 1000 fields 1 b
        $r hset all a 1 b 2
        let_expire some a
        let_expire all {a b}
        assert_equal 2 [$r dbsize]
        $r debug set-active-expire 1
        wait_for {[info_field $r expired_subkeys] == 3}
        assert_equal some [$r keys *]
        assert_same_members {b c} [$r hkeys some]
    }

    test "expiries follow a $encoding through COPY, RENAME, MOVE, EXPIRE and SWAPDB" {
        {*}$arrange
        $r hset h a 1
        let_expire h a
        $r pipeline {{copy h copied} {copy h timed} {expire timed 1000} {copy h leaving} {move leaving 1}}
        $r pipeline {{rename h renamed} {swapdb 0 2}}
        $r debug set-active-expire 1
        wait_for {[info_field $r expired_subkeys] == 4}
        assert_no_match *keys=* [$r info keyspace]
    }

    test "HGETDEL in a $encoding" {
        {*}$arrange
        $r hset h a 1 b 2
        assert_equal {1 (nil) (nil)} [$r hgetdel h fields 3 a a none]
        assert_equal 2 [$r hgetdel h fields 1 b]
        assert_equal 0 [$r exists h]
    }

    test "HGETEX in a $encoding" {
        {*}$arrange
        $r hset h a 1 b 2 c 3
        assert_equal {1 2 (nil)} [$r hgetex h exat 4000000000 fields 3 a b none]
        assert_equal 1 [$r hgetex h fields 1 a]
        assert_equal {2 3} [$r hgetex h persist fields 2 b c]
        assert_equal {4000000000 -1 -1} [$r hexpiretime h fields 3 a b c]
        $r hgetex h px 1000000 fields 1 c
        assert_between 900 1000 [$r httl h fields 1 c]
        assert_equal {1 2 3} [$r hgetex h pxat 1 fields 3 a b c]
        assert_equal 0 [$r exists h]
    }

    test "HSETEX in a $encoding" {
        {*}$arrange
        assert_equal 0 [$r hsetex h fxx fields 1 a 1]
        assert_equal 0 [$r exists h]
        assert_equal 1 [$r hsetex h pxat 4000000000000 fnx fields 3 a 1 b 2 c 3]
        assert_equal 0 [$r hsetex h fnx fields 2 d 4 a 9]
        assert_equal 0 [$r hsetex h fxx fields 2 a 9 d 4]
        assert_equal 1 [$r hsetex h keepttl fields 2 a 10 d 4]
        assert_equal 1 [$r hsetex h fxx fields 1 b 20]
        assert_equal {10 20 3 4} [$r hmget h a b c d]
        assert_equal {4000000000 -1 4000000000 -1} [$r hexpiretime h fields 4 a b c d]
        assert_equal 1 [$r hsetex h ex 0 fields 5 a 1 b 1 c 1 d 1 d 2]
        assert_equal 0 [$r exists h]
    }
}

test "expiries survive the change to a hash table" {
    $r hset h a 1 b 2
    $r hexpireat h 4000000000 fields 1 b
    $r hset h c [string repeat x 100]
    assert_equal hashtable [$r object encoding h]
    assert_equal {-1 4000000000 -1} [$r hexpiretime h fields 3 a b c]
}

test "a missing key has no fields" {
    foreach command {{hexpire h 10} {hpersist h} {httl h} {hpexpiretime h}} {
        assert_equal {-2 -2} [$r {*}$command fields 2 a b]
    }
    assert_equal {(nil) (nil)} [$r hgetex h ex 10 fields 2 a b]
    assert_equal 0 [$r dbsize]
}

test "bad arguments" {
    $r set s text
    assert_error "WRONGTYPE *" {$r hexpire s 10 fields 1 a}
    foreach {command error} {
        {hexpire h -1 fields 1 a} "invalid expire time, must be >= 0"
        {hexpire h soon fields 1 a} "value is not an integer or out of range"
        {hexpire h 9223372036854775807 fields 1 a} "invalid expire time in 'hexpire' command"
        {hpexpireat h 281474976710656 fields 1 a} "invalid expire time in 'hpexpireat' command"
        {hexpire h 10 a b c} "Mandatory argument FIELDS is missing or not at the right position"
        {hexpire h 10 nx xx fields 1 a} "Mandatory argument FIELDS is missing or not at the right position"
        {hexpire h 10 fields 0 a} "Parameter `numFields` should be greater than 0"
        {hexpire h 10 fields 2 a} "The `numfields` parameter must match the number of arguments"
        {hexpire h 10 nx fields 1} "The `numfields` parameter must match the number of arguments"
        {httl h fields -1 a} "Number of fields must be a positive integer"
        {hgetdel h fields 1 a b} "The `numfields` parameter must match the number of arguments"
        {hgetex h ex 10 fields} "Mandatory argument FIELDS is missing or not at the right position"
        {hsetex h fnx fxx fields 1 a 1} "Only one of FXX or FNX arguments can be specified"
        {hsetex h keepttl ex 1 fields 1 a 1} "Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified"
        {hsetex h soon fields 1 a 1} "unknown argument: soon"
        {hsetex h fields 0 a 1} "invalid number of fields"
        {hsetex h fields 2 a 1} "wrong number of arguments*"
        {hsetex h fnx ex 10 fields} "wrong number of arguments*"
    } {
        assert_error "ERR $error" {$r {*}$command}
    }
    assert_equal s [$r keys *]
}
