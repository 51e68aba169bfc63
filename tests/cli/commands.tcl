use helpers

set socket [temp_dir]/socket
set r [start_server unixsocket $socket]
set port [$r port]
before_each {$r flushall}

test "a command's words arrive as they are" {
    assert_equal OK [cli $r set "a key" {-x "y" \n}]
    assert_equal {-x "y" \n} [$r get "a key"]
    assert_equal OK [cli $r --quoted-input set {"\x00\xff"} {""}]
    assert_equal 1 [$r exists \x00\xff]
    assert_run 1 "Invalid quoted string*" [run_program $cli -p $port --quoted-input get {"open}]
}

test "a socket, a URI and -n choose the place" {
    output_of $cli -s $socket -n 3 set here 1
    assert_equal 1 [output_of $cli -u redis://127.0.0.1:$port/3 get here]
    assert_equal 0 [$r exists here]
    assert_run 1 "SELECT 99 failed: ERR*" [run_program $cli -p $port -n 99 set here 1]
    assert_equal 0 [$r exists here]
}

test "-x and -X take any bytes from standard input" {
    set bytes [string repeat "a\x00\xff\r\n" 100000]
    assert_run 0 OK\n [run_with_input $bytes $cli -p $port -x set last]
    assert_run 0 OK\n [run_with_input $bytes $cli -p $port -X here set tagged here nx]
    assert {[$r mget last tagged] eq [list $bytes $bytes]}
    assert {[cli $r -D . get last] eq "$bytes."}
    assert_run 1 "-X: no argument is 'here'*" [run_with_input x $cli -p $port -X here set a b]
}

test "-r repeats, and --eval parts keys from arguments" {
    assert_equal 1\n2\n3 [cli $r -r 3 -i 0.001 incr n]
    set script [temp_dir]/script.lua
    write_file $script {return {#KEYS, unpack(ARGV)}}
    assert_equal {2,"x",","} [cli $r --csv --eval $script a b , x ,]
    assert_equal 1 [cli $r --eval $script a]
}

test "only -e turns an error reply into a failure" {
    assert_run 0 "ERR unknown command*" [run_program $cli -p $port nonsense]
    assert_run 1 "ERR unknown command*" [run_with_input "nonsense\nset a 1\n" $cli -p $port -e]
    assert_equal 0 [$r exists a]
}

test "lines of standard input run in one session" {
    set lines "select 2\n2 incr n\r\n\nmulti\nincr n\nexec\n\"open\nget n"
    assert_run 1 "OK\n1\n2\nOK\nQUEUED\n3\nInvalid argument(s)*\n3\n" [run_with_input $lines $cli -p $port]
}

test "passwords come from flags, a URI, the environment or a prompt" {
    set locked [start_server requirepass secret]
    $locked acl setuser ann on >p@ss:1 +@all
    assert_match NOAUTH* [cli $locked ping]
    assert_match "Warning:*\nPONG" [cli $locked -a secret ping]
    assert_equal ann [cli $locked --no-auth-warning --user ann --pass p@ss:1 acl whoami]
    assert_equal ann [cli $locked --no-auth-warning -u redis://ann:p%40ss%3A1@127.0.0.1 acl whoami]
    assert_equal PONG [output_of env REDISCLI_AUTH=secret $cli -p [$locked port] ping]
    assert_run 0 PONG\n [run_with_input secret\nping\n $cli -p [$locked port] --askpass]
    assert_match "*AUTH failed: WRONGPASS*NOAUTH*" [cli $locked -a wrong ping]
}

test "a mistake on the command line is named" {
    foreach {arguments message} {
        {--nonsense} "unknown option '--nonsense'*"
        {-p} "-p must be followed by PORT*"
        {-p 70000} "-p: '70000' is not a port*"
        {-i nan} "-i: 'nan' is not a number of seconds*"
        {--tls} "*no TLS*"
        {-u redis://%4@127.0.0.1} "*two hex digits*"
        {--scan --pipe} "*only one of*"
        {--name group ping} "--name goes with --sentinel*"
        {--sentinel 127.0.0.1:x} "*is not HOST:PORT*"
        {--user ann ping} "--user needs a password*"
    } {
        assert_run 1 "redoubt-cli: $message" [run_program $cli -p $port {*}$arguments]
    }
    assert_run 1 "Could not connect to 127.0.0.1:*" [run_program $cli -p [free_port] ping]
}

test "a reply that is not RESP is refused" {
    proc babble {channel args} {
        defer close $channel
        puts $channel "HTTP/1.1 400 Bad Request"
        flush $channel
    }
    set other [free_port]
    defer close [socket -server babble -myaddr 127.0.0.1 $other]
    set client [spawn $cli -p $other ping]
    wait_for {![$client running]}
    assert_run 1 "Error: Protocol error: *" [list [$client wait 0] [$client output]]
}

foreach protocol {-2 -3} {
    test "a subscriber prints messages until the connection ends ($protocol)" {
        set listener [spawn $cli -p $port $protocol --csv subscribe a b]
        wait_for {[$r publish b hello] == 1}
        wait_for {[string match *hello* [$listener output]]}
        $r client kill type pubsub
        assert_equal 1 [$listener wait 30000]
        assert_match {"subscribe","a",1?"subscribe","b",2?"message","b","hello"?Error: Server closed*} \
            [$listener output]
    }
}

test "MONITOR prints commands as they run" {
    set monitor [spawn $cli -p $port monitor]
    wait_for {[$monitor output] eq "OK\n"}
    $r set seen 1
    wait_for {[string match {*"set" "seen" "1"*} [$monitor output]]}
}

test "--pipe loads in bulk and --scan lists the keys" {
    set input ""
    for {set i 0} {$i < 5000} {incr i} {
        append input [encode_command set key:$i [string repeat x 100]]
    }
    assert_run 0 "*errors: 0, replies: 5001\n" [run_with_input "${input}set inline 1" $cli -p $port --pipe]
    assert_same_members [$r keys *] [split [cli $r --scan] \n]
    assert_same_members [$r keys key:1?] [split [cli $r --scan --pattern key:1? --count 1000] \n]
}

test "--pipe fails on an error reply, and on input that stops inside a command" {
    assert_run 1 "*ERR unknown*errors: 1, replies: 2\n*" [run_with_input "nonsense\nping\n" $cli -p $port --pipe]
    assert_run 1 "*No reply for 0.1 seconds*" \
        [run_with_input "*2\r\n\$3\r\nget\r\n\$500\r\n" $cli -p $port --pipe --pipe-timeout 0.1]
}

test "SHUTDOWN succeeds without a reply" {
    set doomed [start_server]
    assert_equal "" [cli $doomed shutdown nosave]
    assert_equal 0 [wait_for_exit $doomed]
}
