# The kit's client, against a peer that sends canned bytes.

proc client_hearing {bytes} {
    set port [free_port]
    defer close [socket -myaddr 127.0.0.1 -server [list apply {{bytes channel host port} {
        chan configure $channel -translation binary
        puts -nonewline $channel $bytes
        close $channel
    }} $bytes] $port]
    connect_to 127.0.0.1 $port
}

set nested "*5\r\n\$4\r\n\x00\r\n\xff\r\n\$-1\r\n-ERR no\r\n%1\r\n+a\r\n#t\r\n=7\r\ntxt:abc\r\n"

test "plain replies" {
    assert_equal [list "\x00\r\n\xff" (nil) "(error) ERR no" {a 1} abc] [[client_hearing $nested] read]
}

test "typed replies" {
    assert_equal [list array [list [list bulk "\x00\r\n\xff"] null {error {ERR no}} \
        {map {{status a} {bool t}}} {verbatim txt:abc}]] [[client_hearing $nested] read_typed]
}

test "raw replies end where the next begins" {
    set client [client_hearing "$nested:1\r\n"]
    assert_equal $nested [$client read_raw]
    assert_equal 1 [$client read]
}

test "error replies and closed connections raise errors" {
    set client [client_hearing "-ERR no\r\n\$5\r\nab"]
    assert_error "ERR no" {$client read}
    assert_error "connection closed" {$client read}
}

test "assertions fail when they should" {
    assert_error "expected: a*got: b" {assert_equal a b}
    assert_error "expected*" {assert_list {a {b c}} {a {b d}}}
    assert_error "expected*" {assert_list {{a b} c} {a {b c}}}
    assert_error "no error from*" {assert_error * {list}}
    assert_error "still not true*" {wait_for {1 == 2} -timeout 10}
}
