# Saving and loading ten times KEYS keys. The servers are not pinned, since a snapshot child needs a core too.

set count [expr {10 * $keys}]
set command {set key:<next:12> <digits:16><digits:16>}

proc milliseconds_of {script} {
    expr {[lindex [uplevel 1 [list time $script]] 0] / 1000.0}
}

# Starts a BGSAVE and asks, without a pause, until it has ended.
proc longest_wait_during_bgsave {server} {
    set longest [milliseconds_of {$server bgsave}]
    for {set info rdb_bgsave_in_progress:1} {[string match *rdb_bgsave_in_progress:1* $info]} {} {
        set longest [expr {max($longest, [milliseconds_of {set info [$server info persistence]}])}]
    }
    assert_equal ok [info_field $server rdb_last_bgsave_status]
    return $longest
}

benchmark "snapshot" -goals {save_ms 2x load_ms 2x} {
    set server [start_server {*}[contender_flag]]
    fill $server -count $count $command
    $server timeout 600000
    record save_ms [milliseconds_of {$server save}] file_mb [expr {[file size [$server dir]/dump.rdb] / 1e6}]

    restart $server -kill -nowait
    wait_for {[regexp {DB loaded from disk: ([\d.]+) seconds} [$server log] -> seconds]} -timeout 600000
    wait_until_ready $server
    assert_equal $count [$server dbsize]
    record load_ms [expr {$seconds * 1000}]

    record -as BGSAVE pause_ms [longest_wait_during_bgsave $server] \
        resident_mb [expr {[resident_bytes $server] / 1e6}]

    set writer [spawn [build_path bench-load] --port [$server port] --connections 4 --depth 32 --keys $count \
        --requests 4000000000 {*}[string map {next random} $command]]
    wait_for {[info_field $server rdb_changes_since_last_save] > 0}
    set pause [longest_wait_during_bgsave $server]
    assert {[$writer running]} [$writer output]
    record -as "BGSAVE under writes" pause_ms $pause \
        peak_mb [expr {([resident_bytes $server] + [info_field $server rdb_last_cow_size]) / 1e6}]
}
