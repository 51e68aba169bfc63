# Seeds, and what the fuzzers found, run through their targets again.

foreach folder [lsort [glob -nocomplain -directory [project_path tests/fuzz/inputs] *]] {
    test "the target [file tail $folder] survives its kept inputs" {
        set inputs [lsort [glob -directory $folder *]]
        assert_match "*replaying [lindex $inputs end]*" [output_of [build_path replay-[file tail $folder]] {*}$inputs]
    }
}
