use helpers

set group [start_steady_group -direct]
set s [$group sentinel 0]
set primary [$group primary]

test "clients find the primary, the replicas and the other sentinels" {
    assert_equal [$primary address] [$s sentinel get-master-addr-by-name mymaster]
    set entry [$s sentinel master mymaster]
    foreach {field value} [list name mymaster ip 127.0.0.1 port [$primary port] flags master num-slaves 2 \
            num-other-sentinels 2 quorum 2 config-epoch 0 role-reported master runid [info_field $primary run_id]] {
        assert_equal $value [dict get $entry $field] $field
    }
    assert_equal mymaster [dict get [lindex [$s sentinel masters] 0] name]

    set replica [member_entry $s slaves [[$group replica 0] port]]
    assert_equal 127.0.0.1:[[$group replica 0] port] [dict get $replica name]
    assert_equal [$primary port] [dict get $replica master-port]
    set peer [$group sentinel 1]
    assert_equal [$peer sentinel myid] [dict get [member_entry $s sentinels [$peer port]] runid]
}

test "Valkey's spellings work too" {
    assert_equal [$primary address] [$s sentinel get-primary-addr-by-name mymaster]
    assert_equal mymaster [dict get [$s sentinel primary mymaster] name]
    assert_equal 1 [llength [$s sentinel primaries]]
}

test "RESP3 gets maps, and an unknown name a null" {
    assert_equal map [lindex [[connect $s -resp 3] typed sentinel master mymaster] 0]
    assert_equal "*-1\r\n" [$s raw sentinel get-master-addr-by-name other]
    foreach subcommand {master replicas sentinels ckquorum ckfailover remove failover} {
        assert_error "ERR No such master with that name" {$s sentinel $subcommand other}
    }
}

test "ROLE, HELLO and INFO show a sentinel, which has no data commands" {
    assert_equal {sentinel mymaster} [$s role]
    assert_equal sentinel [dict get [$s hello] mode]
    assert_equal "name=mymaster,status=ok,address=127.0.0.1:[$primary port],slaves=2,sentinels=3" \
        [info_field $s master0 sentinel]
    assert_equal 1 [dict get [info_fields $s] sentinel_masters]
    assert_error "ERR unknown command*" {$s get key}
    assert_match "*GET-MASTER-ADDR-BY-NAME*" [$s sentinel help]
}

test "INFO-CACHE has each node's INFO, the primary's first" {
    lassign [$s sentinel info-cache] name entries
    assert_equal {mymaster 3} [list $name [llength $entries]]
    assert_match "*role:master*" [lindex $entries 0 1]
    assert_match "*role:slave*" [lindex $entries 2 1]
    assert_equal {} [$s sentinel info-cache other]
}

test "CKQUORUM and CKFAILOVER say whether a failover could happen" {
    assert_equal "OK 3 usable Sentinels. Quorum and failover authorization can be reached" \
        [$s sentinel ckquorum mymaster]
    assert_match OK* [$s sentinel ckfailover mymaster]
    defer $s sentinel set mymaster quorum 2
    $s sentinel set mymaster quorum 4
    assert_error "NOQUORUM 3 usable Sentinels. Not enough * specified quorum for this master" \
        {$s sentinel ckquorum mymaster}
    assert_error "NOGOODSLAVE No suitable replica*" {[start_watcher [nowhere]] sentinel ckfailover mymaster}
}

test "RESET forgets the members, which are then found again" {
    assert_equal 0 [$s sentinel reset other*]
    lassign [$s pipeline {{sentinel reset my*} {sentinel master mymaster}}] count entry
    assert_equal {1 0 0} [list $count [dict get $entry num-slaves] [dict get $entry num-other-sentinels]]
    wait_for_discovery $group
}

test "a replica that is not announced is hidden from clients" {
    set hidden [start_server replicaof [$primary address] replica-announced no]
    wait_for {[group_field $s num-slaves] == 3 && [llength [$s sentinel replicas mymaster]] == 2}
}

set address [nowhere]
set s [start_watcher $address]

test "one vote is given in an epoch, to the first who asks, and it survives a crash" {
    set ask [list $s sentinel is-master-down-by-addr {*}$address]
    assert_equal {0 * 0} [{*}$ask 5 *]
    assert_equal [list 0 [fake_id a] 5] [{*}$ask 5 [fake_id a]]
    assert_equal [list 0 [fake_id a] 5] [{*}$ask 5 [fake_id b]]
    assert_equal [list 0 [fake_id a] 5] [{*}$ask 4 [fake_id b]]
    restart $s -kill
    assert_equal {0 * 5} [{*}$ask 5 [fake_id b]]
    assert_equal {0 * 0} [$s sentinel is-master-down-by-addr 127.0.0.1 1 9 [fake_id b]]
    assert_error "ERR The run id must be*" {{*}$ask 6 "a b"}
    assert_error "ERR value is not an integer*" {{*}$ask x *}
}

test "votes that wait for the disk keep their places in a pipeline" {
    set ask [list sentinel is-master-down-by-addr {*}$address]
    assert_list [list [list 0 [fake_id a] 10] PONG {0 * 0} [list 0 [fake_id b] 11] PONG] \
        [$s pipeline [list [list {*}$ask 10 [fake_id a]] ping [list {*}$ask 10 *] [list {*}$ask 11 [fake_id b]] ping]]
}

test "MONITOR and REMOVE add and drop groups" {
    assert_equal OK [$s sentinel monitor other {*}[$primary address] 1]
    wait_for {[group_field $s num-slaves other] >= 2}
    assert_error "ERR Duplicate master name." {$s sentinel monitor other 127.0.0.1 1 1}
    assert_equal OK [$s sentinel remove other]
    assert_equal {sentinel mymaster} [$s role]
    foreach {words problem} {
        {n 127.0.0.1 x 1} "ERR Invalid port"
        {n 127.0.0.1 65536 1} "ERR Invalid port"
        {n 127.0.0.1 1 x} "ERR Invalid quorum"
        {n 127.0.0.1 1 0} "ERR Quorum must be 1 or greater."
        {n name.test 1 1} "ERR Invalid IP address or hostname specified"
        {n ::: 1 1} "ERR Invalid IP address or hostname specified"
        {"a\nb" 127.0.0.1 1 1} "ERR A master name has*"
    } {
        assert_error $problem {$s sentinel monitor {*}$words}
    }
}

test "SET changes all of its options or none" {
    set listener [listen_to_events $s]
    $s sentinel set mymaster down-after-milliseconds 40000 parallel-syncs 3
    assert_equal "master mymaster $address down-after-milliseconds 40000" [lindex [events_until $listener +set] end]
    foreach {words problem} {
        {quorum 0} "ERR Invalid argument '0' for SENTINEL SET 'quorum'"
        {colour red} "ERR Unknown option or number of arguments for SENTINEL SET 'colour'"
        {rename-command config} "ERR Unknown option or number of arguments for SENTINEL SET 'rename-command'"
        {failover-timeout 9223372036854775807} "ERR Invalid argument*"
        {notification-script /bin/sh} "ERR Reconfiguration of scripts path is denied*"
    } {
        assert_error $problem {$s sentinel set mymaster parallel-syncs 9 {*}$words}
    }
    assert_equal {40000 3} [list [group_field $s down-after-milliseconds] [group_field $s parallel-syncs]]
}

test "a client that has closed its sending side, as nc does, has all its commands run and answered" {
    set client [connect $s]
    $client write "sentinel set mymaster parallel-syncs 4\r\nsentinel failover mymaster\r\n"
    $client write "sentinel set mymaster parallel-syncs 5\r\n"
    close [$client channel] write
    assert_match "+OK\r\n-*\r\n+OK\r\n" [$client read_until_closed]
    assert_equal 5 [group_field $s parallel-syncs]
}

test "CONFIG reads and changes the sentinel's own settings" {
    $s sentinel config set announce-port 7 loglevel verbose
    assert_equal {announce-port 7 loglevel verbose} [$s sentinel config get *-port log*]
    foreach {words problem} {
        {colour red} "ERR Invalid argument 'colour' to SENTINEL CONFIG SET"
        {deny-scripts-reconfig no} "ERR Invalid argument*"
        {announce-port 9} "ERR Duplicate argument*"
        {announce-ip} "ERR Missing argument*"
        {announce-ip a,b} "ERR Invalid value 'a,b' to SENTINEL CONFIG SET 'announce-ip'"
        {loglevel loud} "ERR Invalid value*"
    } {
        assert_error $problem {$s sentinel config set announce-port 8 {*}$words}
    }
    assert_equal {announce-port 7} [$s sentinel config get announce-port]
}

test "DEBUG shows and changes the periods" {
    assert_equal 10000 [dict get [$s sentinel debug] INFO-PERIOD]
    $s sentinel debug default-down-after 77777 ask-period 50
    $s sentinel monitor later {*}[nowhere] 1
    assert_equal 77777 [group_field $s down-after-milliseconds later]
    assert_error "ERR Invalid argument '0' for SENTINEL DEBUG 'ping-period'" {$s sentinel debug ping-period 0}
    assert_error "ERR Unknown option or number*" {$s sentinel debug ping-period}
}

test "PUBLISH takes only hellos, and a higher epoch in one wins" {
    assert_error "ERR Only HELLO messages*" {$s publish news text}
    assert_error "ERR A hello is*" {$s publish __sentinel__:hello 1,2,3}
    set hello 127.0.0.1,[free_port],[fake_id c],50,mymaster,127.0.0.1
    set newer [free_port]
    $s publish __sentinel__:hello $hello,$newer,50
    $s publish __sentinel__:hello $hello,[free_port],49
    assert_equal [list $newer 50 1] [lmap field {port config-epoch num-other-sentinels} {group_field $s $field}]
}

test "CKFAILOVER in synchronous mode says that it supposes the primary to have failed" {
    set group [start_group -direct -sentinels 1 -server-options {sync-replicas 1}]
    set s [$group sentinel 0]
    wait_for {[string match OK* [$s sentinel ckfailover mymaster]] &&
        [llength [regexp -all -inline {127\.0\.0\.1} [info_field [$group primary] sync_roster replication]]] >= 2}
    foreach replica [$group replicas] {kill $replica}
    wait_for {[catch {$s sentinel ckfailover mymaster} problem] &&
        [string match "NOGOODSLAVE*supposing that the primary has failed" $problem]}
}
