# worker.tcl FILE PATTERN
# Runs the tests of one file whose names match. Prints "start", "ok", "FAIL" and "skip" lines in the form
# of the C unit tests, each after its explanation, if any.

source [file join [file dirname [info script]] kit.tcl]

namespace eval kit {
    variable file [lindex $argv 0]
    variable pattern [lindex $argv 1]
    variable before_each {}
}

proc kit::report {verdict name {explanation ""}} {
    if {$explanation ne ""} {
        puts "  [string map {\n "\n  "} $explanation]"
    }
    puts "$verdict - [string map {\n " "} $name]"
}

proc kit::explain {message options} {
    set trace [dict get $options -errorinfo]
    regsub {\n    \("uplevel" body line (\d+)\)\n    invoked from within\n"uplevel #0 \$script".*} $trace \
        "\n    (line \\1 of the test)" trace
    # The kit's own frames say nothing about the failure.
    set own {fail|assert\w*|wait_for|kit::mismatch|::kit::\w+}
    regsub "\n    while executing\n\"throw .*\\((?:procedure|class) \"(?:$own)\"\[^\n\]*" $trace "" trace
    if {[string first $message $trace] != 0} {
        return $message\n$trace
    }
    return $trace
}

proc kit::log_tails {} {
    join [lmap node $::kit::nodes {
        string cat "--- log of [$node label]\n" [last_lines [$node log] [setting TEST_LOG_LINES 15]]
    }] \n
}

# Runs the scripts in a new scope. Returns the verdict and its explanation.
proc kit::attempt {scripts} {
    set verdict ok
    set notes {}
    open_scope
    try {
        foreach script $scripts {
            uplevel #0 $script
        }
    } trap {TEST SKIPPED} {reason} {
        set verdict skip
        lappend notes $reason
    } on error {message options} {
        set verdict FAIL
        lappend notes [explain $message $options] [log_tails]
        # A node that is crashing needs a moment to finish its report.
        sleep 200
    } on return {} {}
    catch heal
    set problems [concat [close_scope] [tend_shared_nodes $verdict]]
    if {[llength $problems]} {
        set verdict FAIL
    }
    list $verdict [string trim [join [concat $notes $problems] \n]]
}

# Keeps one test's failure from failing the tests that use the same nodes after it.
proc kit::tend_shared_nodes {verdict} {
    set problems {}
    foreach node $::kit::nodes {
        if {$verdict eq "FAIL"} {
            $node disconnect
        }
        if {[catch {check_health $node} trouble]} {
            lappend problems $trouble
            catch {restart $node}
        }
    }
    return $problems
}

proc before_each {script} {
    set kit::before_each $script
}

proc test {name body} {
    if {$name ne $kit::pattern && ![string match *$kit::pattern* $name]} return
    kit::report start $name
    expr {srand([test_seed])}
    lassign [kit::attempt [list $kit::before_each $body]] verdict explanation
    kit::report $verdict $name $explanation
}

chan configure stdout -buffering line -encoding utf-8
lassign [kit::attempt [list [list source -encoding utf-8 $kit::file]]] verdict explanation
if {$verdict ne "ok"} {
    kit::report $verdict "(outside the tests)" $explanation
}
