set r [start_server]
before_each {
    $r flushall
    foreach n {1 2 3 4} {
        $r xadd s $n n $n
    }
    $r xgroup create s g 0
}

proc read_as {consumer id args} {
    lindex [$::r xreadgroup group g $consumer {*}$args streams s $id] 0 1
}

# Each pending entry's ID, consumer and number of deliveries.
proc pending {{key s}} {
    lmap entry [$::r xpending $key g - + 100] {lreplace $entry 2 2}
}

proc group_field {name} {
    dict get [lindex [$::r xinfo groups s] 0] $name
}

test "consumers share the entries, which stay pending until acknowledged" {
    assert_list {{1-0 {n 1}} {2-0 {n 2}}} [read_as alice > count 2]
    assert_list {{3-0 {n 3}}} [read_as bob > count 1]
    assert_list {3 1-0 3-0 {{alice 2} {bob 1}}} [$r xpending s g]
    assert_equal 2 [$r xack s g 1 3 3 4]
    assert_list {{2-0 alice 1}} [pending]
    assert_list {{4-0 {n 4}}} [read_as bob > noack]
    assert_equal (nil) [$r xreadgroup group g bob streams s >]
    assert_equal 1 [$r xgroup delconsumer s g alice]
    assert_list {0 (nil) (nil) (nil)} [$r xpending s g]
}

test "a consumer's history counts as a delivery, and shows deleted entries as null" {
    read_as alice > count 3
    $r xdel s 2
    assert_list {{2-0 (nil)} {3-0 {n 3}}} [read_as alice 1]
    assert_list {{1-0 alice 1} {2-0 alice 1} {3-0 alice 2}} [pending]
    assert_list {{s {}}} [$r xreadgroup group g bob streams s 0]
}

test "moving a group back hands pending entries out afresh" {
    read_as alice > count 1
    read_as alice 0
    $r xgroup setid s g -
    read_as bob > count 1
    assert_list {{1-0 bob 1}} [pending]
}

test "XGROUP's errors" {
    assert_error "BUSYGROUP*" {$r xgroup create s g $}
    assert_error "ERR The XGROUP subcommand requires the key to exist*" {$r xgroup create new g $}
    assert_error "ERR Invalid stream ID*" {$r xgroup create new g x mkstream}
    assert_equal 0 [$r exists new]
    assert_error "ERR value for ENTRIESREAD must be positive or -1" {$r xgroup setid s g 0 entriesread -2}
    assert_error "NOGROUP No such consumer group 'h' for key name 's'" {$r xgroup createconsumer s h c}
    assert_error "NOGROUP No such key 's' or consumer group 'h' in XREADGROUP*" {
        $r xreadgroup group h c streams s >
    }
    assert_equal {1 0} [$r pipeline {{xgroup destroy s g} {xgroup destroy s g}}]
}

test "XCLAIM takes what is idle enough" {
    read_as alice > count 3
    assert_equal {} [$r xclaim s g bob 3600000 1]
    assert_equal 1-0 [$r xclaim s g alice 0 1 idle 7200000 justid]
    assert_equal 1 [llength [$r xpending s g idle 3600000 - + 9]]
    assert_list {{1-0 {n 1}}} [$r xclaim s g bob 3600000 1 2]
    $r xdel s 3
    assert_equal 4-0 [$r xclaim s g carol 0 3 4 9 force retrycount 7 justid lastid 8]
    assert_list {{1-0 bob 2} {2-0 alice 1} {4-0 carol 7}} [pending]
    assert_equal 8-0 [group_field last-delivered-id]
    assert_error "ERR Unrecognized XCLAIM option 'soon'" {$r xclaim s g bob 0 1 soon}
}

test "XAUTOCLAIM goes on from its cursor and reports deleted entries" {
    read_as alice >
    $r xdel s 2
    assert_list {3-0 {{1-0 {n 1}}} 2-0} [$r xautoclaim s g bob 0 - count 2]
    assert_list {0-0 {3-0 4-0} {}} [$r xautoclaim s g bob 0 3 justid]
    assert_list {{1-0 bob 2} {3-0 bob 1} {4-0 bob 1}} [pending]
    assert_error "ERR COUNT must be > 0" {$r xautoclaim s g bob 0 - count 9223372036854775807}
}

test "lag is known unless a deletion lies ahead of the group" {
    assert_equal {(nil) 4} [list [group_field entries-read] [group_field lag]]
    read_as alice > count 1
    assert_equal {1 3} [list [group_field entries-read] [group_field lag]]
    $r xdel s 3
    assert_equal (nil) [group_field lag]
    read_as alice >
    assert_equal {4 0} [list [group_field entries-read] [group_field lag]]
}

test "a consumer that got nothing exists, and was never active" {
    read_as alice >
    read_as bob >
    $r xclaim s g carol 0 9
    $r xautoclaim s g dave 3600000 -
    set consumers [$r xinfo consumers s g]
    assert_equal {alice bob carol dave} [lmap each $consumers {dict get $each name}]
    assert_equal {0 1 1 1} [lmap each $consumers {expr {[dict get $each inactive] == -1}}]
}

test "XINFO STREAM FULL shows groups, consumers and pending entries" {
    $r xclaim s g alice 0 1 2 force time 1000 justid
    set full [$r xinfo stream s full count 1]
    assert_list {{1-0 {n 1}}} [dict get $full entries]
    set group [lindex [dict get $full groups] 0]
    assert_list {name g last-delivered-id 0-0 entries-read (nil) lag 4 pel-count 2
        pending {{1-0 alice 1000 1}}} [dict remove $group consumers]
    assert_match "name alice seen-time * active-time * pel-count 2 pending {{1-0 1000 1}}" \
        [lindex [dict get $group consumers] 0]
}

test "COPY takes the groups along, and shares nothing" {
    read_as alice > count 2
    $r copy s t
    assert_equal [$r xinfo stream s full] [$r xinfo stream t full]
    $r xack s g 1
    assert_list {{1-0 alice 1} {2-0 alice 1}} [pending t]
}

test "blocked consumers are served in order, one entry each" {
    $r xgroup setid s g $
    set waiting {}
    foreach name {alice bob} {
        lappend waiting [connect $r]
        [lindex $waiting end] send xreadgroup group g $name block 0 streams s >
        wait_for_blocked $r [llength $waiting]
    }
    $r xadd s 5 n 5
    $r xadd s 6 n 6
    assert_list {{{s {{5-0 {n 5}}}}} {{s {{6-0 {n 6}}}}}} [lmap each $waiting {$each read}]
    assert_list {{5-0 alice 1} {6-0 bob 1}} [pending]
}

foreach {command code} {{del s} NOGROUP flushall NOGROUP {xgroup destroy s g} NOGROUP {set s 1} WRONGTYPE} {
    test "a blocked consumer gets an error after $command" {
        $r xgroup setid s g $
        set reader [connect $r]
        $reader send xreadgroup group g alice block 0 streams s >
        wait_for_blocked $r 1
        $r {*}$command
        assert_error $code* {$reader read}
    }
}

test "a group's progress breaks no WATCH" {
    set watcher [connect $r]
    $watcher watch s
    read_as alice >
    $r xack s g 1
    assert_equal PONG [lindex [$watcher pipeline {multi ping exec}] end]
}

test "stream commands announce what they changed" {
    $r config set notify-keyspace-events Kt
    defer $r config set notify-keyspace-events ""
    set listener [connect $r]
    $listener subscribe __keyspace@0__:s
    $r pipeline {
        {xadd s maxlen 3 5 n 5} {xtrim s maxlen 3} {xdel s 4} {xdel s 4} {xsetid s 9} {xgroup create s h 0}
        {xreadgroup group h alice streams s >} {xack s h 3} {xgroup setid s h 0}
        {xgroup delconsumer s h alice} {xgroup destroy s h}
    }
    foreach event {xadd xtrim xdel xsetid xgroup-create xgroup-createconsumer xgroup-setid xgroup-delconsumer
                   xgroup-destroy} {
        assert_equal $event [lindex [$listener read] 2]
    }
}
