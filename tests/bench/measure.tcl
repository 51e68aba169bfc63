# What a suite is written with: rounds, pinned servers, load and figures.

namespace eval bench {
    variable cores {}
    variable round 0
    # The parts into which an interleaved benchmark cuts a measurement.
    variable slices 10
    # case -> metric -> contender -> values, for the present `benchmark`
    variable samples {}
}

proc bench::choose_cores {} {
    variable cores
    if {[catch {exec taskset -cp [pid]} text]} return
    foreach {-> first last} [regexp -all -inline {(\d+)(?:-(\d+))?} [lindex [split $text :] end]] {
        for {set core $first} {$core <= ($last eq "" ? $first : $last)} {incr core} {
            lappend cores $core
        }
    }
}

# The words that pin a command. The role is server, load or other; `other` shares the load's core if it must.
proc pinned {role} {
    set count [llength $bench::cores]
    if {$count < 2} return
    list taskset -c [lindex $bench::cores [expr {min([lsearch {server load other} $role], $count - 1)}]]
}

# benchmark NAME ?-floor? ?-interleaved? ?-goals {METRIC GOAL ...}? SCRIPT
# Runs the script once a round for each contender, named in $contender, and prints what it recorded.
proc benchmark {name args} {
    set flags [kit::take_flags args {-goals {}} {-floor -interleaved}]
    if {![string match -nocase *[setting ONLY ""]* $name]} return
    set order [lmap each $bench::contenders {
        if {$each eq "floor" && ![dict get $flags -floor]} continue
        set each
    }]
    set bench::samples {}
    set bench::name $name
    for {set bench::round 1} {$bench::round <= $bench::rounds} {incr bench::round} {
        if {[dict get $flags -interleaved]} {
            scoped {bench::interleave $order [lindex $args 0]}
        } else {
            foreach ::contender $order {
                uplevel 1 [list scoped [lindex $args 0]]
            }
        }
        set order [lreverse $order]
    }
    bench::print_cases $bench::samples [dict get $flags -goals]
}

# Runs the script for all contenders at once, each with a copy of the global variables. They change over in
# `measure`, so often that the machine's speed has no time to drift.
proc bench::interleave {order script} {
    set names [lmap name [info globals] {expr {[info exists ::$name] && ![array exists ::$name] ? $name : [continue]}}]
    foreach ::contender $order {
        coroutine ::bench::run_of_$::contender apply [list $names $script] {*}[lmap name $names {set ::$name}]
    }
    while {[llength [info commands ::bench::run_of_*]]} {
        foreach ::contender $order {
            if {[llength [info commands ::bench::run_of_$::contender]]} ::bench::run_of_$::contender
        }
    }
}

# record ?-as DETAIL? METRIC VALUE ...
proc record {args} {
    set detail [dict get [kit::take_flags args {-as ""}] -as]
    set case [string trimright "$bench::name, $detail" ", "]
    foreach {metric value} $args {
        set values {}
        if {[dict exists $bench::samples $case $metric $::contender]} {
            set values [dict get $bench::samples $case $metric $::contender]
        }
        dict set bench::samples $case $metric $::contender [lappend values $value]
    }
}

# The flag that makes start_server and start_sentinel start the present contender.
proc contender_flag {} {
    expr {$::contender eq "redis" ? "-redis" : ""}
}

# bench_server ?-core ROLE? ?OPTION VALUE ...?
proc bench_server {args} {
    set pin [pinned [dict get [kit::take_flags args {-core server}] -core]]
    if {$::contender ne "floor"} {
        return [start_server {*}[contender_flag] -wrapper $pin {*}$args]
    }
    set port [free_port]
    set process [spawn {*}$pin [build_path bench-floor] $port]
    wait_for {[[connect_to 127.0.0.1 $port] ping] eq "OK"}
    oo::objdefine $process method port {} [list return $port]
    return $process
}

# generate SERVER ?FLAG ...? COMMAND
# Runs the load generator and returns its figures.
proc generate {server args} {
    set flags [kit::take_flags args [list -connections 50 -depth 32 -requests $::keys -keys $::keys -subscribers 0]]
    set options [concat {*}[lmap {name value} $flags {list -$name $value}]]
    output_of -timeout 3600000 {*}[pinned load] [build_path bench-load] --port [$server port] \
        --cpu-of [$server pid] --seed [expr {$bench::round * 1000 + [incr bench::loads($::contender)]}] \
        {*}$options {*}[lindex $args 0]
}

# fill SERVER ?-count N? COMMAND
# Runs the command once for each key, in order.
proc fill {server args} {
    set count [dict get [kit::take_flags args [list -count $::keys]] -count]
    if {$::contender ne "floor"} {
        generate $server -connections 4 -requests $count -keys $count [lindex $args 0]
    }
}

# measure SERVER ?-as DETAIL? ?-misses? ?FLAG ...? COMMAND
# Records throughput, server CPU and p99. A null reply is a mistake in the suite, unless -misses allows it.
proc measure {server args} {
    set flags [kit::take_flags args [list -as "" -connections 50 -depth 32 -requests 2000000 -keys $::keys \
        -subscribers 0] -misses]
    set interleaved [expr {[info coroutine] ne ""}]
    set count [expr {$interleaved ? $bench::slices : 1}]
    dict set flags -requests [expr {max(1, entier([dict get $flags -requests] * $bench::scale / $count))}]
    set slices [lmap slice [lrepeat $count {}] {
        if {$interleaved} yield
        generate $server {*}[dict remove $flags -as -misses] [lindex $args 0]
    }]
    if {![dict get $flags -misses]} {
        assert_equal 0 [tcl::mathop::+ {*}[bench::column $slices nulls]] "null replies"
    }
    set seconds_each [lmap rate [bench::column $slices ops_per_second] {expr {1.0 / $rate}}]
    set figures [list ops_per_second [expr {1 / [bench::mean $seconds_each]}] \
        cpu_ns [bench::mean [bench::column $slices cpu_ns]] p99_us [median [bench::column $slices p99_us]]]
    record -as [dict get $flags -as] {*}$figures
    return $figures
}

proc bench::column {rows name} {
    lmap row $rows {dict get $row $name}
}

proc bench::mean {values} {
    expr {[tcl::mathop::+ {*}$values] / double([llength $values])}
}

# The field VmHWM gives the peak, where the system keeps it.
proc resident_bytes {server {field VmRSS}} {
    if {[catch {read_file /proc/[$server pid]/status} status]} {
        return [expr {[exec ps -o rss= -p [$server pid]] * 1024}]
    }
    regexp "$field:\\s*(\\d+)" $status -> kilobytes
    expr {$kilobytes * 1024}
}

# Fills the server with the command, and records by how much each of the $keys items made it grow.
proc measure_memory {server command} {
    set before [resident_bytes $server]
    fill $server $command
    # Background work is over once memory rests: a rehash, and the freeing of the connections' buffers.
    set used 0
    while {abs([set earlier $used] - [set used [info_field $server used_memory]]) > $used / 1000} {
        sleep 1500
    }
    record bytes_per_key [expr {double([resident_bytes $server] - $before) / $::keys}]
}
