set r [start_server requirepass secret]

proc stranger {{server ""}} {
    connect_to 127.0.0.1 [[expr {$server eq "" ? $::r : $server}] port]
}

test "nothing runs before AUTH" {
    set c [stranger]
    assert_error "NOAUTH Authentication required." {$c set a 1}
    assert_error "WRONGPASS invalid username-password pair or user is disabled." {$c auth secre}
    assert_error WRONGPASS* {$c auth nobody secret}
    assert_error "ERR syntax error" {$c auth default secret more}
    assert_error NOAUTH* {$c ping}
    assert_equal {OK (nil)} [$c pipeline {{auth secret} {get a}}]
}

test "a failed AUTH keeps the present login, and RESET ends it" {
    set c [connect $r]
    assert_error WRONGPASS* {$c auth wrong}
    assert_equal PONG [$c ping]
    $c reset
    assert_error NOAUTH* {$c ping}
}

test "requests are small before AUTH, and of any size right behind it" {
    set c [stranger]
    $c write "*11\r\n"
    assert_match "-ERR Protocol error: unauthenticated multibulk length*" [$c read_until_closed]
    set c [stranger]
    $c write "*1\r\n\$16385\r\n"
    assert_match "-ERR Protocol error: unauthenticated bulk length*" [$c read_until_closed]
    assert_equal {OK OK} [[stranger] pipeline [list {auth secret} [list set big [string repeat x 2000000]]]]
}

test "HELLO logs in, names the client and switches the protocol at once" {
    set c [stranger]
    assert_error "NOAUTH HELLO must be called*" {$c hello 3}
    assert_error WRONGPASS* {$c hello 3 auth default wrong}
    assert_error "ERR Client names cannot contain*" {$c hello 3 auth default secret setname "a b"}
    assert_error NOAUTH* {$c ping}
    set greeting [$c hello 3 SETNAME worker AUTH default secret]
    assert_equal {server redis version 7.2.4 proto 3 mode standalone role master modules {}} \
        [dict remove $greeting id]
    assert_equal "_\r\n" [$c raw get missing]
    assert_equal 3 [dict get [$c hello] proto]
    assert_equal array [lindex [$c typed hello 2] 0]
}

test "HELLO refuses what it does not know" {
    assert_error "NOPROTO unsupported protocol version" {$r hello 4}
    assert_error "ERR Protocol version is not an integer*" {$r hello three}
    assert_error "ERR Syntax error in HELLO option 'auth'" {$r hello 3 auth default}
    assert_equal 2 [dict get [$r hello] proto]
}

test "a new password binds new connections, and removing it frees those that wait" {
    set server [start_server]
    assert_error "ERR AUTH <password> called without any password configured*" {$server auth any}
    assert_equal OK [$server auth default any]
    $server config set requirepass fresh
    assert_equal PONG [$server ping]
    set c [stranger $server]
    assert_error NOAUTH* {$c ping}
    $server config set requirepass ""
    assert_equal PONG [$c ping]
}

test "switching the default user off shuts strangers out" {
    set server [start_server]
    $server acl setuser default off
    defer $server acl setuser default on
    set c [stranger $server]
    assert_error NOAUTH* {$c ping}
    assert_error WRONGPASS* {$c auth default any}
}

test "passwords stay out of the log" {
    set server [start_server loglevel debug requirepass hunter2]
    $server config set requirepass hunter2
    $server acl setuser app on >hunter2
    catch {$server auth app hunter22}
    catch {$server acl setuser app <hunter22}
    $server config rewrite
    assert_no_match *hunter2* [$server log]
    assert_no_match *hunter2* [$server acl log]
    assert_no_match *hunter2* [failed_start user "app on hunter2"]
    assert_no_match *hunter2* [failed_start user "app on <hunter2"]
}

test "passwords stay out of SLOWLOG and MONITOR" {
    set server [start_server slowlog-log-slower-than 0]
    set monitor [connect $server]
    $monitor monitor
    $server pipeline {
        {auth hunter2} {auth app hunter2} {hello 2 auth app hunter2} {acl setuser app >hunter2}
        {acl dryrun app auth hunter2} {config set hz 10 masterauth hunter2} {config set requirepass hunter2}
        {hello 2 auth setname hunter2} {echo end}
    }
    assert_match "*setuser*" [$server slowlog get -1]
    assert_no_match *hunter2* [$server slowlog get -1]
    while {![string match {*"echo" "end"} [set line [$monitor read]]]} {
        assert_no_match *hunter2* $line
    }
    $server config set requirepass ""
}
