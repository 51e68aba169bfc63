# A server or sentinel under test: its files, its process and a connection to it.

namespace eval kit {
    variable nodes {}
}

oo::class create kit::Node {
    variable Spec Process Connection Paused ExitExpected LogStart

    # The spec has: label program arguments dir host port password wrapper redis retries.
    constructor {spec} {
        set Spec $spec
        set Process ""
        set Connection ""
        set LogStart 0
        lappend ::kit::nodes [self]
    }

    destructor {
        set ::kit::nodes [lsearch -all -inline -not -exact $::kit::nodes [self]]
        my disconnect
        if {$Process ne ""} {
            $Process destroy
        }
    }

    # Any word that is not a method goes to the node's own connection.
    method unknown {args} {
        set may_retry [expr {[dict get $Spec retries] && $Connection ne ""}]
        try {
            return [[my connection] {*}$args]
        } trap CONNECTION {message options} {
            my disconnect
            if {!$may_retry || [dict get $options -errorcode] ne {CONNECTION CLOSED} ||
                    [string match read* [lindex $args 0]]} {
                return -options $options $message
            }
        }
        my unknown {*}$args
    }

    method connection {} {
        if {$Connection eq ""} {
            set Connection [kit::open_connection [self] [dict get $Spec password] 2]
        }
        return $Connection
    }

    method disconnect {} {
        if {$Connection ne ""} {
            $Connection destroy
            set Connection ""
        }
    }

    method label {} {dict get $Spec label}
    method host {} {dict get $Spec host}
    method port {} {dict get $Spec port}
    method address {} {list [my host] [my port]}
    method dir {} {dict get $Spec dir}
    method config_file {} {return [my dir]/[my port].conf}
    method log_file {} {return [my dir]/[my port].log}
    method pid {} {$Process pid}
    method is_redis {} {dict get $Spec redis}
    method running {} {expr {$Process ne "" && [$Process running]}}
    method responsive {} {expr {[my running] && !$Paused}}

    # Reads, or sets, the password with which new connections log in.
    method password {args} {
        if {[llength $args]} {
            dict set Spec password [lindex $args 0]
        }
        dict get $Spec password
    }

    # From the next start on, runs Redis (1) or Redoubt (0) on the same files.
    method use_redis {redis} {
        set kind [lindex [split [dict get $Spec program] -] end]
        dict set Spec program [expr {$redis ? [need_program redis-$kind] : [build_path redoubt-$kind]}]
        dict set Spec redis $redis
    }

    # What the current process has printed.
    method log {} {
        string range [read_file [my log_file]] $LogStart end
    }

    method launch {} {
        my disconnect
        if {$Process ne ""} {
            $Process destroy
            set LogStart [file size [my log_file]]
        }
        set Paused 0
        set ExitExpected 0
        set Process [kit::Process new [my log_file] [list {*}[dict get $Spec wrapper] \
            [dict get $Spec program] [my config_file] {*}[dict get $Spec arguments]]]
    }

    method signal {name} {
        $Process signal $name
        if {$name in {STOP CONT}} {
            set Paused [expr {$name eq "STOP"}]
        }
    }

    # Returns the exit status, or "" if the time ran out.
    method await_exit {ms} {
        set status [$Process wait $ms]
        if {$status ne ""} {
            set ExitExpected 1
            my disconnect
        }
        return $status
    }

    # Excuses the crash that ended the current process.
    method forgive {} {
        $Process destroy
        set Process ""
        set LogStart [file size [my log_file]]
    }

    # Describes a crash, an unexpected failure or a sanitizer report. Returns "" if there is none.
    method trouble {} {
        if {$Process eq ""} return
        if {[set report [kit::sanitizer_report [my log]]] ne ""} {
            return "[my label] has a sanitizer report:\n$report"
        }
        set status [$Process status]
        set crashed [expr {$status ne "" && $status > 128 && $status - 128 ni {2 9 15}}]
        if {$crashed || ($status ni {"" 0} && !$ExitExpected)} {
            return "[my label] ended with status $status:\n[kit::last_lines [my log] 50]"
        }
    }
}

proc kit::open_connection {node password protocol} {
    set client [dial 127.0.0.1 [$node port]]
    try {
        if {$password ne ""} {
            # The test may have removed the password since; its next command will tell.
            $client typed auth $password
        }
        if {$protocol != 2} {
            $client hello $protocol
        }
    } on error {message options} {
        $client destroy
        return -options $options $message
    }
    return $client
}

# connect NODE ?-resp 3? ?-password TEXT?
proc connect {node args} {
    set flags [kit::take_flags args [list -resp 2 -password [$node password]]]
    kit::own [kit::open_connection $node [dict get $flags -password] [dict get $flags -resp]]
}

proc connect_to {host port} {
    kit::own [kit::dial $host $port]
}

proc node_at {port} {
    foreach node $kit::nodes {
        if {[$node port] == $port} {
            return $node
        }
    }
    fail "no node has port $port"
}

proc kit::check_health {node} {
    if {[set trouble [$node trouble]] ne ""} {
        $node await_exit 5000
        $node signal KILL
        $node forgive
        fail $trouble
    }
}

proc kit::answers {node} {
    if {![$node running]} {
        $node await_exit 0
        fail "[$node label] did not start:\n[last_lines [$node log] 50]"
    }
    expr {![string match -LOADING* [$node raw ping]]}
}

proc wait_until_ready {node} {
    wait_for {[kit::answers $node]} -timeout 60000 -message "[$node label] does not answer"
}

proc send_signal {node name} {
    $node signal $name
}

proc pause {node} {
    $node signal STOP
}

proc resume {node} {
    $node signal CONT
}

# wait_for_exit NODE ?-crash?
# Returns the exit status. Without -crash, a crash or a sanitizer report fails the test.
proc wait_for_exit {node args} {
    set flags [kit::take_flags args {} -crash]
    set status [$node await_exit 60000]
    if {$status eq ""} {
        fail "[$node label] did not exit"
    }
    if {[dict get $flags -crash]} {
        $node forgive
    }
    kit::check_health $node
    return $status
}

proc kill {node} {
    kit::check_health $node
    if {[$node running]} {
        $node signal KILL
        wait_for_exit $node
    }
    return
}

# Ends the node with SIGTERM and returns its exit status.
proc stop {node} {
    # In this order: a CONT that reaches an exiting process cancels the stop that the leak checker waits for.
    resume $node
    $node signal TERM
    wait_for_exit $node
}

# restart NODE ?-kill? ?-empty? ?-nowait? ?OPTION VALUE ...?
# A running node is first stopped, or with -kill killed. The options are added to its config file.
proc restart {node args} {
    set flags [kit::take_flags args {} {-kill -empty -nowait}]
    if {[$node running] && ![dict get $flags -kill]} {
        stop $node
    }
    kill $node
    if {[dict get $flags -empty]} {
        foreach path [glob -directory [$node dir] *] {
            if {$path ni [list [$node config_file] [$node log_file]]} {
                file delete -force $path
            }
        }
    }
    if {[llength $args]} {
        append_file [$node config_file] \n[kit::config_lines $args]
    }
    $node launch
    if {![dict get $flags -nowait]} {
        wait_until_ready $node
    }
    return $node
}

# Leaks are reported only at a normal exit, so a sanitized node gets the chance to make one.
proc kit::retire {node} {
    try {
        if {[$node running] && ![$node is_redis] && [is_sanitized]} {
            resume $node
            $node disconnect
            catch {
                $node timeout 5000
                $node shutdown nosave now force
            }
            $node signal TERM
            $node await_exit 20000
        }
        kill $node
    } finally {
        $node destroy
    }
}

# The fields of an INFO reply, as a dictionary. The source is a node or a connection.
proc info_fields {source args} {
    set fields {}
    foreach {-> name value} [regexp -all -inline -line {^([^#:\r]+):([^\r]*)} [$source info {*}$args]] {
        dict set fields $name $value
    }
    return $fields
}

# One field of INFO, or "" if there is none.
proc info_field {source name {section everything}} {
    set fields [info_fields $source $section]
    if {[dict exists $fields $name]} {
        return [dict get $fields $name]
    }
}

proc config_value {source name} {
    lindex [$source config get $name] 1
}

proc wait_for_blocked {node count} {
    wait_for {[info_field $node blocked_clients clients] == $count}
}

# The lines of the current process's log that contain a match of the glob pattern.
proc log_lines {node pattern} {
    lsearch -all -inline -glob [split [$node log] \n] *$pattern*
}

# Waits for the COUNT-th such line, and returns it.
proc wait_for_log {node pattern {count 1}} {
    wait_for {[llength [log_lines $node $pattern]] >= $count} -message "the log of [$node label] lacks a line"
    lindex [log_lines $node $pattern] $count-1
}
