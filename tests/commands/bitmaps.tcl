set r [start_server]
before_each {$r flushall}

test "SETBIT grows a string with zeros and keeps its expiry" {
    $r set b 1 ex 100000
    assert_equal {0 1 0} [$r pipeline {{setbit b 6 1} {setbit b 7 0} {setbit b 23 1}}]
    assert_equal "2\x00\x01" [$r get b]
    assert_equal {1 0 0} [$r pipeline {{getbit b 23} {getbit b 4294967295} {getbit missing 0}}]
    assert {[$r ttl b] > 0}
}

test "bad offsets and bits are refused before a key is made" {
    foreach offset {-1 4294967296 9223372036854775807 x #1} {
        assert_error "ERR bit offset is not an integer or out of range" {$r setbit b $offset 1}
    }
    assert_error "ERR bit offset*" {$r bitfield b set i64 #288230376151711744 1}
    assert_error "ERR bit is not an integer or out of range" {$r setbit b 0 2}
    assert_error "ERR Invalid bitfield type*" {$r bitfield b set u8 0 1 get u64 0}
    assert_equal 0 [$r exists b]
}

test "BITCOUNT by bytes and by bits" {
    $r set b "\xff\x0f\x01"
    foreach {range count} {{} 13 {1 1} 4 {-2 -1} 5 {0 99} 13 {2 1} 0 {-9 -10} 0 {6 12 bit} 3 {-1 -1 bit} 1} {
        assert_equal $count [$r bitcount b {*}$range] $range
    }
    assert_error "ERR syntax error" {$r bitcount b 0}
    $r set b [string repeat \x81 100001]
    assert_equal 200002 [$r bitcount b]
}

test "BITPOS sees zeros past the end only without an end" {
    $r set b "\xff\xf0\x00\xff"
    foreach {words position} {0 12 {1 2} 24 {0 3} 32 {0 3 -1} -1 {1 12 23 bit} -1 {1 9 9 bit} 9 {0 9} -1} {
        assert_equal $position [$r bitpos b {*}$words] $words
    }
    assert_equal {0 -1} [$r pipeline {{bitpos missing 0} {bitpos missing 1}}]
    assert_error "ERR The bit argument must be 1 or 0." {$r bitpos b 2}
}

test "BITOP pads shorter sources with zeros" {
    $r mset a "\xf0\x0f" b "\x3c"
    foreach {words result} {{and d a b} \x30\x00 {or d a b} \xfc\x0f {xor d a b} \xcc\x0f {not a a} \x0f\xf0} {
        assert_equal 2 [$r bitop {*}$words]
        assert_equal $result [$r get [lindex $words 1]] $words
    }
    assert_equal {0 0} [$r pipeline {{bitop or d missing} {exists d}}]
    assert_error "ERR BITOP NOT must be called with a single source key." {$r bitop not d a b}
}

test "BITFIELD reads and writes across bytes" {
    assert_equal {0 0 -2 4094} [$r bitfield b set i12 #1 -2 set u4 0 10 get i12 12 get u12 12]
    assert_equal "\xa0\x0f\xfe" [$r get b]
    assert_equal {65024 0} [$r bitfield_ro b get u16 16 get i64 900]
    assert_error "ERR BITFIELD_RO only supports the GET subcommand" {$r bitfield_ro b incrby u8 0 1}
}

test "BITFIELD wraps, saturates or fails" {
    foreach {type start step wrapped saturated} {
        u4 14 3 1 15
        u4 1 -3 14 0
        i8 120 10 -126 127
        i8 -120 -10 126 -128
        i64 9223372036854775807 1 -9223372036854775808 9223372036854775807
        i64 -2 -9223372036854775807 9223372036854775807 -9223372036854775808
        u63 9223372036854775807 2 1 9223372036854775807
    } {
        foreach {mode expected} [list wrap $wrapped sat $saturated fail (nil)] {
            $r bitfield b set $type 3 $start
            assert_equal $expected [$r bitfield b overflow $mode incrby $type 3 $step] "$mode $type $start"
        }
        assert_equal $start [$r bitfield b get $type 3]
    }
}

test "a BITFIELD that only lengthens the string counts as a change" {
    set watcher [connect $r]
    $watcher watch b
    assert_equal (nil) [$r bitfield b overflow fail set u2 0 9]
    assert_equal (nil) [lindex [$watcher pipeline {multi ping exec}] end]
}
