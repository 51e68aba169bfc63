set r [start_server]
before_each {
    $r flushall
    $r config set list-max-listpack-size -2 list-compress-depth 0
}

foreach {layout node_size depth} {"in one node" -2 0 "across nodes" 2 0 "across compressed nodes" 2 1} {
    set arrange [list $r config set list-max-listpack-size $node_size list-compress-depth $depth]
    set long [string repeat x 80]

    test "pushes and ranges $layout" {
        {*}$arrange
        assert_equal 3 [$r rpush l c 4 $long]
        assert_equal 5 [$r lpush l -2 a]
        assert_equal 7 [$r rpushx l {} 007]
        assert_equal 8 [$r lpushx l z]
        assert_equal [list z a -2 c 4 $long {} 007] [$r lrange l 0 -1]
        assert_equal {-2 c 4} [$r lrange l 2 -4]
        assert_equal {z a} [$r lrange l -100 1]
        assert_equal {007} [$r lrange l 7 9223372036854775807]
        assert_equal {} [$r lrange l 8 10]
        assert_equal {} [$r lrange l 3 2]
        assert_equal {} [$r lrange l 0 -9]
        assert_equal 8 [$r llen l]
    }

    test "LINDEX and LSET $layout" {
        {*}$arrange
        $r rpush l a b $long d e f g
        assert_equal [list a $long g a (nil) (nil)] [lmap index {0 2 -1 -7 7 -8} {$r lindex l $index}]
        $r lset l 2 12
        $r lset l -4 $long
        assert_equal [list a b 12 $long e f g] [$r lrange l 0 -1]
        assert_error "ERR index out of range" {$r lset l 7 x}
        assert_error "ERR index out of range" {$r lset l -9223372036854775808 x}
    }

    test "LINSERT $layout" {
        {*}$arrange
        $r rpush l a $long 1 b 1
        assert_equal 6 [$r linsert l before a first]
        assert_equal 7 [$r linsert l AFTER 1 middle]
        assert_equal 8 [$r linsert l before $long 01]
        assert_equal -1 [$r linsert l after +1 never]
        assert_equal [list first a 01 $long 1 middle b 1] [$r lrange l 0 -1]
    }

    test "LREM $layout" {
        {*}$arrange
        $r rpush l 1 a 1 $long 1 b 1 c 1
        assert_equal 1 [$r lrem l 1 1]
        assert_equal 2 [$r lrem l -2 1]
        assert_equal [list a 1 $long 1 b c] [$r lrange l 0 -1]
        assert_equal {2 1 0} [list [$r lrem l 0 1] [$r lrem l 5 $long] [$r lrem l 0 none]]
        assert_equal {a b c} [$r lrange l 0 -1]
    }

    test "LTRIM $layout" {
        {*}$arrange
        $r rpush l a b c $long e f g h
        $r ltrim l -100 100
        $r ltrim l 1 -3
        assert_equal [list b c $long e f] [$r lrange l 0 -1]
        $r ltrim l 5 6
        assert_equal 0 [$r exists l]
    }

    test "LPOS $layout" {
        {*}$arrange
        $r rpush l a 7 c $long 7 c c
        assert_equal 1 [$r lpos l 7]
        assert_equal 5 [$r lpos l c rank 2]
        assert_equal 6 [$r lpos l c rank -1]
        assert_equal {2 5 6} [$r lpos l c count 0]
        assert_equal {5 2} [$r lpos l c rank -2 count 5]
        assert_equal {2} [$r lpos l c count 0 maxlen 5]
        assert_equal {6 5} [$r lpos l c rank -1 count 0 maxlen 4]
        assert_equal (nil) [$r lpos l c rank 4]
        assert_equal {} [$r lpos l none count 1]
    }

    test "pops $layout" {
        {*}$arrange
        $r rpush l a b c $long e f g h i
        assert_equal {a i} [list [$r lpop l] [$r rpop l]]
        assert_equal {} [$r lpop l 0]
        assert_equal {h g f} [$r rpop l 3]
        assert_list {l {b c}} [$r lmpop 2 none l left count 2]
        assert_list {l e} [$r lmpop 1 l RIGHT]
        assert_equal $long [$r lpop l 9223372036854775807]
        assert_equal 0 [$r exists l]
    }

    test "moves $layout" {
        {*}$arrange
        $r rpush from a b $long d 5
        assert_equal 5 [$r rpoplpush from to]
        assert_equal a [$r lmove from to left right]
        assert_equal b [$r lmove from from left right]
        assert_equal $long [$r lmove from to left left]
        assert_equal {d b} [$r lrange from 0 -1]
        assert_equal [list $long 5 a] [$r lrange to 0 -1]
    }

    test "a copy is independent $layout" {
        {*}$arrange
        $r rpush l a b $long $long e f
        $r copy l twin
        $r lset l 2 changed
        assert_equal [list a b $long $long e f] [$r lrange twin 0 -1]
    }
}

test "missing keys" {
    assert_equal {0 0 0 0 0} [$r pipeline {{llen l} {lpushx l a} {rpushx l a} {lrem l 0 a} {linsert l before a b}}]
    assert_equal OK [$r ltrim l 0 1]
    assert_equal (nil) [$r lindex l notanumber]
    assert_equal "\$-1\r\n" [$r raw lpop l]
    assert_equal "*-1\r\n" [$r raw lpop l 0]
    assert_equal "*-1\r\n" [$r raw lmpop 1 l left]
    assert_equal "\$-1\r\n" [$r raw lmove l m left left]
    assert_error "ERR no such key" {$r lset l notanumber a}
    assert_equal 0 [$r dbsize]
}

test "rotating a list of one keeps the key and its expiry" {
    $r rpush l only
    $r expireat l 4000000000
    assert_equal only [$r rpoplpush l l]
    assert_equal 4000000000 [$r expiretime l]
}

test "a key of another type is refused, and a failed move loses nothing" {
    $r set s text
    $r rpush l a
    foreach command {
        {lpush s a} {rpushx s a} {llen s} {lindex s x} {lset s x a} {lrange s 0 1} {ltrim s 0 1} {lrem s 0 a}
        {linsert s before a b} {lpos s a} {lpop s} {rpop s 0} {lmpop 2 s l left} {lmove s l left left} {rpoplpush l s}
    } {
        assert_error "WRONGTYPE *" {$r {*}$command}
    }
    assert_equal a [$r lrange l 0 -1]
}

test "bad arguments" {
    $r rpush l a
    foreach {command error} {
        {lpop l -1} "value is out of range, must be positive"
        {lpop l 1 2} "wrong number of arguments for 'lpop' command"
        {lrange l a 1} "value is not an integer or out of range"
        {lindex l 1.0} "value is not an integer or out of range"
        {linsert l beside a b} "syntax error"
        {lmove l m left up} "syntax error"
        {lpos l a rank 0} "RANK can't be zero: *"
        {lpos l a rank -9223372036854775808} "value is out of range, *"
        {lpos l a count -1} "COUNT can't be negative"
        {lpos l a maxlen -1} "MAXLEN can't be negative"
        {lpos l a rank} "syntax error"
        {lmpop 0 l left} "numkeys should be greater than 0"
        {lmpop 2 l left} "syntax error"
        {lmpop 9223372036854775807 l left} "syntax error"
        {lmpop 1 l left count 0} "count should be greater than 0"
        {lmpop 1 l left count} "syntax error"
        {lmpop 1 l left count 1 count 1} "syntax error"
    } {
        assert_error "ERR $error" {$r {*}$command}
    }
}

test "the encoding follows a limit on elements, and returns at half" {
    $r config set list-max-ziplist-size 4
    $r rpush l a b c d
    assert_equal listpack [$r object encoding l]
    $r rpush l e
    assert_equal quicklist [$r object encoding l]
    $r rpop l 2
    assert_equal quicklist [$r object encoding l]
    $r rpop l
    assert_equal listpack [$r object encoding l]
    assert_equal {a b} [$r lrange l 0 -1]
}

test "the encoding follows a limit on bytes" {
    $r rpush l a [string repeat x 8000]
    assert_equal listpack [$r object encoding l]
    $r lset l 0 [string repeat y 200]
    assert_equal quicklist [$r object encoding l]
    $r rpop l
    assert_equal listpack [$r object encoding l]
}

test "a long list works as a queue and as a stack" {
    set elements {}
    for {set i 0} {$i < 5000} {incr i} {
        lappend elements "element number $i"
    }
    foreach depth {0 1} {
        $r config set list-compress-depth $depth
        $r lpush l {*}$elements
        assert_equal [lreverse [lrange $elements 4000 end]] [$r lpop l 1000]
        $r lpush l {*}[lrange $elements 4000 end]
        assert_equal [lreverse $elements] [$r lrange l 0 -1]
        assert_equal $elements [$r rpop l 5000]
    }
}
