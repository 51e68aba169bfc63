# Links that fail, stall or lag.
use helpers

# A primary that the test plays itself. Returns its port.
proc listen_as_primary {} {
    set ::accepted {}
    set port [free_port]
    defer close [socket -server {apply {{socket args} {lappend ::accepted $socket}}} -myaddr 127.0.0.1 $port]
    return $port
}

# Answers the handshake as Redis would, and returns the connection and the replica's PSYNC.
proc accept_replica {} {
    wait_for {[llength $::accepted]}
    set ::accepted [lassign $::accepted socket]
    set link [kit::own [kit::Client new $socket]]
    while {[lindex [set request [$link read]] 0] ne "PSYNC"} {
        $link write [expr {[lindex $request 1] eq "REDOUBT" ? "-ERR unknown\r\n" : "+OK\r\n"}]
    }
    list $link $request
}

set id [string repeat a 40]
set source [start_server]
$source set new 1
$source save
set snapshot [read_file [$source dir]/dump.rdb]
set size [string length $snapshot]

foreach load {disabled swapdb} {
    test "a failed sync leaves the old data, with repl-diskless-load $load" {
        set replica [start_server repl-diskless-load $load]
        $replica set old 1
        $replica replicaof 127.0.0.1 [listen_as_primary]

        lassign [accept_replica] link
        $link write "+FULLRESYNC $id 0\r\n\$$size\r\n[string range $snapshot 0 20]"
        wait_for {[replication_field $replica master_sync_read_bytes] == 21}
        $link close
        wait_for_log $replica "the full sync has broken off"
        assert_equal old [$replica keys *]

        lassign [accept_replica] link
        $link write "+FULLRESYNC $id 0\r\n\$$size\r\n[string map {new neW} $snapshot]"
        wait_for_log $replica "the full sync has failed, and the old data is kept"
        assert_equal old [$replica keys *]
        assert_equal {} [glob -nocomplain [$replica dir]/*.incoming]
    }
}

test "a snapshot takes the dump's permissions, and replaces one that a kill left unfinished" {
    set replica [start_server replicaof [list 127.0.0.1 [listen_as_primary]]]
    $replica save
    file attributes [$replica dir]/dump.rdb -permissions 0600
    lassign [accept_replica] link
    $link write "+FULLRESYNC $id 0\r\n\$$size\r\n[string range $snapshot 0 20]"
    wait_for {[replication_field $replica master_sync_read_bytes] == 21}
    set of_a_live_server dump.rdb.[$source pid].incoming
    write_file [$replica dir]/$of_a_live_server ""

    restart $replica -kill replicaof [$source address]
    wait_for_sync $replica
    assert_equal 00600 [file attributes [$replica dir]/dump.rdb -permissions]
    assert_same_members [list dump.rdb $of_a_live_server] [glob -tails -directory [$replica dir] *.rdb*]
}

test "a link that breaks inside a transaction continues before it" {
    set replica [start_server replicaof [list 127.0.0.1 [listen_as_primary]]]
    lassign [accept_replica] link
    set whole [encode_command incr n]
    set transaction [encode_command multi][encode_command incr n]
    $link write "+FULLRESYNC $id 100\r\n\$$size\r\n$snapshot$whole$transaction"
    set offset [expr {100 + [string length $whole]}]
    wait_for {[replication_field $replica slave_read_repl_offset] == $offset + [string length $transaction]}
    $link close

    lassign [accept_replica] link request
    assert_equal [list PSYNC $id [expr {$offset + 1}]] $request
    $link write "+CONTINUE\r\n$transaction[encode_command exec][encode_command lpush n x]"
    wait_for_log $replica "The command 'lpush' from the primary has failed here: -WRONGTYPE"
    assert_equal 2 [$replica get n]
}

test "both ends give up a silent link" {
    set primary [start_server -proxied protected-mode no repl-ping-replica-period 1]
    set replica [start_replica $primary -proxied]
    cut $primary $replica
    $primary config set repl-timeout 1
    $replica config set repl-timeout 1
    wait_for_log $primary "Dropping replica * silent for repl-timeout"
    wait_for_log $replica "silent for repl-timeout"
    $primary config set repl-timeout 60
    $replica config set repl-timeout 60
    $primary set a 1
    heal
    assert_copied $primary $replica
}

set limited {repl-backlog-size 16kb client-output-buffer-limit "replica 100kb 0 0"}

test "a replica that makes progress is kept beyond its output limit" {
    set primary [start_server {*}$limited]
    lassign [request_psync $primary ? -1] link
    read_snapshot $link
    $primary set huge [string repeat x 20000000]
    # Slower than the stall that is tolerated, in all.
    for {set piece 0} {$piece < 25} {incr piece} {
        $link read_bytes 400000
        sleep 100
    }
    assert_equal 1 [replication_field $primary connected_slaves]
    assert {[info_field $primary mem_total_replication_buffers] > 1000000}
}

test "a stalled replica is dropped at its output limit, and its memory is freed" {
    set primary [start_server {*}$limited]
    set replica [start_replica $primary]
    pause $replica
    $primary set huge [string repeat x 20000000]
    wait_for_log $primary "it has stalled and is over its client-output-buffer-limit"
    wait_for {[info_field $primary mem_total_replication_buffers] < 200000}
    $primary del huge
    resume $replica
    wait_for {[lindex [sync_counts $primary] 0] == 2}
    assert_copied $primary $replica
}

test "writes wait for a replica that is far behind" {
    set primary [start_server {*}$limited]
    lassign [request_psync $primary ? -1] link
    read_snapshot $link
    set value [string repeat x 10000000]
    set writer [connect $primary]
    # An empty line says that a replica is busy loading, which is progress.
    while {![llength [log_lines $primary "Writes wait for a replica"]]} {
        $link write \n
        $writer set huge $value
        $primary ping
    }
    $writer send set late 1
    wait_for_blocked $primary 1
    $link close
    assert_equal OK [$writer read]
}

test "a replica that dies during a shared snapshot does not stop the other" {
    set primary [start_server repl-diskless-sync-delay 1000 repl-diskless-sync-max-replicas 2 rdbcompression no]
    $primary setrange huge 20000000 x
    set stalled [connect $primary]
    $stalled replconf capa eof
    $stalled replconf redoubt link 000000000000000a 100
    $stalled send psync ? -1
    set replica [start_server replicaof [$primary address]]
    wait_for_log $primary "Starting a snapshot"
    $stalled close
    wait_for_sync $replica
    assert_equal 20000001 [$replica strlen huge]
}

test "a node does not follow itself" {
    set node [start_server]
    $node set a 1
    $node replicaof {*}[$node address]
    wait_for_log $node "it follows itself"
    assert_equal 1 [$node get a]
}

test "heavy writes during a slow snapshot cost one full sync" {
    set primary [start_server {*}$limited rdb-key-save-delay 10000]
    $primary debug populate 100
    set replica [start_server replicaof [$primary address]]
    set value [string repeat x 100000]
    wait_for {[$primary set large $value] eq "OK" && [replication_field $replica master_link_status] eq "up"}
    wait_for_offset $replica
    assert_equal {1 0} [sync_counts $primary]
    assert_equal [$primary debug digest] [$replica debug digest]
}
