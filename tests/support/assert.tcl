# Assertions, waits and skips.

proc fail {message} {
    throw {TEST FAILED} $message
}

proc skip {reason} {
    throw {TEST SKIPPED} $reason
}

proc kit::printable {text {limit 600}} {
    set shown ""
    foreach character [split [string range $text 0 $limit-1] ""] {
        scan $character %c code
        if {$code >= 32 && $code < 127} {
            append shown $character
        } elseif {$code == 10 || $code == 13} {
            append shown [string map {\n \\n \r \\r} $character]
        } else {
            append shown [format {\x%02x} $code]
        }
    }
    if {[string length $text] > $limit} {
        append shown "... ([string length $text] bytes)"
    }
    return $shown
}

proc kit::mismatch {wanted expected actual note} {
    fail [string trimleft "$note\n$wanted: [printable $expected]\n     got: [printable $actual]"]
}

# The values of the plain variables that an expression names, for a failure's message.
proc kit::variables_in {expression level} {
    set shown ""
    foreach {-> name} [regexp -all -inline {\$(\w+)} $expression] {
        upvar #$level $name value
        if {[info exists value] && ![array exists value] && ![info object isa object $value]} {
            append shown "\n$name = [printable $value]"
        }
    }
    return $shown
}

proc assert {condition {note ""}} {
    if {![uplevel 1 [list expr $condition]]} {
        set values [kit::variables_in $condition [expr {[info level] - 1}]]
        fail [string trimleft "$note\nnot true: [string trim $condition]$values"]
    }
}

proc assert_equal {expected actual {note ""}} {
    if {$expected ne $actual} {
        kit::mismatch expected $expected $actual $note
    }
}

# Compares as lists, at every depth, so that the expected value may be laid out freely.
proc assert_list {expected actual {note ""}} {
    if {![kit::same_list $expected $actual]} {
        kit::mismatch expected $expected $actual $note
    }
}

proc kit::same_list {left right} {
    if {$left eq $right} {
        return 1
    }
    if {![string is list $left] || ![string is list $right] || [llength $left] != [llength $right]} {
        return 0
    }
    if {[lindex $left 0] eq $left && [lindex $right 0] eq $right} {
        return 0
    }
    foreach one $left other $right {
        if {![same_list $one $other]} {
            return 0
        }
    }
    return 1
}

proc assert_same_members {expected actual {note ""}} {
    assert_equal [lsort $expected] [lsort $actual] $note
}

proc assert_match {pattern actual {note ""}} {
    if {![string match $pattern $actual]} {
        kit::mismatch " pattern" $pattern $actual $note
    }
}

proc assert_no_match {pattern actual {note ""}} {
    if {[string match $pattern $actual]} {
        kit::mismatch "unwanted" $pattern $actual $note
    }
}

proc assert_between {low high actual {note ""}} {
    if {![string is double -strict $actual] || $actual < $low || $actual > $high} {
        kit::mismatch expected "$low to $high" $actual $note
    }
}

# The script must raise an error that equals or matches the pattern. Returns the error's text.
proc assert_error {pattern script} {
    try {
        uplevel 1 $script
    } trap {TEST SKIPPED} {reason} {
        skip $reason
    } on error {message} {
        if {$message ne $pattern && ![string match $pattern $message]} {
            kit::mismatch "   error" $pattern $message [string trim $script]
        }
        return $message
    } on ok {result} {
        kit::mismatch "   error" $pattern $result "no error from: [string trim $script]"
    }
}

# wait_for CONDITION ?-timeout MS? ?-message TEXT?
# Error replies and lost connections count as "not yet".
proc wait_for {condition args} {
    set flags [kit::take_flags args {-timeout 30000 -message ""}]
    if {[llength $args]} {
        error "usage: wait_for CONDITION ?-timeout MS? ?-message TEXT?"
    }
    set deadline [expr {[now_ms] + [dict get $flags -timeout]}]
    for {set pause 2} {1} {set pause [expr {min($pause * 2, 40)}]} {
        set late [expr {[now_ms] > $deadline}]
        set problem ""
        try {
            if {[uplevel 1 [list expr $condition]]} return
        } trap REPLY {problem} {} trap CONNECTION {problem} {}
        if {$late} break
        sleep $pause
    }
    set message "[dict get $flags -message]\nstill not true after [dict get $flags -timeout] ms: "
    append message [string trim $condition] [kit::variables_in $condition [expr {[info level] - 1}]]
    if {$problem ne ""} {
        append message "\nlast error: $problem"
    }
    fail [string trimleft $message]
}

# The condition must hold whenever it is looked at during the time.
proc assert_stays {ms condition} {
    set deadline [expr {[now_ms] + $ms}]
    while {[now_ms] < $deadline} {
        uplevel 1 [list assert $condition]
        sleep 20
    }
    uplevel 1 [list assert $condition]
}

# The path of an installed program, or a skip.
proc need_program {name} {
    set path [lindex [auto_execok $name] 0]
    if {$path eq ""} {
        skip "$name is not installed"
    }
    return $path
}

# The value of an environment variable, or a skip.
proc need_setting {name} {
    if {[setting $name ""] eq ""} {
        skip "$name is not set"
    }
    setting $name ""
}
