set socket [file join [temp_dir] s]
set r [start_server unixsocket $socket]
before_each {$r flushall}

test "requests may arrive a byte at a time" {
    set c [connect $r]
    foreach byte [split "[encode_command set k "a\r\nb"]get k\r\n" ""] {
        $c write $byte
        $r ping
    }
    assert_equal [list OK "a\r\nb"] [list [$c read] [$c read]]
}

test "inline commands take quotes, and empty requests are skipped" {
    set c [connect $r]
    $c write "\r\n*0\r\n*-1\r\nSeT k \"a b\\x21\"\nget 'k'\r\n"
    assert_equal {OK {a b!}} [list [$c read] [$c read]]
}

test "deep pipelines of several clients keep their order" {
    set clients [list [connect $r] [connect $r] [connect $r]]
    foreach c $clients {$c write [string repeat [encode_command incr $c] 10000]}
    set expected ""
    for {set i 1} {$i <= 10000} {incr i} {append expected ":$i\r\n"}
    foreach c $clients {assert {[$c read_bytes [string length $expected]] eq $expected}}
}

test "large values and long argument lists pass whole" {
    set value [string repeat 0123456789 500000]
    assert {[$r pipeline [list [list set k $value] {get k} {strlen k}]] eq [list OK $value 5000000]}
    assert_equal 50000 [$r exists {*}[lrepeat 50000 k]]
}

test "pipelined values pass whole at every size around a read's" {
    set requests {}
    set expected {}
    foreach kilobytes {16 32 128 144 160} {
        foreach extra {-60 -33 -32 -31 0 1 100} {
            set value [string range [string repeat $kilobytes$extra, 60000] 0 [expr {$kilobytes * 1024 + $extra}]]
            assert {[$r pipeline [list [list set k $value] {get k}]] eq [list OK $value]}
            lappend requests [list set k $value] {get k}
            lappend expected OK $value
        }
    }
    assert {[$r pipeline $requests] eq $expected}
}

test "a batch with more keys than one prefetch takes finds them all" {
    set keys {}
    for {set i 0} {$i < 700} {incr i} {lappend keys many:$i}
    $r mset {*}[concat {*}[lmap key $keys {list $key $key}]]
    set wanted [lmap count {700 1 63 64 65 255 257 3} {lrange $keys end-[expr {$count - 1}] end}]
    assert {[$r pipeline [lmap some $wanted {list mget {*}$some}]] eq $wanted}
}

test "commands behind a blocked one wait for it" {
    set c [connect $r]
    $c write "set a 1\r\nblpop list 0\r\nset a 2\r\n*1\r\n:"
    wait_for_blocked $r 1
    $c write "\r\n"
    assert_equal 1 [$r get a]
    $r rpush list x
    assert_equal {OK {list x} OK} [list [$c read] [$c read] [$c read]]
    assert_match "-ERR Protocol error: *" [$c read_until_closed]
}

foreach {request problem} [list \
        "*x\r\n" "invalid multibulk length" \
        "*3000000000\r\n" "invalid multibulk length" \
        "*1\r\n\$-5\r\n" "invalid bulk length" \
        "*1\r\n\$600000000\r\n" "invalid bulk length" \
        "*1\r\nfoo\r\n" "expected '\$', got 'f'" \
        "get \"k\r\n" "unbalanced quotes in request" \
        [string repeat a 65537] "too big inline request" \
        *[string repeat 1 65536] "too big mbulk count string"] {
    test "a protocol error closes only its connection: $problem, [string length $request] bytes" {
        set c [connect $r]
        $c write "ping\r\n$request"
        assert_equal "+PONG\r\n-ERR Protocol error: $problem\r\n" [$c read_until_closed]
        assert_equal PONG [$r ping]
    }
}

test "a client that stops sending still gets its replies" {
    $r set k [string repeat x 4000000]
    set c [connect $r]
    $c write [string repeat "get k\r\n" 3]
    chan close [$c channel] write
    assert_equal [expr {3 * 4000012}] [string length [$c read_until_closed]]
}

test "a client that stops sending while a pause holds its commands is dropped with them" {
    $r client pause 100000 write
    defer $r client unpause
    set c [connect $r]
    $c write "ping\r\nset a 1\r\nset b 2\r\n"
    chan close [$c channel] write
    assert_equal "+PONG\r\n" [$c read_until_closed]
    assert_list {OK 0} [list [$r client unpause] [$r dbsize]]
}

test "errors name the command, and a user's text stays on one line" {
    assert_error "ERR unknown command 'no  pe', with args beginning with: 'a' 'b' " {$r "no\r\npe" a b}
    assert_error "ERR wrong number of arguments for 'get' command" {$r get}
    assert_error "ERR wrong number of arguments for 'object|encoding' command" {$r object encoding}
    assert_error "ERR wrong number of arguments for 'object' command" {$r object}
    assert_error "ERR unknown subcommand 'x'. Try OBJECT HELP." {$r object x}
}

test "a connection that talks HTTP is dropped before its body runs" {
    set c [connect $r]
    $c write "POST / HTTP/1.1\r\nHost: localhost\r\n\r\nset k v\r\n"
    assert_equal "" [$c read_until_closed]
    assert_equal 0 [$r dbsize]
}

test "QUIT answers, and nothing after it runs" {
    set c [connect $r]
    $c write "quit\r\nset k v\r\n"
    assert_equal "+OK\r\n" [$c read_until_closed]
    assert_equal 0 [$r dbsize]
}

test "RESP3's types, and what RESP2 gets for them" {
    set c [connect $r -resp 3]
    foreach {type resp3 resp2} [list null "_\r\n" "\$-1\r\n" true "#t\r\n" ":1\r\n" double ",3.141\r\n" "\$5\r\n3.141\r\n" \
            set "~3\r\n:0\r\n:1\r\n:2\r\n" "*3\r\n:0\r\n:1\r\n:2\r\n"] {
        assert_equal $resp3 [$c raw debug protocol $type]
        assert_equal $resp2 [$r raw debug protocol $type]
    }
}

test "the server listens on a Unix socket" {
    assert_match "*addr=$socket:0 *flags=U *" [output_of [need_program redis-cli] -s $socket client info]
}

test "the server listens on IPv6" {
    if {[catch {close [socket -server list -myaddr ::1 0]}]} {skip "no IPv6 loopback"}
    set node [start_server bind "127.0.0.1 ::1"]
    assert_match {*addr=\[::1\]:*} [[connect_to ::1 [$node port]] client info]
}

test "a request with other bytes for its line ends reaches the append-only file in proper form" {
    set node [start_server appendonly yes]
    set c [connect $node]
    foreach request [list "*2\r_\$4\r\nincr\r\n\$1\r\nn\r\n" "*2\r\n\$4\r_incr\r\n\$1\r\nn\r\n" \
            "*2\r\n\$4\r\nincr\r\n\$1\r\nn__" "incr n\r\n"] {
        $c write $request
        $c read
    }
    set logged [read_file [glob [$node dir]/appendonlydir/*.incr.aof]]
    assert {[string first [string repeat [encode_command incr n] 4] $logged] >= 0} $logged
    restart $node -kill
    assert_equal 4 [$node get n]
}
