# The loss checker can fail: each of these faults in the rules of synchronous mode must lose a write.

foreach bug {no-fence offsets-only restarted-witness} {
    test "the planted bug '$bug' is caught" {
        set output ""
        for {set first 1} {$first < 10000 && ![string match "*a write was lost*" $output]} {incr first 50} {
            lassign [run_program env SIM_PLANT=$bug [build_path simulator] --world synchronous \
                --first $first --seeds 50] status output
        }
        assert_match "*a write was lost*" $output
    }
}
