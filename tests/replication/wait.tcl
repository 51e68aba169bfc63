# WAIT, WAITAOF, CLIENT PAUSE, FAILOVER and a shutdown that waits.
use helpers

set primary [start_server]
set replica [start_replica $primary]

test "WAIT counts the replicas that have the connection's writes" {
    $primary set a 1
    assert_equal 1 [$primary wait 1 0]
    assert_equal 1 [$primary wait 2 20]
    pause $replica
    $primary set a 2
    assert_equal 0 [$primary wait 1 20]
    assert_equal {OK QUEUED 0} [$primary pipeline {multi {wait 1 0} exec}]
    set waiter [connect $primary]
    $waiter set a 3
    $waiter send wait 1 0
    wait_for_blocked $primary 1
    resume $replica
    assert_equal 1 [$waiter read]
    assert_equal 3 [$replica get a]
}

test "WAIT and WAITAOF refuse bad use" {
    assert_error "ERR WAIT cannot be used with replica instances*" {$replica wait 1 0}
    assert_error "ERR WAITAOF cannot be used with replica instances*" {$replica waitaof 0 0 0}
    assert_error "ERR timeout is negative" {$primary wait 1 -1}
    assert_error "ERR value is out of range*" {$primary waitaof 2 0 0}
    assert_error "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled." {$primary waitaof 1 0 0}
    assert_equal {0 0} [$primary waitaof 0 0 0]
    assert_equal {0 0} [$primary waitaof 0 1 20]
}

foreach policy {always everysec} {
    test "WAITAOF waits for the disks, with appendfsync $policy" {
        set logged [start_server appendonly yes appendfsync $policy]
        $logged set a 1
        assert_equal {1 0} [$logged waitaof 1 0 0]
        start_replica $logged appendonly yes appendfsync $policy
        $logged set a 2
        assert_equal {1 1} [$logged waitaof 1 1 0]
    }
}

test "CLIENT PAUSE WRITE stops writes, expiry and the offset, but not reads" {
    set writer [connect $primary]
    $primary pipeline {multi {set brief 1 px 30} {client pause 60000 write} exec}
    set offset [replication_field $primary master_repl_offset]
    $writer send set a 4
    wait_for_blocked $primary 1
    assert_equal 3 [$primary get a]
    wait_for {[$primary get brief] eq "(nil)"}
    assert_stays 150 {[replication_field $primary master_repl_offset] == $offset}
    $primary client unpause
    assert_equal OK [$writer read]
}

test "CLIENT PAUSE ends by itself, and a weaker one does not shorten it" {
    set start [now_ms]
    $primary pipeline {multi {client pause 150} {client pause 1 write} exec}
    assert_equal PONG [$primary ping]
    assert {[now_ms] - $start >= 149}
    assert_error "ERR CLIENT PAUSE mode must be WRITE or ALL" {$primary client pause 1 read}
    assert_error "ERR timeout is not an integer or out of range" {$primary client pause soon}
}

test "a sentinel's hello passes a pause without entering the stream" {
    set node [start_server]
    start_replica $node
    set sentinel [connect $node]
    $sentinel replconf redoubt watch
    $sentinel client pause 60000 write
    set offset [replication_field $node master_repl_offset]
    assert_equal 0 [$sentinel publish __sentinel__:hello hello]
    assert_equal $offset [replication_field $node master_repl_offset]
}

test "FAILOVER refuses bad use" {
    assert_error "ERR FAILOVER is not valid when server is a replica." {$replica failover}
    assert_error "ERR No failover in progress." {$primary failover abort}
    assert_error "ERR FAILOVER target HOST and PORT is not a replica." {$primary failover to 127.0.0.1 1}
    assert_error "ERR FAILOVER with force option requires both*" {$primary failover force}
    assert_error "ERR FAILOVER timeout must be greater than 0" {$primary failover timeout 0}
    assert_error "ERR syntax error" {$primary failover to 127.0.0.1}
    assert_error "ERR FAILOVER requires connected replicas." {[start_server] failover}
}

test "FAILOVER gives up at its timeout or when told to" {
    pause $replica
    defer resume $replica
    $primary set unseen 1
    $primary failover timeout 30
    assert_equal OK [$primary set a 5]
    $primary failover
    assert_equal waiting-for-sync [replication_field $primary master_failover_state]
    assert_error "ERR REPLICAOF not allowed while failing over." {$primary replicaof no one}
    $primary failover abort
    assert_equal OK [$primary set a 6]
}

test "FAILOVER swaps roles without losing a write or a full sync" {
    set old [start_server]
    set new [start_replica $old]
    pause $new
    write_samples $old
    $old failover to {*}[$new address]
    set writer [connect $old]
    $writer send set late 1
    wait_for_blocked $old 1
    set expected [contents $old]
    resume $new
    assert_error READONLY* {$writer read}
    wait_for_sync $old $new
    assert_equal $expected [contents $new]
    assert_equal {0 1} [sync_counts $new]
    assert_equal no-failover [replication_field $old master_failover_state]
}

test "FAILOVER FORCE goes on without the replica's answer, and a refusal restores the primary" {
    set old [start_server]
    set new [start_replica $old]
    pause $new
    $old failover to {*}[$new address] timeout 20 force
    wait_for {[replication_field $old master_failover_state] eq "failover-in-progress"}
    resume $new
    wait_for_sync $old $new

    $old acl setuser default -psync
    $new failover
    wait_for_log $new "FAILOVER aborted*NOPERM"
    assert_equal OK [$new set a 1]
}

test "a shutdown waits for replicas, unless it is told not to" {
    set leaving [start_server shutdown-timeout 60]
    set behind [start_replica $leaving]
    pause $behind
    $leaving setrange large 1000000 x
    send_signal $leaving TERM
    wait_for_log $leaving "Waiting for the replicas"
    $leaving shutdown abort
    assert_equal OK [$leaving set a 1]
    send_signal $leaving TERM
    wait_for_log $leaving "Waiting for the replicas" 2
    resume $behind
    assert_equal 0 [wait_for_exit $leaving]
    assert_equal 1 [$behind get a]

    restart $leaving shutdown-timeout 1
    wait_for_sync $behind
    wait_for {[replication_field $leaving connected_slaves] == 1}
    pause $behind
    $leaving set a 2
    stop $leaving
    wait_for_log $leaving "Shutting down although replica"
}
