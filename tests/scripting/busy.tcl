use helpers

set r [start_server busy-reply-threshold 10]

foreach {kind script} {
    "a loop" {while true do end}
    "tail calls" {local function f() return f() end f()}
    "a loop under pcall" {while true do pcall(function() while true do end end) end}
    "an error handler" {xpcall(error, function() repeat until false end)}
    "coroutines" {while true do coroutine.resume(coroutine.create(function() for _ = 1, math.huge do end end)) end}
    "pattern matching" {while true do pcall(string.find, ("a"):rep(1e4), ".-.-.-.-b") end}
    "commands" {while true do redis.call("ping") end}
} {
    test "SCRIPT KILL stops $kind" {
        set caller [start_busy $r eval $script 0]
        assert_equal OK [$r script kill]
        assert_error "ERR Script killed by user with SCRIPT KILL...*" {$caller read}
        assert_equal PONG [$r ping]
    }
}

test "only a few commands are served while a script is busy" {
    set caller [start_busy $r eval {while true do end} 0]
    set busy "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
    foreach command {{get k} {eval {return 1} 0} {script flush} {function kill} {function stats} shutdown} {
        assert_error $busy {$r {*}$command}
    }
    $caller send echo later
    $r script kill
    assert_error *killed* {$caller read}
    assert_equal later [$caller read]
    assert_error NOTBUSY* {$r script kill}
}

test "a malformed request that arrives with a slow script is refused" {
    set clients [list [connect $r] [connect $r] [connect $r]]
    foreach c $clients {$c ping}
    lassign $clients before caller after
    pause $r
    $before write "get \"k\r\n"
    $caller send eval {while true do end} 0
    $after write "get \"k\r\n"
    resume $r
    foreach c [list $before $after] {
        assert_match "-ERR Protocol error: unbalanced quotes*" [$c read_until_closed]
    }
    wait_for {[$r script kill] eq "OK"}
    assert_error *killed* {$caller read}
}

test "a transaction that met a busy script is discarded" {
    set c [connect $r]
    $c multi
    set caller [start_busy $r eval {while true do end} 0]
    assert_error BUSY* {$c set k v}
    $r script kill
    assert_error *killed* {$caller read}
    assert_error EXECABORT* {$c exec}
}

test "a script inside a transaction can be killed, and the rest runs" {
    set caller [connect $r]
    $caller write [join [lmap c {multi {echo a} {eval {while true do end} 0} {echo b} exec} {encode_command {*}$c}] ""]
    wait_for {![catch {$r script kill}]}
    assert_equal {OK QUEUED QUEUED QUEUED} [lmap _ {1 2 3 4} {$caller read}]
    assert_match {a {(error) ERR Script killed*} b} [$caller read]
}

test "the caller may leave while its script runs" {
    [start_busy $r eval {while true do redis.call("ping") end} 0] close
    $r script kill
    wait_for {[$r ping] eq "PONG"}
}

test "FUNCTION STATS shows a busy function, and FUNCTION KILL stops it" {
    $r function load [library spin {redis.register_function("spin", function() while true do end end)}]
    set caller [start_busy $r fcall spin 1 k]
    assert_match {name spin command {fcall spin 1 k} duration_ms *} [dict get [$r function stats] running_script]
    assert_error "BUSY*FUNCTION KILL*" {$r script kill}
    assert_equal OK [$r function kill]
    assert_error *killed* {$caller read}
    assert_equal (nil) [dict get [$r function stats] running_script]
}

test "a script that wrote ends only with SHUTDOWN NOSAVE" {
    set node [start_server busy-reply-threshold 10]
    start_busy $node eval {redis.call("set", "k", 1) while true do end} 0
    assert_error UNKILLABLE* {$node script kill}
    send_signal $node TERM
    wait_for_log $node "in the middle of its writes"
    [connect $node] send shutdown nosave
    assert_equal 0 [wait_for_exit $node]
}

foreach modifiers {default force} {
    test "SIGTERM does not save half of a script, with shutdown-on-sigterm $modifiers" {
        set node [start_server busy-reply-threshold 1 save "3600 1" shutdown-on-sigterm $modifiers]
        [connect $node] send eval {redis.call("set", "a", 1) for _ = 1, 3e7 do end redis.call("set", "b", 2)} 0
        wait_for_log $node "Slow script detected"
        stop $node
        restart $node
        assert_equal {1 2} [$node mget a b]
    }
}

test "SIGTERM waits for a script that only reads, if there is something to save" {
    set node [start_server busy-reply-threshold 1 save "3600 1"]
    set commands {multi {set a 1} {eval {while true do end} 0} {set b 2} exec}
    [connect $node] write [join [lmap command $commands {encode_command {*}$command}] ""]
    wait_for_log $node "Slow script detected"
    send_signal $node TERM
    wait_for_log $node "goes on when the script has ended"
    $node script kill
    assert_equal 0 [wait_for_exit $node]
    restart $node
    assert_equal {1 2} [$node mget a b]
}

test "SIGTERM does not wait for a script that has not written, if there is nothing to save" {
    set node [start_server busy-reply-threshold 1]
    start_busy $node eval {while true do end} 0
    assert_equal 0 [stop $node]
}
