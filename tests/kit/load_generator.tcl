# The benchmark's load generator sends what it says it does.

set r [start_server]
before_each {$r flushall}

proc generate {args} {
    run_program [build_path bench-load] --port [$::r port] --connections 3 --depth 7 {*}$args
}

test "placeholders fill each key in turn" {
    assert_equal 0 [lindex [generate --requests 100 --keys 100 set k:<next:4> <same:3>-<digits:5>-<value:6>] 0]
    assert_equal 100 [$r dbsize]
    assert {[regexp {^042-[1-9]\d{4}-[a-z]{6}$} [$r get k:0042]]}
}

test "each operation runs all of its commands once, on random keys in range" {
    lassign [generate --requests 1000 --keys 10 incr k:<random:1> \; incr total \; get missing] status figures
    assert_equal {1000 11 1000} [list [$r get total] [$r dbsize] [dict get $figures nulls]]
}

test "subscribers are there before the first message" {
    set before [info_field $r total_net_output_bytes]
    assert_equal 0 [lindex [generate --requests 50 --subscribers 4 publish news <value:1000>] 0]
    assert {[info_field $r total_net_output_bytes] - $before > 4 * 21 * 1000} "the first three batches reach all four"
}

test "an error reply or a placeholder that is too narrow ends the run" {
    assert_match "1 *unknown command*" [generate no-such-command]
    assert_match "1 *too narrow*" [generate --keys 101 get <random:2>]
}
