# The sanitizers replace the allocator. The unit tests still move blocks under them.
if {[is_sanitized]} return

set r [start_server activedefrag no active-defrag-ignore-bytes 1mb]
before_each {
    $r config set activedefrag no
    $r flushall
    $r config resetstat
}

# Runs the Lua statement by turns for the keys "kept" and "gap", of which the second gets three times as much and is
# then deleted. That leaves "kept" in pages that are a quarter full.
proc interleave {rounds size statement} {
    $::r eval [string map [list STATEMENT $statement] {
        local padding = string.rep('x', ARGV[2])
        for i = 1, 4 * ARGV[1] do
            local key, text = KEYS[i % 4 == 0 and 1 or 2], padding .. i
            STATEMENT
        end
    }] 2 kept gap $rounds $size
    $::r del gap
}

proc waste {} {
    info_field $::r allocator_frag_bytes
}

foreach {type rounds size statement} {
    hash 10000 300 {redis.call('hsetex', key, 'ex', 100000 + i, 'fields', 1, i, text)}
    set 10000 300 {redis.call('sadd', key, text)}
    "sorted set" 10000 300 {redis.call('zadd', key, i % 100, text)}
    list 600 5000 {redis.call('lpush', key, text)}
    stream 600 5000 {redis.call('xadd', key, i, 'f', text)}
} {
    test "the elements of a large $type leave sparse pages" {
        interleave $rounds $size $statement
        set digest [$r debug digest]
        set before [waste]
        assert {$before > 8000000}
        $r config set activedefrag yes
        wait_for {[waste] < $before - 6000000 && ![info_field $r active_defrag_running]}
        assert_equal $digest [$r debug digest]
        assert {[info_field $r active_defrag_hits] > $rounds / 2}
        assert {[info_field $r active_defrag_key_hits] > 0}
    }
}

test "INFO counts the keys and the time of a pass" {
    $r config set active-defrag-ignore-bytes 1 active-defrag-threshold-lower 0
    defer $r config set active-defrag-ignore-bytes 1mb active-defrag-threshold-lower 10
    # Equal scores make each move compare many members, so that the pass outlasts a slice on any machine.
    interleave 10000 300 {redis.call('zadd', key, 0, text)}
    # A block this large has its pages to itself, and so has no reason to move.
    $r set [string repeat k 600000] [string repeat v 600000]
    $r config set activedefrag yes
    wait_for {[info_field $r active_defrag_key_hits] > 0 && [info_field $r active_defrag_key_misses] > 0}
    $r config set activedefrag no
    wait_for {[info_field $r current_active_defrag_time] == 0}
    assert {[info_field $r total_active_defrag_time] > 0}

    $r config resetstat
    foreach field {active_defrag_key_hits active_defrag_key_misses total_active_defrag_time} {
        assert_equal 0 [info_field $r $field] $field
    }
}
