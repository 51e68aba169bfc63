# What a test starts belongs to the test, and what a file starts outside its tests belongs to the file.
# A scope undoes it all in reverse order.

namespace eval kit {
    variable scopes {{}}
}

# Runs the command, at the global level, when the current test or file ends.
proc defer {args} {
    lset kit::scopes end [linsert [lindex $kit::scopes end] 0 $args]
    return
}

proc kit::open_scope {} {
    lappend ::kit::scopes {}
}

# Returns the errors that the deferred commands raised.
proc kit::close_scope {} {
    variable scopes
    set problems {}
    while {[llength [lindex $scopes end]]} {
        lset scopes end [lassign [lindex $scopes end] command]
        if {[catch {uplevel #0 $command} message]} {
            lappend problems $message
        }
    }
    set scopes [lrange $scopes 0 end-1]
    return $problems
}

# Runs the script in a scope of its own, such as one round of a loop.
proc scoped {script} {
    kit::open_scope
    catch {uplevel 1 $script} result options
    set problems [kit::close_scope]
    if {[llength $problems]} {
        fail [join [linsert $problems 0 $result] \n]
    }
    dict incr options -level
    return -options $options $result
}

proc kit::own {object} {
    defer apply {{object} {
        if {[info object isa object $object]} {
            $object destroy
        }
    }} $object
    return $object
}

proc temp_dir {} {
    set path [file join $::env(SCRATCH) [pid]-[incr kit::serial]]
    file mkdir $path
    if {![file exists $::env(SCRATCH)/keep]} {
        defer file delete -force $path
    }
    return $path
}

proc kit::sanitizer_report {output} {
    if {[regexp -indices {==\d+==ERROR: |WARNING: \w+Sanitizer|[^\n]*:\d+: runtime error: } $output found]} {
        return [join [lrange [split [string range $output [lindex $found 0] end] \n] 0 70] \n]
    }
}

proc is_sanitized {} {
    expr {[file exists [build_path settings]] && [string match *-fsanitize=* [read_file [build_path settings]]]}
}

# Starts a program in the background. The result has the methods of kit::Process.
proc spawn {args} {
    kit::own [kit::Process new [temp_dir]/output $args]
}

# run_program ?-timeout MS? PROGRAM ?ARGUMENT ...?
# Returns the exit status and the output, with standard error mixed in.
proc run_program {args} {
    set timeout [dict get [kit::take_flags args {-timeout 100000}] -timeout]
    scoped {
        set process [spawn {*}$args]
        set status [$process wait $timeout]
        set output [$process output]
    }
    if {$status eq ""} {
        fail "$args still ran after $timeout ms:\n[kit::last_lines $output 30]"
    }
    if {[set report [kit::sanitizer_report $output]] ne ""} {
        fail "$args has a sanitizer report:\n$report"
    }
    list $status $output
}

# Like run_program, but the program must succeed. Returns its output without the last line ending.
proc output_of {args} {
    lassign [run_program {*}$args] status output
    if {$status != 0} {
        fail "$args ended with status $status:\n[kit::last_lines $output 60]"
    }
    string trimright $output \n
}
