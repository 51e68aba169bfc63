# Failover time, lost writes, and the cost of watching. docs/sentinel.md has the method.

set down_after 500

proc start_contender_group {args} {
    start_group -direct -redis [expr {$::contender eq "redis" ? "all" : ""}] -down-after $::down_after {*}$args
}

# Asks a sentinel for the primary and writes there, as a client would, until that works.
proc wait_for_write {group old} {
    set deadline [expr {[now_ms] + 60000}]
    while {[set node [primary_seen_by [$group sentinel 0] $group]] eq $old || [catch {$node set after 1}]} {
        assert {[now_ms] < $deadline} "writes have not resumed"
        sleep 2
    }
}

# Each kill meets a new group, since Redis would wait twice the failover timeout before it tried again.
benchmark "writes resume after down-after" -goals {median_ms 250 longest_ms 700} {
    if {$bench::round == 1} {
        set delays {}
        for {set kills 0} {$kills < max(1, round(20 * $bench::scale))} {incr kills} {
            scoped {
                set group [start_contender_group]
                sleep [expr {int(rand() * 1000)}]
                set start [now_ms]
                kill [$group primary]
                wait_for_write $group [$group primary]
                lappend delays [expr {[now_ms] - $start - $down_after}]
            }
        }
        record -as "$kills kills" median_ms [median $delays] longest_ms [tcl::mathfunc::max {*}$delays]
    }
}

benchmark "SENTINEL FAILOVER under writes" -goals {lost_writes 0 write_gap_ms 250 full_syncs 0} {
    set group [start_contender_group]
    set old [$group primary]
    set writer [connect $old]
    set acknowledged 0
    while {![catch {$writer incr counter} value]} {
        set acknowledged $value
        set last_write [now_ms]
        if {$value == 1000} {
            [$group sentinel 0] sentinel failover [$group name]
        }
    }
    wait_for_write $group $old
    set gap [expr {[now_ms] - $last_write}]
    set primary [wait_for_agreement $group]
    record lost_writes [expr {max(0, $acknowledged - [$primary get counter])}] write_gap_ms $gap \
        full_syncs [info_field $primary sync_full stats]
}

benchmark "primary restarted empty" -goals {lost_keys 0} {
    set group [start_contender_group -down-after 30000]
    fill [$group primary] -count 10000 {set key:<next:12> <value:32>}
    foreach replica [$group replicas] {
        wait_for_offset $replica
    }
    restart [$group primary] -kill
    record lost_keys [expr {10000 - [[wait_for_agreement $group] dbsize]}]
}

benchmark "old primary returns" -goals {demotion_ms 300} {
    set group [start_contender_group]
    set old [$group primary]
    kill $old
    wait_for_new_primary $group
    wait_for_agreement $group
    sleep [expr {1000 + int(rand() * 1000)}]
    restart $old
    set start [now_ms]
    while {[lindex [$old role] 0] eq "master"} {
        assert {[now_ms] - $start < 60000} "the old primary stays one"
        sleep 2
    }
    record demotion_ms [expr {[now_ms] - $start}]
}

# Tcl cannot supervise this many processes one by one. A shell starts them, and ends them when its input does.
proc start_many_pairs {count} {
    set script "trap '' INT TERM HUP\n"
    set ports {}
    for {set index 0} {$index < $count} {incr index} {
        lappend ports [set port [free_port]]
        foreach role [list "--port $port" "--port [free_port] --replicaof 127.0.0.1 $port"] {
            append script "\"\$0\" $role --dir '[temp_dir]' --save '' --hz 1 --repl-diskless-sync-delay 0" \
                " </dev/null >/dev/null 2>&1 & all=\"\$all \$!\"\n"
        }
    }
    set path [temp_dir]/pairs.sh
    write_file $path "$script\nread end\nkill -KILL \$all\nwait\n"
    defer close [open |[list sh -c ". '$path'" [build_path redoubt-server] 2>/dev/null] w]
    return $ports
}

proc cpu_seconds {node} {
    set fields [info_fields $node cpu]
    expr {[dict get $fields used_cpu_user] + [dict get $fields used_cpu_sys]}
}

set group_count [expr {max(1, round(500 * $bench::scale))}]

benchmark "one of 3 sentinels, $group_count groups" -goals {percent_of_core 10} {
    if {$bench::round == 1} {
        set config ""
        foreach port [start_many_pairs $group_count] {
            append config "sentinel monitor g$port 127.0.0.1 $port 2\nsentinel down-after-milliseconds g$port 5000\n"
        }
        set sentinels [lmap each {1 2 3} {start_sentinel {*}[contender_flag] -config $config}]
        foreach sentinel $sentinels {
            wait_for {[regexp -all {status=ok,\S*slaves=1,sentinels=3} [$sentinel info sentinel]] == $group_count} \
                -timeout 300000
        }
        sleep 10000
        set before [cpu_seconds $sentinel]
        sleep 20000
        record percent_of_core [expr {([cpu_seconds $sentinel] - $before) / 20 * 100}]
    }
}
