# Shared by the tests of sentinels.

proc fake_id {digit} {
    string repeat $digit 40
}

# A sentinel that watches one server, or an address where nothing listens.
proc start_watcher {address {lines ""} args} {
    start_sentinel -config "sentinel monitor mymaster $address 1\n$lines" {*}$args
}

proc nowhere {} {
    list 127.0.0.1 [free_port]
}

proc failed_sentinel_start {args} {
    set node [start_sentinel -nowait {*}$args]
    assert {[wait_for_exit $node] != 0} "the sentinel was expected to refuse to start"
    $node log
}

proc group_field {sentinel name {group mymaster}} {
    dict get [$sentinel sentinel master $group] $name
}

# The entry of SENTINEL REPLICAS or SENTINELS for a port, or "".
proc member_entry {sentinel kind port} {
    foreach entry [$sentinel sentinel $kind mymaster] {
        if {[dict get $entry port] == $port} {
            return $entry
        }
    }
}

proc replica_flags {sentinel node} {
    set entry [member_entry $sentinel replicas [$node port]]
    expr {$entry eq "" ? "" : [split [dict get $entry flags] ,]}
}

proc role_of {node} {
    lindex [$node role] 0
}

proc every_sentinel {group args} {
    foreach sentinel [$group sentinels] {
        $sentinel {*}$args
    }
}

# A group that a slow machine cannot disturb: nothing counts as down, and no sentinel tilts, until the test
# asks for it.
proc start_steady_group {args} {
    set group [start_group -down-after 600000 -failover-timeout 600000 {*}$args]
    foreach sentinel [$group sentinels] {
        $sentinel sentinel debug tilt-trigger 600000
    }
    return $group
}

proc set_down_after {group milliseconds} {
    foreach sentinel [$group sentinels] {
        if {[$sentinel responsive]} {
            $sentinel sentinel set [$group name] down-after-milliseconds $milliseconds
        }
    }
}

# Lets a steady group notice that its primary is gone.
proc let_notice {group} {
    set_down_after $group 300
}

# The same, and returns the new primary, with the group steady again.
proc let_fail_over {group} {
    let_notice $group
    set primary [wait_for_new_primary $group]
    set_down_after $group 600000
    return $primary
}

# The matching log lines of all the group's sentinels.
proc group_log {group pattern} {
    concat {*}[lmap sentinel [$group sentinels] {log_lines $sentinel $pattern}]
}

proc listen_to_events {sentinel} {
    set listener [connect $sentinel]
    $listener psubscribe *
    return $listener
}

# Reads events up to the first of this type. Returns a flat list of types and texts.
proc events_until {listener type} {
    set events {}
    while {[lindex $events end-1] ne $type} {
        lappend events {*}[lrange [$listener read] 2 3]
    }
    return $events
}

proc assert_in_order {expected actual} {
    set position -1
    foreach item $expected {
        set position [lsearch -exact -start $position+1 $actual $item]
        assert {$position >= 0} "$item is missing or out of order in: $actual"
    }
}

proc fill_and_replicate {group count} {
    for {set index 0} {$index < $count} {incr index} {
        lappend commands [list set key:$index $index]
    }
    [$group primary] pipeline $commands
    foreach replica [$group replicas] {
        wait_for_offset $replica
    }
}

# Increments a counter over one connection, until that fails, while SCRIPT runs once in the middle.
# Returns the last value that was acknowledged.
proc count_through {node script} {
    set writer [connect $node]
    set deadline [expr {[now_ms] + 30000}]
    for {set acknowledged 0} {[now_ms] < $deadline} {set acknowledged $value} {
        if {[catch {$writer incr counter} value]} {
            return $acknowledged
        }
        if {$value == 100} {
            uplevel 1 $script
        }
    }
    fail "the old primary never stopped taking writes"
}

proc write_script {body} {
    set path [temp_dir]/script
    write_file $path "#!/bin/sh\n$body\n"
    file attributes $path -permissions 0755
    return $path
}

# A -wrapper that loads fake_system.c, controlled by the files in the folder.
proc fake_system {folder} {
    if {![file exists [build_path fake-system.so]]} {
        skip "the fake name service and clock need Linux"
    }
    list env LD_PRELOAD=[build_path fake-system.so] FAKE_SYSTEM=$folder \
        ASAN_OPTIONS=verify_asan_link_order=0:[setting ASAN_OPTIONS ""]
}

# Sets a file of the fake system in one step.
proc set_fake {folder name content} {
    write_file $folder/next $content
    file rename -force $folder/next $folder/$name
}
