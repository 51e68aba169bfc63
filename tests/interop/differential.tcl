# Sends the same random commands to Redoubt and to Redis, and compares the replies and the final contents.
# DIFFERENTIAL_ROUNDS sets how many sequences each family gets.
use workload_helpers
use comparison_helpers

# The limit keeps a spoiled offset from asking for 512 MB; the rate ends Redis's short waits on time.
set reference [start_server -redis proto-max-bulk-len 1mb hz 500]
set subject [start_server proto-max-bulk-len 1mb]

proc prepared {steps} {
    lmap step $steps {concat {*}[lmap command $step {list {*}[comparison::preparation $command] $command}]}
}

proc mismatch_in {setup steps} {
    foreach server [list $::reference $::subject] {
        $server pipeline $setup
    }
    set mismatch [comparison::first_mismatch $::reference $::subject [prepared $steps]]
    if {[comparison::is_known_divergence $mismatch]} {
        return ""
    }
    if {$mismatch eq ""} {
        set mismatch [comparison::first_mismatch $::reference $::subject [comparison::content_readers $::reference]]
    }
    return $mismatch
}

# Drops ever smaller runs of steps, until the mismatch needs every one that is left.
proc shortest_failing {setup steps} {
    set run [llength $steps]
    while 1 {
        set run [expr {($run + 1) / 2}]
        set before [llength $steps]
        for {set at [expr {$before - $run}]} {$at >= 0} {incr at -$run} {
            set shorter [lreplace $steps $at [expr {$at + $run - 1}]]
            if {[mismatch_in $setup $shorter] ne ""} {
                set steps $shorter
            }
        }
        if {$run <= 1 && [llength $steps] == $before} {
            return $steps
        }
    }
}

# The seed also picks the protocol and the thresholds. Returns the number of commands.
proc check_sequence {family seed} {
    set protocol [expr {2 + $seed % 2}]
    set tiny [expr {$seed / 2 % 2}]
    set setup [list reset flushall [list config set {*}[workload::encoding_options $tiny]] [list hello $protocol]]
    set steps [workload::sequence $seed $family 300]
    set mismatch [mismatch_in $setup $steps]
    if {$mismatch eq ""} {
        return [llength [concat {*}$steps]]
    }
    set steps [shortest_failing $setup $steps]
    set again [mismatch_in $setup $steps]
    set report "seed $seed, RESP$protocol, [expr {$tiny ? "tiny" : "default"}] thresholds:\n"
    foreach command [concat {*}[prepared $steps]] {
        append report "    [comparison::readable_command $command]\n"
    }
    fail $report[comparison::describe [expr {$again ne "" ? $again : $mismatch}]]
}

set rounds [setting DIFFERENTIAL_ROUNDS 8]
foreach family $workload::families {
    test "$family: replies and contents are Redis's" {
        set commands 0
        for {set round 0} {$round < $rounds} {incr round} {
            incr commands [check_sequence $family [expr {[test_seed] + $round}]]
        }
        assert {$commands >= 250 * $rounds}
    }
}

test "a difference is found, and cut down to the steps that cause it" {
    $subject config set proto-max-bulk-len 2mb
    defer $subject config set proto-max-bulk-len 1mb
    set steps [linsert [workload::sequence 1 strings 20] 7 {{setrange wide 1500000 x}}]
    assert_equal {{{setrange wide 1500000 x}}} [shortest_failing {reset flushall} $steps]
}

# Scores with many digits are left out, because Redis 7.0 hashes a longer text for them than 7.2 does.
test "DEBUG DIGEST is Redis's" {
    set steps [concat {*}[lmap family {strings lists hashes sets streams} {
        lsearch -all -inline -not -regexp [workload::sequence [test_seed] $family 200] {geo|xsetid|z[a-z]+ }
    }]]
    lappend steps {{zadd scores 1.5 a -inf b 3 c}} {{debug digest}} {{debug digest-value scores missing}}
    assert_equal "" [mismatch_in {reset flushall} $steps]
}
