set r [start_server]
before_each {
    wait_for_blocked $r 0
    $r flushall
}

# A new connection that is blocked in the command.
proc blocked_in {args} {
    set count [info_field $::r blocked_clients clients]
    set client [connect $::r]
    $client send {*}$args
    wait_for_blocked $::r [incr count]
    return $client
}

test "blocking commands answer at once when they can" {
    $r rpush l a b c d e f
    assert_equal {l a} [$r blpop none l 0]
    assert_equal {l f} [$r brpop l none 0]
    assert_list {l {b c}} [$r blmpop 0 2 none l left count 2]
    assert_equal e [$r brpoplpush l m 0]
    assert_equal d [$r blmove l m left right 0]
    assert_equal {e d} [$r lrange m 0 -1]
}

test "clients wake in the order they blocked" {
    set clients [list [blocked_in blpop l 0] [blocked_in brpop other l 0] [blocked_in blmpop 0 1 l left count 5]]
    set last [blocked_in blpop l 0]
    assert_equal 4 [$r rpush l a b c d]
    assert_list {{l a} {l d} {l {b c}}} [lmap client $clients {$client read}]
    assert_equal {0 1} [list [$r exists l] [info_field $r blocked_clients]]
    $r rpush l e
    assert_equal {l e} [$last read]
}

test "a woken client is served before the pusher's next command" {
    set waiter [blocked_in blpop l 0]
    assert_equal {1 (nil)} [$r pipeline {{rpush l a} {lpop l}}]
    assert_equal {l a} [$waiter read]
}

test "commands sent behind a blocked one wait for it" {
    set waiter [connect $r]
    $waiter write [encode_command blpop l 0][encode_command incr n][encode_command blpop l 0]
    wait_for_blocked $r 1
    assert_equal 0 [$r exists n]
    $r rpush l a b
    assert_list {{l a} 1 {l b}} [list [$waiter read] [$waiter read] [$waiter read]]
}

test "a key named twice is served once" {
    set waiter [blocked_in blpop l m l m 0]
    assert_equal 2 [info_field $r total_blocking_keys]
    $r rpush m a b
    assert_equal {m a} [$waiter read]
    assert_equal {b 0} [list [$r lrange m 0 -1] [info_field $r total_blocking_keys]]
}

test "a move wakes those who wait for its destination" {
    set last [blocked_in blpop c 0]
    set second [blocked_in blmove b c left left 0]
    set first [blocked_in brpoplpush a b 0]
    $r rpush a job
    assert_list {job job {c job}} [list [$first read] [$second read] [$last read]]
    assert_equal 0 [$r dbsize]
}

test "moves in a circle come to rest" {
    set clients [list [blocked_in brpoplpush a b 0] [blocked_in brpoplpush b a 0] [blocked_in brpoplpush a a 0]]
    $r rpush a job
    assert_equal {job job job} [lmap client $clients {$client read}]
    assert_equal {job 0} [list [$r lrange a 0 -1] [$r exists b]]
}

test "a move to another type fails and leaves the element to the next client" {
    set mover [blocked_in blmove l s left left 0]
    set popper [blocked_in blpop l 0]
    $r set s text
    $r rpush l a
    assert_error "WRONGTYPE *" {$mover read}
    assert_equal {l a} [$popper read]
}

test "a timeout is a null array" {
    foreach command {{blpop l 0.01} {brpop l 0.001} {blmpop 0.01 1 l left} {blmove l m left left 0.01}} {
        assert_equal "*-1\r\n" [$r raw {*}$command] $command
    }
    assert_equal "_\r\n" [[connect $r -resp 3] raw blpop l 0.01]
}

test "bad timeouts and types" {
    assert_error "ERR timeout is negative" {$r blpop l -1}
    assert_error "ERR timeout is not a float or out of range" {$r blpop l soon}
    assert_error "ERR syntax error" {$r blmpop soon 1 l up}
    $r set s text
    assert_error "WRONGTYPE *" {$r blpop l s 0}
}

test "nothing blocks inside a transaction" {
    $r pipeline {multi {blpop l 0} {blmpop 0 1 l left} {blmove l m left left 0}}
    assert_equal "*3\r\n*-1\r\n*-1\r\n\$-1\r\n" [$r raw exec]
}

test "clients wake only after the whole transaction" {
    set waiter [blocked_in blpop l 0]
    $r pipeline {multi {rpush l gone} {del l} exec}
    $r pipeline {{set l text} {del l}}
    assert_equal 1 [info_field $r blocked_clients]
    assert_list {1 2 2} [lindex [$r pipeline {multi {lpush l a} {lpush l b} {llen l} exec}] end]
    assert_equal {l b} [$waiter read]
}

test "RENAME, COPY and MOVE wake clients" {
    foreach commands {{{rpush m a} {rename m l}} {{rpush m a} {copy m l}} {{select 1} {rpush l a} {move l 0}}} {
        set waiter [blocked_in blpop l 0]
        [connect $r] pipeline $commands
        assert_equal {l a} [$waiter read]
    }
}

test "a client waits in its own database, through a flush, until SWAPDB brings the key" {
    set waiter [blocked_in blpop l 0]
    $r flushall
    [connect $r] pipeline {{select 1} {rpush l a}}
    assert_equal 1 [info_field $r blocked_clients]
    $r swapdb 0 1
    assert_equal {l a} [$waiter read]
}

test "an expired list wakes nobody" {
    $r debug set-active-expire 0
    defer $r debug set-active-expire 1
    set waiter [blocked_in blpop l 0]
    [connect $r] pipeline {{select 1} multi {rpush l old} {pexpire l 1} exec}
    sleep 5
    $r swapdb 0 1
    $r rpush l new
    assert_equal {l new} [$waiter read]
}

test "a client that left takes nothing" {
    [blocked_in blpop l 0] close
    wait_for_blocked $r 0
    $r rpush l a
    assert_equal a [$r lrange l 0 -1]
}

test "a pop for a woken client breaks a WATCH on its destination" {
    set mover [blocked_in blmove l m left left 0]
    set watcher [connect $r]
    $watcher watch m
    $r rpush l a
    assert_equal {OK (nil)} [$watcher pipeline {multi exec}]
}

test "CLIENT UNBLOCK ends a wait as a timeout or an error" {
    set waiter [connect $r]
    set id [$waiter client id]
    foreach {how reply} {timeout "\\*-1\r\n" error "-UNBLOCKED *"} {
        $waiter send blpop l 0
        wait_for_blocked $r 1
        assert_equal 1 [$r client unblock $id $how]
        assert_match $reply [$waiter read_raw]
    }
    assert_equal 0 [info_field $r total_blocking_keys]
}
