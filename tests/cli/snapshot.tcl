use helpers

foreach {kind flags} {Redoubt {} Redis -redis} {
    foreach diskless {yes no} {
        test "--rdb fetches a snapshot from $kind with repl-diskless-sync $diskless" {
            set source [start_server {*}$flags repl-diskless-sync $diskless]
            $source debug populate 20000
            set dir [temp_dir]
            assert_equal "Wrote * bytes to $dir/dump.rdb" [regsub {\d+} [cli $source --rdb $dir/dump.rdb] *]
            assert_equal [list $dir/dump.rdb] [glob -directory $dir *]
            assert_equal [$source debug digest] [[start_server -dir $dir] debug digest]
        }
    }
}

test "a refused --rdb leaves the old file alone" {
    set locked [start_server requirepass secret]
    set dir [temp_dir]
    write_file $dir/dump.rdb old
    assert_run 1 "Fetching the snapshot: NOAUTH*" [run_program $cli -p [$locked port] --rdb $dir/dump.rdb]
    assert_equal [list $dir/dump.rdb] [glob -directory $dir *]
    assert_equal old [read_file $dir/dump.rdb]
}

test "an interrupted --rdb leaves no file of its own" {
    set source [start_server repl-diskless-sync-delay 1000]
    set dir [temp_dir]
    write_file $dir/dump.rdb old
    set fetch [spawn $cli -p [$source port] --rdb $dir/dump.rdb]
    wait_for {[llength [glob -directory $dir *]] == 2}
    $fetch signal TERM
    assert_equal 143 [$fetch wait 30000]
    assert_equal [list $dir/dump.rdb] [glob -directory $dir *]
    assert_equal old [read_file $dir/dump.rdb]
}
