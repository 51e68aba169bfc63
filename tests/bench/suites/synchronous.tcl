# The cost of synchronous mode, with two replicas. Redis's nearest match is SET followed by WAIT 1.

set create {set key:<next:12> <value:32>}
set command {set key:<random:12> <value:32>}

proc start_with_replicas {} {
    set server [bench_server repl-backlog-size 64mb]
    fill $server -count 100000 $::create
    foreach replica [lmap each {1 2} {bench_server -core other replicaof [$server address]}] {
        wait_for_offset $replica
    }
    return $server
}

foreach {depth requests} {1 200000 32 1000000} {
    set load [list -depth $depth -keys 100000]

    benchmark "synchronous SET, depth $depth" -goals {ops_per_second 1.5x of_asynchronous_percent 50} {
        set server [start_with_replicas]
        set plain [generate $server {*}$load -requests [expr {entier($requests * $bench::scale)}] $command]
        $server set caught-up 1
        $server wait 2 0
        if {$contender eq "redis"} {
            set safe [measure $server {*}$load -requests 200000 [list {*}$command ";" wait 1 0]]
        } else {
            $server config set sync-replicas 1
            set safe [measure $server {*}$load -requests $requests $command]
        }
        record of_asynchronous_percent [expr {100.0 * [dict get $safe ops_per_second] / [dict get $plain ops_per_second]}]
    }
}

# From the end of down-after to the first acknowledged write.
benchmark "synchronous failover" -goals {median_ms 300} {
    if {$contender eq "redoubt"} {
        set down_after 500
        set group [start_group -direct -down-after $down_after -server-options {sync-replicas 1}]
        set delays {}
        for {set kills 0} {$kills < 7} {incr kills} {
            set old [$group primary]
            foreach server [$group servers] {
                set id [info_field $server sync_node replication]
                wait_for {[info_field $server sync_witness replication] &&
                    [regexp "^\[^>]*$id\[^>]*$" [info_field $old sync_roster replication]]}
            }
            $old set before $kills
            set start [now_ms]
            kill $old
            while {[catch {[primary_seen_by [$group sentinel 0] $group] set after $kills}]} {
                sleep 2
            }
            lappend delays [expr {[now_ms] - $start - $down_after}]
            restart $old
            wait_for_agreement $group
        }
        record median_ms [median $delays] longest_ms [tcl::mathfunc::max {*}$delays]
    }
}
