# No way around the rules: every command, and the commands that run others or find keys by themselves.
set r [start_server]

proc login {server args} {
    $server acl setuser app reset on nopass {*}$args
    set client [connect $server]
    $client auth app any
    return $client
}

# For each command and subcommand, its words and its least number of further arguments.
proc command_table {server} {
    set table {}
    foreach entry [$server command] {
        set subcommands [lindex $entry 9]
        foreach command [expr {$subcommands eq {} ? [list $entry] : $subcommands}] {
            lassign $command name arity
            set words [split $name |]
            dict set table $words [expr {abs($arity) - [llength $words]}]
        }
    }
    dict remove $table auth hello quit reset
}

proc assert_all_refused {server client pattern} {
    set table [command_table $server]
    assert {[dict size $table] > 30}
    dict for {words count} $table {
        if {$words eq "debug"} {
            set words {debug sleep 0}
            set count 0
        }
        catch {$client {*}$words {*}[lrepeat $count 1]} reply
        assert_match $pattern $reply $words
    }
}

foreach daemon {server sentinel} {
    test "a $daemon runs no command before AUTH" {
        set node [start_$daemon requirepass secret]
        assert_all_refused $node [connect_to 127.0.0.1 [$node port]] *NOAUTH*
    }

    test "a $daemon runs no command without permission" {
        set node [start_$daemon]
        assert_all_refused $node [login $node ~* &*] *NOPERM*
    }
}

test "whatever its arguments, no command reaches a key for a user without keys" {
    set server [start_server]
    set keys {string list set zset hash 0 1 2}
    $server pipeline {{mset string 1 0 1 1 1 2 1} {rpush list 1} {sadd set 1} {zadd zset 1 1} {hset hash 1 1}}
    set pool [concat $keys 0 1 1 2 fresh store storedist streams group keys by get left min and km * \$]
    # These act on whole databases or on the connection.
    set c [login $server +@all -@admin -flushall -flushdb -swapdb -@pubsub -multi -@connection]
    $server config resetstat
    $server watch {*}$pool
    dict for {words count} [command_table $server] {
        set requests {}
        for {set round 0} {$round < 30} {incr round} {
            set request $words
            for {set left [expr {$count + ($round % 2) * int(rand() * 4)}]} {$left > 0} {incr left -1} {
                lappend request [lindex $pool [expr {int(rand() * [llength $pool])}]]
            }
            lappend requests $request
        }
        $c pipeline $requests
        set stats [info_fields $server stats]
        assert_equal {0 0} [list [dict get $stats keyspace_hits] [dict get $stats keyspace_misses]] $words
    }
    assert_equal {OK QUEUED 8} [$server pipeline {multi dbsize exec}] "a watched key changed"
}

test "a refused command spoils its transaction, and EXEC checks again" {
    set c [login $r +@all ~a ~b]
    assert_match {OK {(error) NOPERM*} {(error) EXECABORT*}} [$c pipeline {multi {set c 1} exec}]
    assert_equal multi [dict get [lindex [$r acl log 1] 0] context]
    $c pipeline {multi {set a 1} {set b 1}}
    $r acl setuser app resetkeys ~b
    assert_match {{(error) NOPERM ACLs rules changed*touch the specified keys} OK} [$c exec]
    assert_equal 0 [$r exists a]
}

test "a user who removes itself in a transaction can do no more" {
    set c [login $r +@all ~*]
    $c pipeline {multi {acl deluser app} {set late 1}}
    assert_match {1 {(error) NOPERM*}} [$c exec]
}

test "a blocked command is checked again when it wakes" {
    set c [login $r +@all ~queue]
    $c send blpop queue 0
    wait_for_blocked $r 1
    $r acl setuser app resetkeys
    $r rpush queue job
    assert_error NOPERM* {$c read}
    assert_equal job [$r lpop queue]
}

test "SORT reads other keys only for a user who may read them all" {
    $r rpush ids 1
    $r set name:1 ann
    set c [login $r +@all ~ids ~name:*]
    assert_error "ERR GET option of SORT denied due to insufficient ACL permissions." {$c sort ids get name:*}
    assert_error "ERR BY option of SORT denied*" {$c sort_ro ids by name:*}
    assert_error NOPERM* {$c sort ids store name:2 store other}
    $r acl setuser app (+get ~*)
    assert_error "ERR GET option of SORT denied*" {$c sort ids get name:*}
    $r acl setuser app %R~*
    assert_equal ann [$c sort ids get name:*]
}

test "DEBUG is off unless enable-debug-command allows it" {
    assert_error "ERR DEBUG command not allowed*" {[start_server enable-debug-command no] debug sleep 0}
    assert_equal OK [[start_server enable-debug-command local] debug sleep 0]
}

test "a script has its caller's rights" {
    set c [login $r +eval +get ~a]
    assert_equal (nil) [$c eval {return redis.call('get', 'a')} 0]
    assert_error "ERR ACL failure in script: No permissions to access a key*" {
        $c eval {return redis.call('get', 'undeclared')} 0
    }
    assert_equal {lua undeclared app} [lmap field {context object username} {
        dict get [lindex [$r acl log 1] 0] $field
    }]
    assert_error "ERR ACL failure in script: User app has no permissions to run the 'set' command*" {
        $c eval {return redis.call('set', 'a', 1)} 0
    }
    assert_equal {1 (nil)} [$c eval {return {redis.acl_check_cmd('get', 'a'), redis.acl_check_cmd('get', 'b')}} 0]
}
