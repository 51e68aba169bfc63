# Synchronous mode on the primary: which replies wait, and how the wait ends.
use helpers

set primary [start_server sync-replicas 1 sync-timeout 60000 sync-replicas-wait 60000]
set replica [start_replica $primary]

# Runs the script while the replica confirms nothing. New writes are taken for two seconds of its silence, so
# the script sends them first, in one piece.
proc while_unconfirmed {script} {
    $::primary set warm 1
    pause $::replica
    try {uplevel 1 $script} finally {resume $::replica}
}

test "a write is answered once a replica has it" {
    while_unconfirmed {
        set writer [send_held $primary set a 1]
        assert_equal PONG [$primary ping]
        assert_equal 0 [$writer has_input 50]
    }
    assert_equal OK [$writer read]
    assert_equal 1 [$replica get a]
}

test "a reply that shows an unconfirmed write waits, and others do not" {
    $primary pipeline [lmap n {1 2 3} {list set settled:$n $n}]
    while_unconfirmed {
        set writer [send_held $primary set a 2]
        set readers [lmap command {{get a} {mget settled:1 a} dbsize {keys a} {type a} {object encoding a}} {
            send_held $primary {*}$command
        }]
        # Any one key may share its stamp with the written one.
        set others [lmap n {1 2 3} {
            set reader [connect $primary]
            $reader send get settled:$n
            set reader
        }]
        wait_for {[llength [lmap reader $others {if {![$reader has_input]} continue}]] >= 2}
    }
    assert_equal 2 [[lindex $readers 0] read]
    assert_equal OK [$writer read]
}

test "replies keep their order behind a held one" {
    while_unconfirmed {
        set writer [connect $primary]
        $writer write [join [lmap command {ping {incr n} ping {incr n}} {encode_command {*}$command}] ""]
        assert_equal PONG [$writer read]
        assert_equal 0 [$writer has_input 50]
    }
    assert_equal {1 PONG 2} [lmap n {1 2 3} {$writer read}]
}

test "a transaction waits" {
    set writer [connect $primary]
    $writer pipeline {multi {set t 1} {get t}}
    while_unconfirmed {
        $writer send exec
        wait_for {[replication_field $primary sync_held_clients] == 1}
        assert_equal 0 [$writer has_input 50]
    }
    assert_equal {OK 1} [$writer read]
}

test "a null that an unconfirmed write caused waits" {
    $primary rpush emptied x
    set watcher [connect $primary]
    $watcher pipeline {{watch emptied} multi}
    while_unconfirmed {
        set writer [send_held $primary del emptied]
        set waiter [send_held $primary xread block 10 streams emptied 0]
        $watcher send exec
        wait_for {[replication_field $primary sync_held_clients] == 3}
        wait_for_blocked $primary 0
        assert_equal {0 0} [list [$waiter has_input 50] [$watcher has_input]]
    }
    assert_list {1 (nil) (nil)} [list [$writer read] [$waiter read] [$watcher read]]
}

test "a script waits, and so does one that reads what it wrote" {
    while_unconfirmed {
        set writer [send_held $primary eval {return redis.call('incr', 'undeclared')} 0]
        set reader [send_held $primary eval_ro {return redis.call('get', 'undeclared')} 0]
    }
    assert_equal {1 1} [list [$writer read] [$reader read]]
}

test "a woken client waits, as does the one that woke it" {
    set waiter [connect $primary]
    $waiter send blpop jobs 0
    wait_for_blocked $primary 1
    while_unconfirmed {
        set writer [send_held $primary rpush jobs one]
        assert_equal 2 [replication_field $primary sync_held_clients]
        assert_equal 0 [$waiter has_input 50]
    }
    assert_equal {1 {jobs one}} [list [$writer read] [$waiter read]]
}

test "after a flush every read waits" {
    while_unconfirmed {
        set writer [send_held $primary flushall]
        set reader [send_held $primary get settled:1]
    }
    assert_equal (nil) [$reader read]
}

test "an unknown fate closes the connection without a reply" {
    while_unconfirmed {
        set writer [send_held $primary set a 3]
        $primary config set sync-timeout 50
        assert_closed_unanswered $writer
        $primary config set sync-timeout 60000
    }
    assert_equal 3 [$primary get a]
}

test "held replies count against the output limit" {
    $primary setrange large 200000 x
    $primary config set client-output-buffer-limit "normal 1mb 0 0"
    defer $primary config set client-output-buffer-limit "normal 0 0 0"
    while_unconfirmed {
        set writer [send_held $primary set a 4]
        $writer write [string repeat [encode_command get large] 10]
        assert_closed_unanswered $writer
    }
}

test "without replicas a write waits for one, and is then refused unapplied" {
    set alone [start_server sync-replicas 1 sync-replicas-wait 60000]
    set writer [connect $alone]
    $writer send set a 1
    wait_for_blocked $alone 1
    set late [start_replica $alone]
    assert_equal OK [$writer read]

    $alone config set sync-replicas-wait 30
    kill $late
    wait_for {[replication_field $alone connected_slaves] == 0}
    assert_error "NOREPLICAS Not enough good replicas to write." {$alone set a 2}
    assert_error *NOREPLICAS* {$alone eval {redis.call('set', 'a', 2)} 0}
    assert_equal {1 1 0} [list [$alone get a] [$alone eval {return redis.call('get', 'a')} 0] [$alone publish news 1]]
    $alone config set sync-replicas 0
    assert_equal OK [$alone set a 2]
}

test "K counts distinct replicas, and can be raised while running" {
    set node [start_server sync-timeout 60000 sync-replicas-wait 60000]
    set copies [lmap each {1 2} {start_replica $node}]
    $node config set sync-replicas 2
    $node set a 1
    pause [lindex $copies 1]
    set writer [send_held $node set a 2]
    wait_for {[[lindex $copies 0] get a] == 2}
    assert_equal 0 [$writer has_input 50]
    resume [lindex $copies 1]
    assert_equal OK [$writer read]
}

test "a demoted primary closes the connections that it held" {
    set node [start_server sync-replicas 1 sync-timeout 60000 sync-replicas-wait 60000]
    set copy [start_replica $node]
    $node set a 1
    pause $copy
    set writer [send_held $node set a 2]
    set demoter [connect $node]
    $demoter pipeline [list multi {get a} [list replicaof 127.0.0.1 [free_port]]]
    $demoter send exec
    assert_closed_unanswered $demoter
    assert_closed_unanswered $writer
}

test "a new primary shows nothing until a replica holds its tail" {
    set node [start_replica $primary sync-replicas 1 sync-timeout 60000]
    $node replicaof no one
    set reader [send_held $node get a]
    start_replica $node
    assert_equal 4 [$reader read]
}

test "under appendfsync always a replica confirms what is on its disk" {
    set node [start_server sync-replicas 1 sync-replicas-wait 60000 appendonly yes appendfsync always]
    set copy [start_replica $node appendonly yes appendfsync always]
    $node set a 1
    kill $node
    restart $copy -kill
    assert_equal 1 [$copy get a]
}
