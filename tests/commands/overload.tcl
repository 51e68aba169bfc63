# Clients that ask for too much, and what the others see meanwhile.

# The kernel's buffers take some megabytes before the server's own fill.
proc ask_without_reading {node} {
    $node set large [string repeat x 1000000]
    set c [connect $node]
    $c write [string repeat "get large\r\n" 40]
    return $c
}

test "maxclients refuses one more" {
    set r [start_server]
    wait_for {[info_field $r connected_clients] == 1}
    $r config set maxclients 2
    assert_equal PONG [[connect $r] ping]
    assert_equal "-ERR max number of clients reached\r\n" [[connect $r] read_until_closed]
    assert_equal 1 [info_field $r rejected_connections]
}

test "a low limit on descriptors lowers maxclients, and the server serves on" {
    set r [start_server -wrapper {sh -c {ulimit -n 48; exec "$@"} sh}]
    assert_equal 16 [config_value $r maxclients]
    set last [lindex [lmap i [lrepeat 60 x] {connect $r}] end]
    assert_match "-ERR max number*" [$last read_until_closed]
    assert_equal PONG [$r ping]
}

test "timeout closes idle clients, but not blocked or subscribed ones" {
    set r [start_server]
    set blocked [connect $r]
    $blocked send blpop list 0
    set subscriber [connect $r]
    $subscriber subscribe news
    wait_for_blocked $r 1
    set idle [connect $r]
    $idle config set timeout 1
    assert_equal "" [$idle read_until_closed]
    assert_list {OK 1 1} [[connect $r] pipeline {{config set timeout 0} {publish news x} {rpush list x}}]
    assert_list {list x} [$blocked read]
}

test "a client that never reads delays nobody" {
    set r [start_server]
    set c [ask_without_reading $r]
    wait_for {[info_field $r client_recent_max_output_buffer] > 10000000}
    assert_equal PONG [$r ping]
    assert_equal 1000000 [string length [$c read]]
}

test "the hard and the soft output limit close a client" {
    foreach limit {{normal 5mb 0 0} {normal 0 5mb 1}} {
        set r [start_server client-output-buffer-limit $limit]
        ask_without_reading $r
        wait_for {[info_field $r client_output_buffer_limit_disconnections] == 1}
    }
}

test "the query buffer limit closes a client" {
    set r [start_server client-query-buffer-limit 1mb]
    catch {[connect $r] write "*2\r\n\$4\r\necho\r\n\$3000000\r\n[string repeat x 2000000]"}
    wait_for {[info_field $r client_query_buffer_limit_disconnections] == 1}
}

test "an announced length does not allocate" {
    set r [start_server]
    set c [connect $r]
    $c write "*2000000000\r\n\$500000000\r\nx"
    wait_for {[info_field $r client_recent_max_input_buffer] > 0}
    $c write y
    $r ping
    assert {[info_field $r used_memory] < 10000000}
}

test "maxmemory-clients closes the largest client, unless it is exempt" {
    set r [start_server maxmemory-clients 10mb]
    set small [connect $r]
    $small ping
    ask_without_reading $r
    wait_for {[info_field $r evicted_clients] == 1}
    assert_equal PONG [$small ping]

    set exempt [connect $r]
    $exempt client no-evict on
    assert_equal 20 [llength [$exempt mget {*}[lrepeat 20 large]]]
    assert_equal PONG [$exempt ping]
}

test "a flood from one client is interleaved with the others" {
    set r [start_server]
    set flooder [connect $r]
    set other [connect $r]
    $flooder write "blpop gate 0\r\n[string repeat "incr n\r\n" 100000]"
    wait_for {[regexp {qbuf=800000 } [$r client list]]}
    $other write "blpop gate 0\r\nget n\r\n"
    wait_for_blocked $r 2
    $r rpush gate a b
    $other read
    assert {[$other read] < 10000}
}

test "an idle connection costs under 4 KB" {
    set r [start_server]
    set before [info_field $r used_memory]
    for {set i 0} {$i < 300} {incr i} {[connect $r] echo [string repeat x 20000]}
    wait_for {[info_field $r used_memory] - $before < 300 * 4096}
}
