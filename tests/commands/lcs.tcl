set r [start_server]
before_each {$r mset a "the quick fox" b "a quiet box"}

test "LCS returns the subsequence or its length" {
    assert_equal " qui ox" [$r lcs a b]
    assert_equal 7 [$r lcs a b len]
    assert_equal "" [$r lcs a missing]
}

test "LCS IDX lists the matches from the last" {
    assert_list {matches {{{11 12} {9 10}} {{9 9} {7 7}} {{3 6} {1 4}}} len 7} [$r lcs a b idx]
    assert_list {matches {{{3 6} {1 4} 4}} len 7} [$r lcs a b idx minmatchlen 3 withmatchlen]
    assert_equal map [lindex [[connect $r -resp 3] typed lcs a b idx] 0]
}

test "LCS refuses other types and conflicting options" {
    $r xadd s 1 f v
    assert_error "ERR The specified keys must contain string values" {$r lcs a s}
    assert_error "ERR If you want both the length and indexes*" {$r lcs a b len idx}
    assert_error "ERR syntax error" {$r lcs a b minmatchlen}
}

test "LCS answers up to its limit, and refuses beyond it" {
    $r mset a [string repeat ab 5792] b [string repeat ba 5792]
    assert_equal 11583 [$r lcs a b len]
    $r append a ab
    assert_error "ERR Insufficient memory, transient memory for LCS exceeds*" {$r lcs a b len}
}
