# The longest turn of the loop, in its thread's CPU time and in wall time. Redis 7.0 reports neither, so the
# longest wait of a client stands beside them.

proc record_pauses {server figures} {
    record longest_wait_us [dict get $figures longest_us]
    if {$::contender eq "redoubt"} {
        record turn_cpu_us [info_field $server eventloop_cpu_max]
        record longest_turn_us [info_field $server eventloop_duration_max]
    }
}

benchmark "growing to [expr {$keys * 10}] keys" -goals {turn_cpu_us 5000} {
    set server [bench_server]
    $server config resetstat
    set count [expr {$keys * 10}]
    record_pauses $server [generate $server -requests $count -keys $count {set key:<next:12> <value:32>}]
}

benchmark "$keys keys expire at once" -goals {turn_cpu_us 5000} {
    set server [bench_server]
    $server debug set-active-expire 0
    fill $server {set key:<next:12> <value:32> px 1}
    $server config resetstat
    $server debug set-active-expire 1
    set longest 0
    while {[$server dbsize] > 0} {
        set figures [generate $server -connections 1 -depth 1 -requests 20000 ping]
        set longest [expr {max($longest, [dict get $figures longest_us])}]
    }
    record_pauses $server [list longest_us $longest]
}
