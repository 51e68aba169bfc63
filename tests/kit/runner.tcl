# The worker's verdicts and its cleaning up.

proc worker_on {script} {
    list [info nameofexecutable] [project_path tests/support/worker.tcl] [write_file [temp_dir]/t.tcl $script] ""
}

proc verdicts {output} {
    regexp -all -inline -line {^(?:ok|FAIL|skip)(?= )} $output
}

test "each test gets its own verdict" {
    assert_equal {FAIL skip ok FAIL} [verdicts [output_of {*}[worker_on {
        test one {assert_equal 1 2}
        test two {need_program no-such-program}
        test three {assert_equal 1 1}
        error "outside"
    }]]]
}

test "a crash fails the test, and the shared server is started again" {
    need_program redis-server
    set output [output_of {*}[worker_on {
        set server [start_server -redis crash-log-enabled no crash-memcheck-enabled no]
        test crash {
            send_signal $server USR2
            wait_for {![$server running]}
        }
        test after {assert_equal PONG [$server ping]}
    }]]
    assert_equal {FAIL ok} [verdicts $output]
    assert_match "*ended with status*Ready to accept*" $output
}

test "a sanitizer report fails the test" {
    assert_error "*sanitizer report*detected memory leaks*" {
        run_program echo ==1==ERROR: LeakSanitizer: detected memory leaks
    }
}

test "a paused server does not outlive a killed worker" {
    need_program redis-server
    set worker [spawn {*}[worker_on {
        set server [start_server -redis]
        pause $server
        puts "port [$server port] is paused"
        sleep 100000
    }]]
    wait_for {[regexp {port (\d+) is paused} [$worker output] -> port]}
    assert {![kit::ports::is_free $port]}
    $worker signal KILL
    wait_for {[kit::ports::is_free $port]}
}

test "a program's arguments arrive as they are" {
    assert_equal {[<a][>b][|][][= c][&]} [output_of printf {[%s]} <a >b | "" "= c" &]
}

test "a folder's name picks that folder alone, and a bare file name picks the file" {
    set list [list [project_path runtest] --no-build --list]
    assert_equal commands [lsort -unique [lmap job [output_of {*}$list tests/commands] {file dirname $job}]]
    assert_equal kit/partitions [lsearch -inline [output_of {*}$list partitions] kit/*]
}
