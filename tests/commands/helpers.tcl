# Shared by the tests of commands. These talk to the server in $r.

# Takes pairs of a command and its expected reply, and runs them in order.
proc assert_replies {pairs} {
    foreach {command expected} $pairs {
        assert_list $expected [$::r {*}$command] $command
    }
}

# Takes pairs of a command and its expected error.
proc assert_errors {pairs} {
    foreach {command expected} $pairs {
        assert_equal [list "(error) $expected"] [$::r pipeline [list $command]] $command
    }
}

proc assert_wrong_type {commands} {
    foreach command $commands {
        assert_match {{(error) WRONGTYPE*}} [$::r pipeline [list $command]] $command
    }
}

# Sets options until the test ends.
proc configure {args} {
    foreach {name value} $args {
        defer $::r config set $name [config_value $::r $name]
        $::r config set $name $value
    }
}

proc numbered {prefix count} {
    set words {}
    for {set i 0} {$i < $count} {incr i} {
        lappend words $prefix$i
    }
    return $words
}

# The keyspace events that the script causes, as a flat list of event and key.
proc events_of {script} {
    configure notify-keyspace-events EA
    set listener [connect $::r]
    $listener psubscribe __keyevent@0__:*
    uplevel 1 $script
    $::r publish __keyevent@0__:end ""
    set events {}
    while {[lassign [$listener read] -> -> channel key; set event [lindex [split $channel :] 1]] ne "end"} {
        lappend events $event $key
    }
    return $events
}

proc synced_replica {} {
    set replica [start_server replicaof [$::r address]]
    wait_for_sync $replica $::r
    return $replica
}
