# The table of medians and ratios.

namespace eval bench {
    variable row "%-44s %-16s %10s %10s %10s %7s  %s"
    variable missed {}
    variable goals_met 0
}

proc median {values} {
    set sorted [lsort -real $values]
    set count [llength $sorted]
    expr {([lindex $sorted [expr {($count - 1) / 2}]] + [lindex $sorted [expr {$count / 2}]]) / 2.0}
}

proc bench::print_conditions {} {
    variable cores
    if {![catch {read_file /proc/cpuinfo} text] && [regexp -line {^model name\s*: (.*)} $text -> model]} {
        puts "Machine:  $model, [kit::core_count] cores, $::tcl_platform(os) $::tcl_platform(osVersion)"
    }
    puts "Build:    [regsub -all { +-[WID]\S+} [string trim [read_file [build_path settings]]] {}]"
    if {"redis" in $::bench::contenders} {
        puts "Redis:    [lrange [exec redis-server --version] 2 4]"
    }
    if {[llength $cores] < 2} {
        puts "Cores:    not pinned, which needs taskset and two cores"
    } else {
        puts "Cores:    server on [lindex $cores 0], load on [lindex $cores 1]"
    }
    puts "Workload: $::keys keys, medians of $::bench::rounds rounds. A ratio above 1 is in Redoubt's favour."
}

proc bench::print_heading {suite} {
    puts \n[format $::bench::row "== $suite" "" redoubt redis floor ratio goal]
}

proc bench::shown {value} {
    if {$value ne ""} {
        format [expr {abs($value) >= 1000 ? "%.0f" : abs($value) >= 10 ? "%.1f" : "%.2f"}] $value
    }
}

proc bench::more_is_better {metric} {
    regexp {(_per_second|_percent)$} $metric
}

proc bench::ratio {metric ours theirs} {
    if {$ours eq "" || $theirs eq "" || $ours <= 0 || $theirs <= 0} return
    expr {[more_is_better $metric] ? $ours / $theirs : $theirs / $ours}
}

# A goal is a ratio over Redis ("2x") or over the floor ("0.9xfloor"), or a bound on our own figure ("74").
# Returns "" when a figure that it needs is missing.
proc bench::meets {goal metric medians} {
    set ours [dict get $medians redoubt]
    if {[regexp {^(.*)x(floor)?$} $goal -> least floor]} {
        set ratio [ratio $metric $ours [dict get $medians [expr {$floor ne "" ? "floor" : "redis"}]]]
        return [expr {$ratio eq "" ? "" : $ratio >= $least}]
    }
    expr {$ours eq "" ? "" : [more_is_better $metric] ? $ours >= $goal : $ours <= $goal}
}

proc bench::judge {case metric medians goals} {
    set verdicts {}
    foreach {goal_metric goal} $goals {
        if {$goal_metric ne $metric || [set met [meets $goal $metric $medians]] eq ""} continue
        lappend verdicts "$goal [expr {$met ? "met" : "MISSED"}]"
        if {$met} {
            incr ::bench::goals_met
        } else {
            lappend ::bench::missed "$case: $metric $goal"
        }
    }
    join $verdicts ", "
}

proc bench::print_cases {samples goals} {
    dict for {case metrics} $samples {
        set label $case
        dict for {metric by_contender} $metrics {
            set medians [dict merge {redoubt "" redis "" floor ""} \
                [dict map {contender values} $by_contender {median $values}]]
            set ratio [ratio $metric [dict get $medians redoubt] [dict get $medians redis]]
            set cells [lmap value [dict values $medians] {shown $value}]
            puts [string trimright [format $::bench::row $label $metric {*}$cells \
                [expr {$ratio eq "" ? "" : [format %.2fx $ratio]}] [judge $case $metric $medians $goals]]]
            set label ""
        }
    }
}

proc bench::print_goals {} {
    variable missed
    puts "\n$::bench::goals_met goals met, [llength $missed] missed"
    foreach line $missed {
        puts "  $line"
    }
}
