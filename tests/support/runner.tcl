# The program behind ./runtest: builds, finds the test files, runs them in parallel and sums up.

source [file join [file dirname [info script]] basics.tcl]
source $kit::support/process.tcl

set usage {usage: ./runtest [OPTION ...] [FILE_OR_FOLDER ...]

Runs all tests, or those in the given files and folders: tests/commands, commands/strings,
tests/unit/dict_test.c.

  --only TEXT    only tests whose names contain TEXT (a glob pattern)
  --sanitize     build and test in build/asan, with AddressSanitizer and UBSan
  --no-skips     count a skipped test as failed
  --no-build     test what is already built
  --jobs N       files to run at once (default: twice the cores)
  --timeout S    seconds that one test may take (default 180, 0 for no limit)
  --repeat N     run each file N times
  --seed N       the seed of random tests (default 1)
  --keep         keep the servers' files and logs
  --verbose      print every test
  --list         list the files and stop

BUILD in the environment names the build folder.}

proc give_up {message} {
    puts stderr "runtest: $message"
    exit 2
}

proc parse_arguments {words} {
    array set ::option [list only "" jobs [expr {2 * [kit::core_count]}] timeout 180 repeat 1 \
        seed [setting TEST_SEED 1] sanitize 0 no-skips 0 no-build 0 keep 0 verbose 0 list 0 paths {}]
    while {[llength $words]} {
        set words [lassign $words word]
        set name [string range $word 2 end]
        switch -glob -- $word {
            --help - -h {puts $::usage; exit}
            --sanitize - --no-skips - --no-build - --keep - --verbose - --list {set ::option($name) 1}
            --only {set words [lassign $words ::option(only)]}
            --jobs - --timeout - --repeat - --seed {
                set words [lassign $words ::option($name)]
                if {![regexp {^(0|[1-9]\d*)$} $::option($name)] || !$::option(jobs) || !$::option(repeat)} {
                    give_up "$word needs a positive number, not '$::option($name)'"
                }
            }
            -* {give_up "unknown option $word; see ./runtest --help"}
            default {lappend ::option(paths) $word}
        }
    }
}

proc build {} {
    set command [list [setting MAKE make] -s -C $kit::root BUILD=[setting BUILD build] test-programs]
    if {![string match *-j* [setting MAKEFLAGS ""]]} {
        lappend command -j[kit::core_count]
    }
    if {$::option(sanitize)} {
        lappend command SANITIZE=address,undefined
    }
    if {[catch {exec {*}$command >@stdout 2>@stderr}]} {
        give_up "the build failed"
    }
}

# Both kinds of job are returned as a dictionary from the name to the commands that run it.
proc unit_jobs {} {
    set jobs {}
    foreach program [lsort [glob -nocomplain -types {f x} -directory [build_path] unit-tests*]] {
        if {[catch {exec $program --list} listing]} {
            give_up "$program cannot list its tests: $listing"
        }
        set variant [string range [file tail $program] [string length unit-tests] end]
        foreach {stem name} $listing {
            set job unit$variant/$stem
            if {$::option(only) eq ""} {
                dict set jobs $job [list [list $program $stem]]
            } elseif {[string match *$::option(only)* $name]} {
                dict lappend jobs $job [list $program $stem $name]
            }
        }
    }
    return $jobs
}

proc tcl_jobs {} {
    set jobs {}
    foreach path [lsort [glob -nocomplain -directory [project_path tests] */*.tcl]] {
        set folder [file tail [file dirname $path]]
        if {$folder ni {support tools bench} && ![string match *helpers.tcl $path]} {
            dict set jobs $folder/[file rootname [file tail $path]] \
                [list [list [info nameofexecutable] $kit::support/worker.tcl $path $::option(only)]]
        }
    }
    return $jobs
}

proc chosen_jobs {} {
    set all [dict merge [tcl_jobs] [unit_jobs]]
    if {![llength $::option(paths)]} {
        return $all
    }
    set chosen {}
    foreach path $::option(paths) {
        regsub {^(.*/)?tests(/|$)} [regsub {(\.tcl|\.c|/)$} $path ""] "" wanted
        set found [dict filter $all script {name commands} {
            set plain [regsub {^unit[^/]*} $name unit]
            expr {$wanted in [list "" $name $plain [file dirname $name] [file dirname $plain]]}
        }]
        # A bare file name counts only if no folder has that name.
        if {![dict size $found]} {
            set found [dict filter $all script {name commands} {expr {$wanted eq [file tail $name]}}]
        }
        if {![dict size $found] && $::option(only) eq ""} {
            give_up "no tests in $path; see ./runtest --list"
        }
        set chosen [dict merge $chosen $found]
    }
    return $chosen
}

proc recorded_times {} {
    if {[catch {dict merge [read_file [build_path test-times]]} times]} {
        return {}
    }
    return $times
}

# The files that took longest last time go first, so that none runs alone at the end.
proc make_queue {jobs} {
    set times [recorded_times]
    set queue {}
    dict for {name commands} $jobs {
        set ms [expr {[dict exists $times $name] ? [dict get $times $name] : 0}]
        foreach command $commands {
            lappend queue {*}[lrepeat $::option(repeat) [list $name $command $ms]]
        }
    }
    lsort -integer -decreasing -index 2 $queue
}

# One test file in its own process, whose output is read as it grows.
oo::class create Job {
    variable Name Process Reader Started Heard Current Notes Counts

    constructor {name command} {
        set Name $name
        set path $::env(SCRATCH)/job-[incr ::kit::serial].log
        set Process [kit::Process new $path $command]
        set Reader [open $path r]
        chan configure $Reader -encoding utf-8 -translation lf
        set Started [set Heard [now_ms]]
        set Current ""
        set Notes {}
        set Counts {ok 0 FAIL 0 skip 0}
    }

    destructor {
        $Process destroy
        close $Reader
    }

    # Returns whether the job has ended.
    method poll {} {
        set status [$Process status]
        my Read [expr {$status ne ""}]
        if {$status eq ""} {
            if {!$::option(timeout) || [now_ms] - $Heard < $::option(timeout) * 1000} {
                return 0
            }
            my Abort "timed out after $::option(timeout) s"
        } elseif {$status != 0 && ($Current ne "" || [llength $Notes] || ![dict get $Counts FAIL])} {
            my Abort "the test process ended with status $status"
        } elseif {$Current ne ""} {
            my Abort "the test process ended in the middle of the test"
        }
        my Finish
        return 1
    }

    method Read {to_the_end} {
        while 1 {
            set position [tell $Reader]
            if {[gets $Reader line] < 0 || ([eof $Reader] && !$to_the_end)} {
                seek $Reader $position
                return
            }
            if {![regexp {^(start|ok|FAIL|skip) \S+ (.*)$} $line -> verdict test]} {
                lappend Notes $line
            } elseif {$verdict eq "start"} {
                set Current $test
                set Heard [now_ms]
            } else {
                my Record $verdict $test
            }
        }
    }

    method Abort {reason} {
        lappend Notes "  $reason"
        my Record FAIL [expr {$Current ne "" ? $Current : "(the file as a whole)"}]
    }

    method Record {verdict test} {
        # No package mends what the system forbids.
        if {$verdict eq "skip" && $::option(no-skips) && ![string match "*this system forbids *" $Notes]} {
            set verdict FAIL
            lappend Notes "  skipped, which --no-skips forbids"
        }
        dict incr Counts $verdict
        dict incr ::totals $verdict
        if {$verdict eq "FAIL"} {
            lappend ::failures "$Name: $test"
        }
        if {$verdict ne "ok" || $::option(verbose) || [llength $Notes]} {
            puts [join [list "$verdict $Name: $test ([expr {[now_ms] - $Heard}] ms)" {*}$Notes] \n]
        }
        set Current ""
        set Notes {}
        set Heard [now_ms]
    }

    method Finish {} {
        if {[llength $Notes]} {
            puts [join $Notes \n]
        }
        if {[tcl::mathop::+ {*}[dict values $Counts]]} {
            dict set ::times $Name [expr {[now_ms] - $Started}]
            puts [format "%-4s %-44s %4d passed %6.1f s" [expr {[dict get $Counts FAIL] ? "FAIL" : "ok"}] \
                $Name [dict get $Counts ok] [expr {[dict get $::times $Name] / 1000.0}]]
        }
    }
}

proc run_all {queue} {
    set running {}
    while {[llength $queue] || [llength $running]} {
        while {[llength $queue] && [llength $running] < $::option(jobs)} {
            set queue [lassign $queue next]
            lappend running [Job new {*}[lrange $next 0 1]]
        }
        sleep 20
        set running [lmap job $running {
            if {[$job poll]} {
                $job destroy
                continue
            }
            set job
        }]
    }
}

proc sum_up {} {
    if {[dict size $::times] > 5} {
        puts "\nSlowest files:"
        foreach {name ms} [lrange [lsort -stride 2 -index 1 -integer -decreasing $::times] 0 9] {
            puts [format "%8.1f s  %s" [expr {$ms / 1000.0}] $name]
        }
    }
    if {[llength $::failures]} {
        puts "\nFailed, with --seed $::option(seed):\n  [join $::failures "\n  "]"
    }
    if {$::option(keep)} {
        puts "\nThe files are in $::env(SCRATCH)"
    }
    dict with ::totals {}
    if {$ok + $FAIL + $skip == 0} {
        give_up "no test matches"
    }
    puts "\n$ok passed, $FAIL failed, $skip skipped"
    return [expr {$FAIL > 0}]
}

parse_arguments $argv
if {$option(sanitize)} {
    set env(BUILD) [setting BUILD build/asan]
}
if {!$option(no-build)} {
    build
}
set jobs [chosen_jobs]
if {$option(list)} {
    puts [join [dict keys $jobs] \n]
    exit
}
if {$option(keep)} {
    write_file $env(SCRATCH)/keep ""
}
set env(TEST_SEED) $option(seed)
set env(UBSAN_OPTIONS) [setting UBSAN_OPTIONS print_stacktrace=1]
cd $kit::root
chan configure stdout -buffering line
set totals {ok 0 FAIL 0 skip 0}
set failures {}
set times {}
run_all [make_queue $jobs]
if {$option(only) eq ""} {
    catch {write_file [build_path test-times] [dict merge [recorded_times] $times]}
}
exit [sum_up]
