use helpers

proc lines_of {path} {
    expr {[file exists $path] ? [split [string trim [read_file $path]] \n] : ""}
}

test "a notification script gets the event as two arguments, untouched by a shell" {
    set out [temp_dir]/out
    set script [write_script "printf '%s|%s|%s\\n' \$# \"\$1\" \"\$2\" >>$out"]
    set address [nowhere]
    set name {$(id);`id`*}
    start_sentinel -config "sentinel monitor $name $address 2
        sentinel down-after-milliseconds $name 50
        sentinel notification-script $name $script"
    wait_for {"2|+sdown|master $name $address" in [lines_of $out]}
}

test "a script inherits no socket, file or ignored signal" {
    if {![file isdirectory /proc/self/fd]} {
        skip "needs /proc"
    }
    set out [temp_dir]/out
    set script [write_script "grep SigIgn /proc/\$\$/status >$out.part; ls -l /proc/\$\$/fd >>$out.part
        mv $out.part $out"]
    start_watcher [[start_server] address] "sentinel notification-script mymaster $script
        sentinel state-config-file state" -wrapper {sh -c {exec "$@" 7</dev/zero} sh}
    wait_for {[file exists $out]}
    assert_match "SigIgn:*0000000\n*" [read_file $out]
    assert_equal {} [regexp -all -inline -line { (?:[3-9]|\d\d+) -> .*(?:socket|inode|pipe|lock|zero).*} [read_file $out]]
}

test "the client-reconfig script runs on the leader and on the observers" {
    set out [temp_dir]/out
    set group [start_steady_group -direct -replicas 1 \
        -sentinel-config "sentinel client-reconfig-script mymaster [write_script "echo \"\$@\" >>$out"]"]
    set move "start [[$group primary] address] [[$group replica 0] address]"
    [$group sentinel 0] sentinel failover mymaster
    wait_for {[llength [lines_of $out]] == 3}
    assert_same_members [list "mymaster leader $move" {*}[lrepeat 2 "mymaster observer $move"]] [lines_of $out]
}

set s [start_watcher [nowhere] "sentinel deny-scripts-reconfig no\nsentinel down-after-milliseconds mymaster 600000"]

# The change is itself an event, which runs the script once.
proc run_once {sentinel body} {
    set script [write_script $body]
    $sentinel sentinel set mymaster notification-script $script
    return $script
}

test "exit status 1 is tried ten times, and a higher one once" {
    $s sentinel debug script-retry-delay 1
    foreach {status tries} {1 10 2 1} {
        set out [temp_dir]/out
        wait_for_log $s "-script-error [run_once $s "echo ran >>$out; exit $status"] 0 $status"
        assert_equal $tries [llength [lines_of $out]]
    }
    assert_error "ERR Notification script seems non existing or non executable" {
        $s sentinel set mymaster notification-script /no/such/file
    }
}

test "a script that runs too long is killed, and waits for its next try" {
    $s sentinel debug script-retry-delay 600000
    set script [run_once $s "sleep 60"]
    wait_for {[info_field $s sentinel_running_scripts] == 1}
    set job [lindex [$s sentinel pending-scripts] 0]
    assert_equal [list running $script +set] [list [dict get $job flags] {*}[lrange [dict get $job argv] 0 1]]
    $s sentinel debug script-max-runtime 1
    wait_for_log $s "-script-timeout $script [dict get $job pid]"
    wait_for {[dict get [lindex [$s sentinel pending-scripts] 0] flags] eq "scheduled"}
    assert_equal {0 1} [lmap field {running_scripts scripts_queue_length} {info_field $s sentinel_$field}]
}
