# local_group.tcl PORT SENTINEL_PORT
# `make run`: a primary, two replicas and three sentinels in the foreground.

source [file join [file dirname [info script]] ../support/kit.tcl]

set comeback_ms 5000
# A primary that nobody replaces comes back too.
set last_comeback_ms 60000

proc give_up {message} {
    puts stderr "make run: $message"
    exit 1
}

proc three_ports {variable first} {
    if {![regexp {^[1-9]\d{0,4}$} $first] || $first > 65533} {
        give_up "$variable must be a number from 1 to 65533, not '$first'"
    }
    lmap offset {0 1 2} {
        set port [expr {$first + $offset}]
        if {![kit::ports::is_free $port]} {
            give_up "port $port is busy. Stop what uses it, or move the group: make run PORT=7000"
        }
        set port
    }
}

# Each node gets a copy of the shipped config, because failovers rewrite it.
proc start_member {kind port config options} {
    set dir $::home/$port
    file mkdir $dir
    lappend options port $port dir \"$dir\"
    kit::start_node $kind {} [list -retries -label $kind -dir $dir -port $port \
        -config $config\n[kit::config_lines $options]]
}

proc start_members {server_ports sentinel_ports} {
    set config [read_file [project_path server.conf]]
    set options {sync-replicas 1}
    set primary [start_member server [lindex $server_ports 0] $config $options]
    set servers [list $primary]
    foreach port [lrange $server_ports 1 end] {
        lappend servers [start_member server $port $config [list {*}$options replicaof [$primary address]]]
        wait_for_sync [lindex $servers end]
    }

    set config [read_file [project_path sentinel.conf]]
    set monitor {^sentinel monitor (\S+) \S+ \d+}
    if {![regexp -line $monitor $config -> name]} {
        give_up "sentinel.conf has no 'sentinel monitor' line"
    }
    regsub -line $monitor $config "sentinel monitor \\1 [$primary address]" config
    set group [kit::Group new $name $servers [lmap port $sentinel_ports {start_member sentinel $port $config {}}]]
    wait_for_discovery $group
    return $group
}

proc describe {group} {
    puts "\nThe group '[$group name]' is ready on 127.0.0.1.\n"
    foreach role {primary replica replica sentinel sentinel sentinel} node [$group members] {
        puts [format "  %-9s port %-6d pid %d" $role [$node port] [$node pid]]
    }
    set cli [string map [list [pwd]/ ""] [build_path redoubt-cli]]
    set through "$cli --sentinel 127.0.0.1:[[$group sentinel 0] port] --name [$group name]"
    puts "
Connect with any Redis client, or:
  $through set greeting hello
  $through status --watch

To see a failover, kill the primary from another terminal. It comes back as a replica:
  kill -9 [[$group primary] pid]

Configs, logs and data are in $::home, and each run starts empty.
Ctrl-C stops everything.\n"
}

proc announce {message} {
    puts "[clock format [clock seconds] -format %H:%M:%S] $message"
}

proc follow_primary {group} {
    if {[catch {kit::primary_named_by $group 2} node] || $node in [list "" [$group primary]]} return
    $group note_primary $node
    announce "failover: the primary is now the [$node label], pid [$node pid]"
}

proc bring_back_if_due {group node} {
    if {![info exists ::ended($node)]} {
        set ::ended($node) [now_ms]
        announce "the [$node label] has ended with status [$node await_exit 0]; see [$node log_file]"
    }
    set delay [expr {$node eq [$group primary] ? $::last_comeback_ms : $::comeback_ms}]
    if {[now_ms] - $::ended($node) >= $delay} {
        unset ::ended($node)
        $node launch
        announce "the [$node label] is started again, pid [$node pid]"
    }
}

proc watch {group} {
    while 1 {
        sleep 100
        follow_primary $group
        foreach node [$group members] {
            if {![$node running]} {
                bring_back_if_due $group $node
            }
        }
    }
}

chan configure stdout -buffering line
lassign $argv first_port first_sentinel_port
set server_ports [three_ports PORT $first_port]
if {$first_sentinel_port eq ""} {
    set first_sentinel_port [expr {$first_port + ($first_port < 45000 ? 20000 : -20000)}]
}
set sentinel_ports [three_ports SENTINEL_PORT $first_sentinel_port]
set home [build_path run $first_port]
file delete -force $home
if {[catch {start_members $server_ports $sentinel_ports} group]} {
    give_up "$group\nThe logs are in $home"
}
describe $group
watch $group
