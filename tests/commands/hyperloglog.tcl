set r [start_server]
before_each {$r flushall}

proc numbers {first last} {
    for {set list {}} {$first <= $last} {incr first} {
        lappend list $first
    }
    return $list
}

test "PFADD stores Redis's bytes and says whether they changed" {
    assert_equal {1 0 1 0} [$r pipeline {{pfadd h} {pfadd h} {pfadd h a b c} {pfadd h c a}}]
    assert_equal 3 [$r pfcount h]
    assert_equal 48594c4c01000000030000000000000060f38050b1844bfb80425a [binary encode hex [$r get h]]
    assert_equal "Z:8436 v:1,1 Z:4274 v:2,1 Z:3068 v:1,1 Z:603" [$r pfdebug decode h]
}

test "counts are Redis's in both encodings" {
    $r pfadd h {*}[numbers 1 1000]
    $r expire h 100000
    assert_equal {sparse 1001} [$r pipeline {{pfdebug encoding h} {pfcount h}}]
    $r pfadd h {*}[numbers 1001 20000]
    assert_equal {dense 19891 12304} [$r pipeline {{pfdebug encoding h} {pfcount h} {strlen h}}]
    assert {[$r ttl h] > 0}
}

test "unions include the destination" {
    $r pfadd a 1 2 3
    $r pfadd b 3 4
    $r pfadd c 5
    assert_equal 4 [$r pfcount a b missing]
    assert_equal {OK 5 sparse} [$r pipeline {{pfmerge c a b} {pfcount c} {pfdebug encoding c}}]
    assert_equal {1 0} [$r pipeline {{pfdebug todense a} {pfdebug todense a}}]
    assert_equal {OK 4 dense} [$r pipeline {{pfmerge b a} {pfcount b} {pfdebug encoding b}}]
    assert_equal {OK 0} [$r pipeline {{pfmerge empty} {pfcount empty}}]
}

test "PFDEBUG GETREG lists every register" {
    $r pfadd h a
    set registers [$r pfdebug getreg h]
    assert_equal {16384 12711} [list [llength $registers] [lsearch -all -not $registers 0]]
}

test "other strings are refused" {
    foreach value [list text HYLL "HYLL\x02[string repeat \x00 13]" "HYLL[string repeat \x00 99]"] {
        $r set h $value
        foreach command {{pfadd h a} {pfcount h} {pfmerge d h}} {
            assert_error "WRONGTYPE Key is not a valid HyperLogLog string value." {$r {*}$command}
        }
    }
}

test "a corrupt sketch is refused and left as it was" {
    set header "HYLL\x01[string repeat \x00 10]\x80"
    foreach runs [list "" \x7f [string repeat \x7f\xff 140000]] {
        $r set h $header$runs
        foreach command {{pfcount h} {pfcount h h} {pfmerge d h} {pfmerge h} {pfdebug getreg h}} {
            assert_error "INVALIDOBJ Corrupted HLL object detected" {$r {*}$command}
        }
        assert {[$r get h] eq "$header$runs" && ![$r exists d]}
    }
    # The runs reach the register of "c", and end before that of "a".
    $r set h $header\x63\x27
    assert_error "INVALIDOBJ*" {$r pfadd h c a}
    assert_equal $header\x63\x27 [$r get h]
}

test "PFSELFTEST passes" {
    assert_equal OK [$r pfselftest]
}
