set r [start_server]
before_each {
    $r flushall
    $r config set stream-node-max-entries 100
}

proc fill {count} {
    for {set i 1} {$i <= $count} {incr i} {
        $::r xadd s $i n $i
    }
}

proc ids {entries} {
    lmap entry $entries {lindex $entry 0}
}

test "XADD keeps fields in order, with repeats, numbers and any bytes" {
    assert_equal 1-1 [$r xadd s 1-1 b 1 a 007 b -5]
    assert_equal 2-0 [$r xadd s 2 "" "\x00\xff"]
    assert_list [list {1-1 {b 1 a 007 b -5}} [list 2-0 [list "" "\x00\xff"]]] [$r xrange s - +]
    assert_equal {2 stream stream} [$r pipeline {{xlen s} {type s} {object encoding s}}]
}

test "XADD chooses IDs that rise" {
    assert_equal 0-1 [$r xadd s 0-* f v]
    assert_equal 5-0 [$r xadd s 5-* f v]
    assert_equal 5-1 [$r xadd s 5-* f v]
    assert_between [expr {[clock milliseconds] - 600000}] [expr {[clock milliseconds] + 600000}] \
        [lindex [split [$r xadd s * f v] -] 0]
    $r xadd s 9000000000000-18446744073709551615 f v
    assert_error "ERR The ID specified in XADD is equal or smaller*" {$r xadd s 9000000000000-* f v}
    assert_equal 9000000000001-0 [$r xadd s * f v]
    $r xadd s 18446744073709551615-18446744073709551615 f v
    assert_error "ERR The stream has exhausted the last possible ID*" {$r xadd s * f v}
}

test "a refused XADD creates no key" {
    assert_error "ERR The ID specified in XADD must be greater than 0-0" {$r xadd s 0-0 f v}
    assert_error "ERR wrong number of arguments for 'xadd' command" {$r xadd s 1 f v odd}
    assert_error "ERR wrong number of arguments for 'xadd' command" {$r xadd s maxlen 1 nomkstream}
    foreach id {x 1- -1 1-2-3 + 18446744073709551616 *-1} {
        assert_error "ERR Invalid stream ID*" {$r xadd s $id f v}
    }
    assert_error "ERR The MAXLEN argument must be >= 0." {$r xadd s maxlen -1 * f v}
    assert_equal (nil) [$r xadd s nomkstream * f v]
    assert_equal 0 [$r exists s]
}

test "ranges take partial, exclusive and open ends" {
    foreach id {1-1 2-0 2-7 3-0} {
        $r xadd s $id f v
    }
    assert_equal {2-0 2-7} [ids [$r xrange s 2 2]]
    assert_equal {2-7 3-0} [ids [$r xrange s (2-0 +]]
    assert_equal {3-0 2-7} [ids [$r xrevrange s + - count 2]]
    assert_equal {2-0 1-1} [ids [$r xrevrange s (2-7 -]]
    assert_equal {} [$r xrange s + -]
    assert_equal "*-1\r\n" [$r raw xrange s - + count 0]
    assert_error "ERR invalid end ID for the interval" {$r xrange s - (0-0}
    assert_error "ERR Invalid stream ID*" {$r xrange s (- +}
}

test "XDEL leaves an empty stream with its last ID" {
    fill 3
    assert_error "ERR Invalid stream ID*" {$r xdel s 1 x}
    assert_equal 2 [$r xdel s 1 3 3 9]
    assert_equal 2-0 [ids [$r xrange s - +]]
    assert_equal 1 [$r xdel s 2]
    assert_equal 1 [$r exists s]
    assert_equal 3-1 [$r xadd s 3-* f v]
}

test "exact trimming by length and by ID" {
    fill 250
    assert_equal 130 [$r xtrim s maxlen 120]
    assert_equal 69 [$r xtrim s minid = 200]
    assert_equal 200-0 [ids [$r xrange s - + count 1]]
    $r xadd s maxlen 2 251 f v
    assert_equal {250-0 251-0} [ids [$r xrange s - +]]
    assert_error "*LIMIT cannot be used without the special ~ option" {$r xtrim s maxlen 1 limit 1}
    assert_error "*MAXLEN and MINID options at the same time*" {$r xtrim s maxlen 1 minid 1}
}

test "approximate trimming takes whole nodes, within the limit" {
    $r config set stream-node-max-entries 10
    fill 55
    assert_equal 0 [$r xtrim s maxlen ~ 46]
    assert_equal 20 [$r xtrim s maxlen ~ 0 limit 29]
    assert_equal 10 [$r xtrim s minid ~ 40]
    assert_equal 25 [$r xtrim s maxlen ~ 0 limit 0]
}

test "XSETID may not contradict the entries" {
    assert_error "ERR no such key" {$r xsetid s 1}
    fill 3
    assert_error "*smaller than the target stream top item" {$r xsetid s 2}
    assert_error "*smaller than the target stream length" {$r xsetid s 9 entriesadded 2}
    assert_error "*smaller than the provided max_deleted_entry_id" {$r xsetid s 9 maxdeletedid 10}
    $r xsetid s 9-9 entriesadded 40 maxdeletedid 8
    assert_error "*smaller than current max_deleted_entry_id" {$r xsetid s 7}
    assert_list {length 3 radix-tree-keys 1 radix-tree-nodes 2 last-generated-id 9-9 max-deleted-entry-id 8-0
        entries-added 40 recorded-first-entry-id 1-0 groups 0 first-entry {1-0 {n 1}} last-entry {3-0 {n 3}}
    } [$r xinfo stream s]
}

test "an ID below a node of deleted entries is still found" {
    $r xadd s 10 f v
    $r xadd s 20 f v
    $r xdel s 20
    $r xtrim s minid 15
    $r xsetid s 20 maxdeletedid 1
    $r xsetid s 2
    $r xadd s 3 f v
    assert_equal {3-0 3-0} [ids [concat [$r xrange s 3 3] [$r xrevrange s 5 -]]]
}

test "XREAD lists the streams that have something newer" {
    fill 3
    $r xadd t 7 f v
    assert_list {{s {{2-0 {n 2}}}} {t {{7-0 {f v}}}}} [$r xread count 1 streams s missing t 1 0 0]
    assert_equal "*-1\r\n" [$r raw xread streams s t $ 7]
    assert_equal map [lindex [[connect $r -resp 3] typed xread streams t 0] 0]
    assert_error "ERR Unbalanced 'xread' list of streams*" {$r xread streams s t 0}
    assert_error "ERR The > ID can be specified only*" {$r xread streams s >}
}

test "XREAD + is the last entry that still exists" {
    fill 3
    $r xdel s 3
    assert_list {{s {{2-0 {n 2}}}}} [$r xread streams s missing + +]
}

test "every blocked XREAD gets what came after its own $" {
    fill 1
    set readers [list [connect $r] [connect $r]]
    foreach reader $readers {
        $reader send xread block 0 streams other s $ $
    }
    wait_for_blocked $r 2
    $r pipeline {multi {xadd s 2 n 2} {xadd s 3 n 3} exec}
    foreach reader $readers {
        assert_list {{s {{2-0 {n 2}} {3-0 {n 3}}}}} [$reader read]
    }
}

test "a blocked XREAD outlasts older entries and another type" {
    set reader [connect $r]
    $reader send xread block 0 streams s 5
    wait_for_blocked $r 1
    $r pipeline {{xadd s 4 n 4} {set s text} {del s} {xadd s 6 n 6}}
    assert_list {{s {{6-0 {n 6}}}}} [$reader read]
}

test "XREAD times out, and does not wait in a transaction" {
    assert_equal "*-1\r\n" [$r raw xread block 10 streams s $]
    assert_equal (nil) [lindex [$r pipeline {multi {xread block 0 streams s $} exec}] end]
    assert_error "ERR timeout is negative" {$r xread block -1 streams s $}
}

test "stream commands refuse other types" {
    $r set s text
    foreach command {{xadd s * f v} {xlen s} {xrange s - +} {xdel s 1} {xtrim s maxlen 0} {xread streams s 0}
                     {xgroup create s g 0} {xack s g 1} {xpending s g} {xclaim s g c 0 1} {xinfo stream s}} {
        assert_error WRONGTYPE* {$r {*}$command}
    }
}
