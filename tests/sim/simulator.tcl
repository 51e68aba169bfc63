# The simulator's own runs. `SIM_SEEDS` changes their number.

set simulator [build_path simulator]
set seeds [setting SIM_SEEDS [expr {[is_sanitized] ? 200 : 2000}]]

foreach world [output_of $simulator --list] {
    test "$seeds seeds keep every promise in the world '$world'" {
        set output [output_of $simulator --world $world --seeds $seeds]
        assert_match "$world: $seeds seeds, 0 failed*" $output
        foreach reached {promotions "elections lost" "failed saves" tilts} {
            assert_match "*  $reached: *" $output
        }
    }

    test "a seed of the world '$world' replays with the same trace" {
        set trace [output_of $simulator --world $world --trace 7]
        assert_match "*+monitor master group*faults end*" $trace
        assert_equal $trace [output_of $simulator --world $world --trace 7]
    }
}

test "the checks notice when disks lose what they said was saved" {
    lassign [run_program $simulator --world plain --seeds 200 --lying-disks] status output
    assert_equal 1 $status
    assert_match "*FAIL --world plain --trace *in epoch*" $output
}
