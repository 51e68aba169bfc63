# Paths, files, options and waiting: what the runner, the tests, the benchmarks and `make run` all use.

namespace eval kit {
    variable support [file dirname [file normalize [info script]]]
    variable root [file dirname [file dirname $support]]
    variable serial 0
    variable wakeups
}

proc setting {name default} {
    if {[info exists ::env($name)] && $::env($name) ne ""} {
        return $::env($name)
    }
    return $default
}

proc project_path {args} {
    file join $kit::root {*}$args
}

proc build_path {args} {
    file join $kit::root [setting BUILD build] {*}$args
}

proc read_file {path} {
    set channel [open $path rb]
    try {read $channel} finally {close $channel}
}

proc write_file {path bytes} {
    set channel [open $path wb]
    try {puts -nonewline $channel $bytes} finally {close $channel}
    return $path
}

proc append_file {path bytes} {
    set channel [open $path ab]
    try {puts -nonewline $channel $bytes} finally {close $channel}
}

proc now_ms {} {
    clock milliseconds
}

# Unlike `after`, this keeps serving sockets and timers.
proc sleep {ms} {
    kit::await {} $ms
    return
}

# Serves events until the channel, if any, is readable. Returns 0 if the time ran out first.
proc kit::await {channel ms} {
    set flag ::kit::wakeups([incr ::kit::serial])
    set timer [after [expr {max(0, int($ms))}] [list set $flag 0]]
    if {$channel ne ""} {
        chan event $channel readable [list set $flag 1]
    }
    vwait $flag
    after cancel $timer
    if {$channel ne "" && $channel in [chan names]} {
        chan event $channel readable {}
    }
    set readable [set $flag]
    unset $flag
    return $readable
}

# Takes leading "-name value" pairs off the list in the caller's variable, and returns them over `defaults`.
# Names in `switches` take no value and become 0 or 1.
proc kit::take_flags {list_name defaults {switches {}}} {
    upvar 1 $list_name words
    set flags $defaults
    foreach name $switches {
        dict set flags $name 0
    }
    while {[regexp {^-[a-z][a-z-]*$} [lindex $words 0] name]} {
        if {$name in $switches} {
            dict set flags $name 1
            set words [lrange $words 1 end]
        } elseif {[dict exists $defaults $name] && [llength $words] > 1} {
            dict set flags $name [lindex $words 1]
            set words [lrange $words 2 end]
        } else {
            error "unknown or incomplete flag $name: expected [join [dict keys $flags] {, }]"
        }
    }
    return $flags
}

proc kit::last_lines {text count} {
    join [lrange [split [string trimright $text \n] \n] end-[expr {$count - 1}] end] \n
}

proc kit::core_count {} {
    foreach command {nproc {getconf _NPROCESSORS_ONLN}} {
        if {![catch {exec {*}$command} count]} {
            return $count
        }
    }
    return 1
}
