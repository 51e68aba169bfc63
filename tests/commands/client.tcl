set r [start_server]

test "CLIENT INFO shows what the connection has set" {
    set c [connect $r]
    $c pipeline {{select 3} {client setname worker} {client setinfo lib-name demo} {client no-touch on}}
    assert_match "id=[$c client id] addr=127.0.0.1:* name=worker * flags=T db=3 * cmd=client|info user=default * lib-name=demo lib-ver=\n" [$c client info]
    assert_error "ERR Client names cannot contain spaces*" {$c client setname "a b"}
    assert_error "ERR lib-ver cannot contain spaces*" {$c client setinfo lib-ver "1\n0"}
    assert_list {RESET (nil)} [$c pipeline {reset {client getname}}]
    assert_match "* flags=N db=0 *" [$c client info]
}

test "CLIENT LIST and KILL pick by id, type and address" {
    set plain [connect $r]
    set subscriber [connect $r]
    set id [$subscriber client id]
    $subscriber subscribe news
    assert_match "id=$id * flags=P * sub=1 *" [$r client list type pubsub]
    assert_equal 1 [regexp -all \n [$r client list id $id 999999]]
    assert_equal 1 [$r client kill type pubsub]
    assert_equal "" [$subscriber read_until_closed]
    regexp { addr=(\S+)} [$plain client info] -> address
    assert_equal 0 [$plain client kill addr $address]
    assert_equal OK [$plain client kill $address]
    assert_error "ERR No such client" {$r client kill 127.0.0.1:1}
    assert_error "ERR Unknown client type 'x'" {$r client kill type x}
}

test "CLIENT REPLY drops replies" {
    set c [connect $r]
    $c write "client reply skip\r\necho 1\r\necho 2\r\nclient reply off\r\necho 3\r\nclient reply on\r\n"
    assert_equal {2 OK} [list [$c read] [$c read]]
    $c write "client reply off\r\nsubscribe news\r\n"
    assert_list {subscribe news 1} [$c read]
}

test "CLIENT REPLY also drops a reply that comes after a wait" {
    set c [connect $r]
    set id [$c client id]
    $c write "client reply skip\r\nblpop none 0.001\r\necho 1\r\nclient reply skip\r\nwait 9 1\r\necho 2\r\n"
    assert_equal {1 2} [list [$c read] [$c read]]
    foreach wake [list {rpush skipped x} [list client unblock $id error]] {
        $c write "client reply off\r\nblpop skipped 0\r\nclient reply on\r\n"
        wait_for {[info_field $r blocked_clients] == 1}
        $r {*}$wake
        assert_equal OK [$c read]
    }
    $c write "client reply skip\r\nblpop skipped 0\r\necho 3\r\n"
    wait_for {[info_field $r blocked_clients] == 1}
    $r rpush skipped x
    assert_equal 3 [$c read]
}

test "a skipped reply stays skipped through a pause, and a skip spares messages and CLIENT REPLY ON" {
    set c [connect $r]
    $r client pause 100000 write
    $c write "client reply skip\r\nset skipped 1\r\necho 1\r\n"
    wait_for {[info_field $r blocked_clients] == 1}
    $r client unpause
    assert_equal 1 [$c read]
    $c write "client reply skip\r\nclient reply on\r\nclient reply skip\r\nsubscribe news\r\n"
    assert_equal OK [$c read]
    assert_list {subscribe news 1} [$c read]
}

test "CLIENT UNBLOCK ends a wait as a timeout or an error" {
    set c [connect $r]
    set id [$c client id]
    assert_equal 0 [$r client unblock $id]
    $c write "blpop none 0\r\nblpop none 0\r\n"
    wait_for {[$r client unblock $id]}
    wait_for {[$r client unblock $id error]}
    assert_equal (nil) [$c read]
    assert_error "UNBLOCKED *" {$c read}
}

test "COMMAND describes commands and finds their keys" {
    assert_list {mset -3 {write denyoom} 1 -1 2 {@write @string @slow}} [lrange [lindex [$r command info mset] 0] 0 6]
    assert_list {(nil)} [$r command info nothing]
    assert_equal [$r command count] [llength [$r command]]
    assert_list {a b} [$r command getkeys mset a 1 b 2]
    assert_list {out a b} [$r command getkeys zunionstore out 2 a b]
    assert_list {{k {OW update}}} [$r command getkeysandflags set k v]
    assert_error "ERR The command has no key arguments" {$r command getkeys ping}
    assert_error "ERR Invalid arguments specified for command" {$r command getkeys zunion 5 a}
    assert_same_members {object|help object|freq} [$r command list filterby pattern object|????]
}

test "COMMAND DOCS gives a summary for everything, and arguments as a tree" {
    dict for {name docs} [$r command docs] {assert {[dict get $docs summary] ne ""} $name}
    assert_list {{name key type key flags multiple}} [dict get [$r command docs del] del arguments]
    set choice [lindex [dict get [$r command docs flushdb] flushdb arguments] 0]
    assert_list {oneof optional SYNC} [list [dict get $choice type] [dict get $choice flags] [dict get [lindex [dict get $choice arguments] 1] token]]
}

test "every container has a HELP that lists its subcommands" {
    foreach name [$r command list filterby pattern *|help] {
        set container [lindex [split $name |] 0]
        set help [$r $container help]
        foreach subcommand [$r command list filterby pattern $container|*] {
            assert {[lsearch $help [string toupper [lindex [split $subcommand |] 1]]*] >= 0} $subcommand
        }
    }
}

test "INFO names the product and counts calls and errors" {
    assert_list {7.2.4 redoubt} [list [info_field $r redis_version] [info_field $r server_name]]
    $r config resetstat
    $r pipeline {{set k v} {get k} {get none} get {lpush k x}}
    assert_match "calls=2,*,rejected_calls=1,failed_calls=0" [info_field $r cmdstat_get commandstats]
    assert_match "calls=1,*,failed_calls=1" [info_field $r cmdstat_lpush commandstats]
    assert_match "p50=*,p99=*,p99.9=*" [info_field $r latency_percentiles_usec_get latencystats]
    assert_list {count=1 1 1} [lmap name {errorstat_WRONGTYPE keyspace_hits keyspace_misses} {info_field $r $name}]
    assert_no_match *cmdstat_* [$r info]
}

test "an error code that a script made up stays one INFO field" {
    $r config resetstat
    $r pipeline [lrepeat 2 {eval {return {err = "A:B text"}} 0}]
    assert_equal count=2 [info_field $r errorstat_A_B]
}

test "SIGTERM and SHUTDOWN end the server cleanly" {
    set node [start_server]
    send_signal $node TERM
    assert_equal 0 [wait_for_exit $node]
    restart $node
    assert_error "ERR syntax error" {$node shutdown save nosave}
    assert_error "ERR No shutdown in progress." {$node shutdown abort}
    set c [connect $node]
    $c write "ping\r\nshutdown\r\n"
    assert_equal "+PONG\r\n" [$c read_until_closed]
    assert_equal 0 [wait_for_exit $node]
}

test "the command line has help and a version, and a busy port is named" {
    assert_match "Usage: redoubt-server *" [output_of [build_path redoubt-server] --help]
    assert_match "Redoubt server v=*" [output_of [build_path redoubt-server] --version]
    assert_match "*[$r port]*in use*" [failed_start -port [$r port]]
}
