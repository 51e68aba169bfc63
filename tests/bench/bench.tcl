# `make bench`: runs the files in suites/. docs/benchmarks.md has the method and the suites' vocabulary.

source [file join [file dirname [info script]] ../support/kit.tcl]
use measure
use report

proc give_up {message} {
    puts stderr "make bench: $message"
    exit 2
}

proc chosen_suites {} {
    set all [lmap path [lsort [glob [project_path tests/bench/suites/*.tcl]]] {file rootname [file tail $path]}]
    set chosen [string map {, " "} [setting SUITES $all]]
    foreach name $chosen {
        if {$name ni $all} {
            give_up "there is no suite '$name': SUITES takes [join $all {, }]"
        }
    }
    return $chosen
}

proc positive_setting {name default kind} {
    set value [setting $name $default]
    if {![string is $kind -strict $value] || $value <= 0} {
        give_up "$name must be a positive number, not '$value'"
    }
    return $value
}

proc chosen_contenders {} {
    set chosen [string map {, " "} [setting SERVERS {redoubt redis floor}]]
    foreach name $chosen {
        if {$name ni {redoubt redis floor}} {
            give_up "SERVERS takes redoubt, redis and floor, not '$name'"
        }
    }
    if {"redis" in $chosen && [auto_execok redis-server] eq ""} {
        puts "redis-server is not installed, so there is nothing to compare with."
        return [lsearch -all -inline -not $chosen redis]
    }
    return $chosen
}

chan configure stdout -buffering line
set suites [chosen_suites]
set keys [positive_setting KEYS 1000000 entier]
set bench::rounds [positive_setting ROUNDS 3 integer]
set bench::scale [positive_setting SCALE 1 double]
set bench::contenders [chosen_contenders]
bench::choose_cores
bench::print_conditions

set status 0
foreach suite $suites {
    bench::print_heading $suite
    try {
        scoped {source -encoding utf-8 [project_path tests/bench/suites/$suite.tcl]}
    } trap {TEST SKIPPED} {reason} {
        puts "skipped: $reason"
    } on error {message options} {
        puts "FAILED: [dict get $options -errorinfo]"
        set status 1
    }
}
bench::print_goals
exit $status
