# Files and payloads go both ways between Redoubt and the installed Redis.
use helpers

need_program redis-server

# Fills the first server, partly after a rewrite, and starts the second on its files.
proc hand_over {from to} {
    set first [start_server {*}$from]
    fill_every_type $first
    set has_functions [expr {[lsearch -exact $from 9] < 0}]
    if {$has_functions} {
        $first function load $::library_source
    }
    if {"appendonly" in $from} {
        rewrite_aof $first
        $first pipeline {multi {incr total} {lpop list:large} exec {spop set:large} {expire plain 5000}
            {xreadgroup group readers third count 1 streams stream >} {incrbyfloat ratio 0.1}}
        $first restore copy 100000000 [$first dump hash:small]
    } else {
        $first save
    }
    set expected [contents $first]
    stop $first
    set second [start_server -dir [$first dir] {*}$to]
    assert_equal $expected [contents $second]
    if {$has_functions} {
        assert_equal hello [$second fcall greet 0]
    }
}

foreach version {9 10} {
    test "Redis opens our dump of version $version" {
        hand_over [list rdb-version $version list-compress-depth 1] {-redis sanitize-dump-payload yes}
    }
}

test "we open Redis's dump" {
    hand_over {-redis list-compress-depth 1} {}
}

foreach preamble {yes no} {
    set options [list appendonly yes aof-use-rdb-preamble $preamble aof-timestamp-enabled yes]

    test "Redis opens our append-only file, with aof-use-rdb-preamble $preamble" {
        hand_over [list rdb-version 10 {*}$options] [list -redis {*}$options]
    }

    test "we open Redis's append-only file, with aof-use-rdb-preamble $preamble" {
        hand_over [list -redis {*}$options] $options
    }
}

test "MIGRATE moves every type to Redis and back" {
    set ours [start_server rdb-version 10]
    set theirs [start_server -redis sanitize-dump-payload yes]
    fill_every_type $ours
    $ours persist fading
    $ours persist zset:small
    set expected [contents $ours]
    assert_equal OK [$ours migrate 127.0.0.1 [$theirs port] "" 0 30000 keys {*}[$ours keys *]]
    assert_equal 0 [$ours dbsize]
    assert_equal [lrange $expected 0 end-1] [contents $theirs]
    assert_equal OK [$theirs migrate 127.0.0.1 [$ours port] "" 0 30000 keys {*}[$theirs keys *]]
    assert_equal $expected [contents $ours]
}
