# SLOWLOG, LATENCY, MONITOR, INFO and the crash report.
set r [start_server]

proc slow_commands {r} {
    lreverse [lmap entry [$r slowlog get -1] {lindex $entry 3}]
}

test "SLOWLOG keeps slow commands, with their client" {
    set c [connect $r]
    $c client setname slowpoke
    $c debug sleep 0.02
    lassign [lsearch -inline -index 3 [$r slowlog get] {debug *}] id time microseconds command address name
    assert_equal {{debug sleep 0.02} slowpoke} [list $command $name]
    assert {$microseconds >= 15000}
    assert_match 127.0.0.1:* $address
}

test "SLOWLOG shortens long commands and keeps only so many" {
    $r config set slowlog-log-slower-than 0 slowlog-max-len 2
    defer $r config set slowlog-log-slower-than 10000 slowlog-max-len 128
    $r pipeline [list ping [list echo [string repeat a 130]] [list exists {*}[lrepeat 40 k]]]
    lassign [slow_commands $r] long many
    assert_equal [list echo "[string repeat a 128]... (2 more bytes)"] $long
    assert_equal [list exists {*}[lrepeat 30 k] "... (10 more arguments)"] $many
    assert_list {2 OK 1} [$r pipeline {{slowlog len} {slowlog reset} {slowlog len}}]
}

test "no password reaches SLOWLOG, MONITOR or the log" {
    set node [start_server slowlog-log-slower-than 0 loglevel debug]
    set monitor [connect $node]
    $monitor monitor
    $node pipeline {
        {acl setuser alice on >hunter2 +@all} {auth alice hunter2} {hello 2 auth alice hunter2}
        {config set masterauth hunter2 hz 11} {config set reqirepass hunter2}
        {migrate 127.0.0.1 1 none 0 1 auth2 alice hunter2} {echo end}
    }
    set seen ""
    while {![string match {*"end"*} $seen]} {append seen [$monitor read]\n}
    assert_match {*"auth" "(redacted)" "(redacted)"*} $seen
    assert_match "*masterauth (redacted) hz 11*" [slow_commands $node]
    assert_no_match *hunter2* "$seen [slow_commands $node] [$node log]"
}

test "MONITOR shows commands as text, in the order in which they ran" {
    set monitor [connect $r]
    assert_equal OK [$monitor monitor]
    set c [connect $r]
    $c pipeline [list {select 2} {config get hz} multi [list set k "a\"\r\n\xff"] exec]
    foreach expected {{"select" "2"} {"multi"} {"set" "k" "a\"\r\n\xff"} {"exec"}} {
        assert {[regexp {^\d+\.\d{6} \[2 127\.0\.0\.1:\d+\] (.*)$} [$monitor read] -> shown]}
        assert_equal $expected $shown
    }
    assert_equal RESET [$monitor reset]
    $c ping
    assert_equal done [$monitor echo done]
}

test "LATENCY records spikes once it is on" {
    assert_match "*is off*" [$r latency doctor]
    $r config set latency-monitor-threshold 10
    defer $r config set latency-monitor-threshold 0
    $r debug sleep 0.03
    assert {[lindex [lsearch -inline -index 0 [$r latency latest] command] 3] >= 20}
    assert {[llength [$r latency history command]] >= 1}
    assert_match "command - high*#*" [$r latency graph command]
    assert_match "*command: *SLOWLOG*" [$r latency doctor]
    $r config set latency-monitor-threshold 0
    assert_list {1 {}} [$r pipeline {{latency reset command} {latency history command}}]
}

test "LATENCY HISTOGRAM counts every call" {
    $r config resetstat
    $r pipeline {{set k v} {set k v} {get k}}
    set report [$r latency histogram set nothing]
    assert_equal {set 2 2} [list [dict keys $report] [dict get $report set calls] [lindex [dict get $report set histogram_usec] end]]
}

test "INFO names the listeners" {
    set node [start_server unixsocket own.sock]
    assert_equal "name=tcp,bind=127.0.0.1,port=[$node port]" [info_field $node listener0]
    assert_equal "name=unix,bind=own.sock" [info_field $node listener1]
}

test "INFO gives the recent rate and length of the loop's turns" {
    $r config resetstat
    wait_for {[$r debug sleep 0.01] eq "OK" && [info_field $r instantaneous_eventloop_cycles_per_sec] > 0}
    assert {[info_field $r instantaneous_eventloop_duration_usec] > 100}
}

test "a crash logs a stack trace" {
    set node [start_server -wrapper {sh -c {ulimit -c 0; exec "$@"} sh}]
    [connect $node] send debug segfault
    wait_for_exit $node -crash
    assert_match "*crashed by signal 11, running debug|segfault*Stack trace*" [read_file [$node log_file]]
}
