set r [start_server]
before_each {
    $r flushall
    set c [connect $r]
}

# Whether an empty transaction goes through.
proc commits {client} {
    expr {[lindex [$client pipeline {multi exec}] end] ne "(nil)"}
}

# A key that has expired and is still stored.
proc leave_expired {client key} {
    $client debug set-active-expire 0
    defer $::r debug set-active-expire 1
    $client set $key old px 1
    sleep 5
}

test "commands are queued, unseen, and run in order" {
    assert_equal {OK QUEUED QUEUED QUEUED} [$c pipeline {multi {set n 1} {incr n} {mget n none}}]
    assert_equal 0 [$r exists n]
    assert_list {OK 2 {2 (nil)}} [$c exec]
    assert_equal 2 [$c get n]
}

test "an empty transaction" {
    $c multi
    assert_equal "*0\r\n" [$c raw exec]
}

test "DISCARD and RESET drop the queue" {
    foreach {command answer} {discard OK reset RESET} {
        assert_equal [list OK QUEUED $answer 0] [$c pipeline [list multi {set k v} $command {exists k}]]
        assert_error "ERR EXEC without MULTI" {$c exec}
    }
    assert_error "ERR DISCARD without MULTI" {$c discard}
}

test "an error while running stops nothing" {
    $c pipeline {multi {set k text} {incr k} {set after 1}}
    assert_list {OK {(error) ERR value is not an integer or out of range} OK} [$c exec]
}

test "an error while queueing dooms the transaction" {
    foreach {command error} {
        nosuchcommand "ERR unknown command*"
        get "ERR wrong number of arguments*"
        shutdown "ERR Command not allowed inside a transaction"
    } {
        $c pipeline {multi {set k v}}
        assert_error $error {$c $command}
        assert_equal QUEUED [$c set k v]
        assert_error "EXECABORT Transaction discarded because of previous errors." {$c exec}
        assert_equal 0 [$c exists k]
    }
}

test "MULTI and WATCH inside a transaction are errors that do not doom it" {
    $c multi
    assert_error "ERR MULTI calls can not be nested" {$c multi}
    assert_error "ERR WATCH inside MULTI is not allowed" {$c watch k}
    $c ping
    assert_equal PONG [$c exec]
}

test "a refused EXEC ends the transaction and says why" {
    $c pipeline {multi {set k v}}
    assert_error "EXECABORT Transaction discarded because of: wrong number of arguments for 'exec' command" {$c exec now}
    assert_equal 0 [$c exists k]
}

test "a refused EXEC counts as one error, under the code that the client saw" {
    $r config resetstat
    $c pipeline {multi {exec now}}
    assert_equal {errorstat_EXECABORT count=1} [info_fields $r errorstats]

    $c pipeline {nosuchcommand multi {exec now} multi {set k v}}
    $r config set maxmemory 1
    defer $r config set maxmemory 0
    assert_error "EXECABORT Transaction discarded because of: OOM *" {$c exec}
    assert_equal {errorstat_ERR count=1 errorstat_EXECABORT count=3} [lsort -stride 2 [info_fields $r errorstats]]
    assert_equal 4 [info_field $r total_error_replies]
}

test "SELECT inside a transaction lasts" {
    $c pipeline {multi {select 1} {set k v} exec}
    assert_equal {1 0} [list [$c exists k] [$r exists k]]
}

test "a queue larger than client-query-buffer-limit closes the client" {
    $r config set client-query-buffer-limit 1mb
    defer $r config set client-query-buffer-limit 1gb
    $c pipeline [list multi [list set a [string repeat x 600000]]]
    $c send set b [string repeat x 600000]
    $c read_until_closed
    assert_equal 0 [$r dbsize]
}

test "any change to a watched key fails the transaction" {
    foreach change {
        {set k v} {del k} {expire k 100} {rename k other} {rename l k} {move k 1} flushdb flushall {swapdb 0 1}
        {lpush l b} {lpop l} {hset h f v}
    } {
        $r pipeline {flushall {set k v} {rpush l a}}
        $c watch k l h k
        $r {*}$change
        $c pipeline {multi {set ran 1}}
        assert_equal "*-1\r\n" [$c raw exec] $change
        assert_equal 0 [$r exists ran]
    }
}

test "what changes no watched key does not" {
    $r set k v
    $c watch k none
    $r pipeline {{get k} {get none} {setnx k w} {del none} {lpush k a} {set other v}}
    [connect $r] pipeline {{select 1} {set k v} flushdb}
    assert {[commits $c]}

    $c watch none
    $r pipeline {flushall {swapdb 0 1}}
    assert {[commits $c]}
}

test "a client's own write breaks its WATCH, unless it is in the transaction" {
    $c pipeline {{watch k} {set k v}}
    assert {![commits $c]}
    assert_equal OK [lindex [$c pipeline {{watch k} multi {set k w} exec}] end]
}

test "EXEC, DISCARD, UNWATCH and RESET end all watches" {
    foreach commands {{multi exec} {multi discard} unwatch reset} {
        $c watch k
        $r set k before
        $c pipeline $commands
        $r set k after
        assert {[commits $c]} $commands
    }
}

test "a watch stays with its database" {
    $c pipeline {{watch k} {select 1}}
    $r set k v
    assert {![commits $c]}
}

test "a watched key that expires fails the transaction, even before it is removed" {
    $r debug set-active-expire 0
    defer $r debug set-active-expire 1
    # On a slow machine the key may be gone before it is watched.
    for {set life 20} {[lindex [$c pipeline [list unwatch [list set k v px $life] {watch k} {exists k}]] end] == 0} {} {
        set life [expr {$life * 2}]
    }
    sleep [expr {$life + 5}]
    assert {![commits $c]}
}

test "removing a key that had expired before WATCH is no change" {
    foreach removal {{get k} {del k} flushall {swapdb 0 1}} {
        leave_expired $c k
        $c watch k
        $r {*}$removal
        assert {[commits $c]} $removal
    }
}

test "writing a key that had expired before WATCH is a change" {
    leave_expired $c k
    $c watch k
    $r set k new
    assert {![commits $c]}
}

test "SWAPDB that brings a watched key is a change, unless that key has expired" {
    set other [connect $r]
    $other select 1
    leave_expired $other stale
    $c watch stale
    $r swapdb 0 1
    assert {[commits $c]}

    $other set k v
    $c watch k
    $r swapdb 0 1
    assert {![commits $c]}
}

test "a client that leaves takes its watches along" {
    $c pipeline {{watch a b} multi {set a 1}}
    assert_equal {1 2} [list [info_field $r watching_clients] [info_field $r total_watched_keys]]
    assert_match "* flags=x * multi=1 *" [$r client list]
    $c close
    wait_for {[info_field $r total_watched_keys] == 0}
    assert_equal 0 [$r exists a]
}
