set r [start_server]
before_each {
    $r flushall
    $r acl deluser app
    $r acl log reset
}

# A connection of the user "app", which has these rules.
proc app {args} {
    $::r acl setuser app reset on nopass {*}$args
    set client [connect $::r]
    $client auth app any
    return $client
}

proc rules_of {name} {
    lsearch -inline [$::r acl list] "user $name *"
}

proc assert_closed {client} {
    assert_equal "" [$client read_until_closed]
}

test "a new user is off and may do nothing" {
    $r acl setuser app
    assert_equal "user app off sanitize-payload resetchannels -@all" [rules_of app]
    assert_equal "user default on nopass sanitize-payload ~* &* +@all" [rules_of default]
    assert_equal {app default} [$r acl users]
    assert_error WRONGPASS* {[connect $r] auth app ""}
}

test "a user has any number of passwords, kept as hashes" {
    set hash_of_one 7692c3ad3540bb803c020b3aee66cd8887123234ea0c6e7143c0add73ff431ed
    $r acl setuser app on >one >two ">a\0b" #$hash_of_one +acl|whoami
    assert_equal 3 [llength [dict get [$r acl getuser app] passwords]]
    set c [connect $r]
    foreach password [list one two "a\0b"] {
        assert_equal OK [$c auth app $password]
    }
    assert_error WRONGPASS* {$c auth app a}
    assert_error WRONGPASS* {$c auth app $hash_of_one}
    $r acl setuser app !$hash_of_one <two
    assert_error WRONGPASS* {$c auth app one}
    assert_error WRONGPASS* {$c auth app two}
    assert_equal app [$c acl whoami]
}

test "the last rule that names a command decides" {
    set c [app ~* +@string -@write +append]
    assert_equal {1 x} [$c pipeline {{append a x} {get a}}]
    assert_error "NOPERM User app has no permissions to run the 'set' command" {$c set a 1}
    assert_error NOPERM* {$c ping}
    $r acl setuser app -append +SET -@string +set
    assert_equal "-@all -@write -append -@string +set" [dict get [$r acl getuser app] commands]
    assert_equal OK [$c set a 1]
    assert_error NOPERM* {$c get a}
}

test "rules reach subcommands and first arguments" {
    set c [app +config -config|set +select|3]
    assert_equal {hz 10} [$c config get hz]
    assert_error "NOPERM * the 'config|set' command" {$c config set hz 10}
    assert_equal OK [$c select 3]
    assert_error NOPERM* {$c select 4}
    $r acl setuser app -config -@connection
    assert_equal "-@all +select|3 -config -@connection" [dict get [$r acl getuser app] commands]
    assert_error NOPERM* {$c select 3}
}

test "key patterns tell reading from writing" {
    set c [app +@all ~both:* %R~in:* %W~out:*]
    $r mset in:1 a out:1 b
    assert_equal {a OK 1 1} [$c pipeline {{get in:1} {set out:1 c} {exists out:1} {copy in:1 both:1}}]
    foreach request {{get other} {set in:1 x} {get out:1} {set out:1 x get} {mget in:1 other} {rename in:1 both:2}} {
        assert_error "NOPERM No permissions to access a key" {$c {*}$request}
    }
    $r acl setuser app %W~in:*
    assert_equal "~both:* ~in:* %W~out:*" [dict get [$r acl getuser app] keys]
}

test "channel patterns match names, and only equal patterns" {
    set c [app +@all &news.*]
    assert_equal {0 0} [$c pipeline {{publish news.eu sport} {spublish news.eu sport}}]
    foreach request {{publish sport news.eu} {subscribe news.eu sport} {ssubscribe sport} {psubscribe news.e*}} {
        assert_error "NOPERM No permissions to access a channel" {$c {*}$request}
    }
    assert_equal {psubscribe news.* 1} [$c psubscribe news.*]
}

test "losing a channel closes its subscribers, and no others" {
    set loser [app +@all &a &b]
    set keeper [connect $r]
    $keeper auth app any
    $loser subscribe a
    $keeper subscribe b
    $r acl setuser app resetchannels (&b)
    assert_closed $loser
    assert_equal 1 [$r publish b hello]
}

test "a request must fit one selector as a whole" {
    set c [app +get ~a* "(+mset ~b*)" (+mset ~c*)]
    assert_equal {(nil) OK OK} [$c pipeline {{get a} {mset b 1} {mset c 1}}]
    assert_error "NOPERM * a key" {$c mset b 1 c 1}
    assert_error "NOPERM * a key" {$c get b}
    assert_list {{commands {-@all +mset} keys ~b* channels {}} {commands {-@all +mset} keys ~c* channels {}}} \
        [dict get [$r acl getuser app] selectors]
    $r acl setuser app clearselectors
    assert_error "NOPERM * command" {$c mset b 1}
}

test "a bad rule is named, and changes nothing" {
    $r acl setuser app on ~* &*
    set before [rules_of app]
    foreach {rule problem} {
        bogus "Syntax error"
        +nope "Unknown command or category name in ACL"
        +@nope "Unknown command*"
        +config|nope "Unknown command*"
        -select|0 "Unknown command*"
        +config|get|hz "Allowing first-arg of a subcommand is not supported"
        ~more "Adding a pattern after the * pattern*resetkeys*"
        &more "Adding a pattern after the * pattern*resetchannels*"
        (%~key) "Syntax error"
        (on) "Syntax error"
        "(~a) +get)" "Syntax error"
        #abc "The password hash must be exactly 64 characters*"
        <unknown "The password you are trying to remove*"
    } {
        assert_error "ERR Error in ACL SETUSER modifier '$rule': $problem" {$r acl setuser app off $rule}
    }
    assert_error "ERR Unmatched parenthesis in acl selector starting at '(+get'." {$r acl setuser app (+get ~a}
    assert_error "*Syntax error" {$r acl setuser app resetkeys "~a\nuser evil"}
    assert_error "ERR Usernames can't contain spaces*" {$r acl setuser "a b"}
    assert_equal $before [rules_of app]
}

test "removing a user closes its connections, the caller's after the reply" {
    set other [app +@all]
    set caller [connect $r]
    $caller auth app any
    assert_equal 1 [$caller acl deluser app nobody]
    assert_closed $other
    assert_closed $caller
    assert_error "ERR The 'default' user cannot be removed" {$r acl deluser default}
}

test "DRYRUN explains without running or logging" {
    app +set +publish ~a
    assert_equal OK [$r acl dryrun app set a 1]
    assert_equal "User app has no permissions to run the 'get' command" [$r acl dryrun app get a]
    assert_equal "User app has no permissions to access the 'b' key" [$r acl dryrun app set b 1]
    assert_equal "User app has no permissions to access the 'c' channel" [$r acl dryrun app publish c 1]
    assert_error "ERR User 'nobody' not found" {$r acl dryrun nobody get a}
    assert_error "ERR Command 'nope' not found" {$r acl dryrun app nope}
    assert_error "ERR wrong number of arguments for 'get' command" {$r acl dryrun app get}
    assert_equal {0 {}} [$r pipeline {{dbsize} {acl log}}]
}

test "ACL LOG merges repeats, shows the latest first and is bounded" {
    $r config resetstat
    set c [app +get +publish]
    $c pipeline {{get a} {ping} {publish news x} {auth app} {auth ghost x} {get a}}
    assert_list {{2 key a app} {1 auth auth ghost} {1 channel news app} {1 command ping app}} [lmap entry [$r acl log] {
        lmap field {count reason object username} {dict get $entry $field}
    }]
    set latest [lindex [$r acl log 1] 0]
    assert_equal toplevel [dict get $latest context]
    assert_match "id=* addr=127.0.0.1:* user=app *" [dict get $latest client-info]
    assert_equal {1 1 2 1} [lmap kind {auth cmd key channel} {info_field $r acl_access_denied_$kind}]

    $r config set acllog-max-len 2
    defer $r config set acllog-max-len 128
    catch {$c get b}
    assert_equal 2 [llength [$r acl log 100]]
}

test "CAT and GENPASS" {
    assert_equal 21 [llength [$r acl cat]]
    assert {"config|set" in [$r acl cat dangerous] && "get" ni [$r acl cat DANGEROUS]}
    assert_error "ERR Unknown category 'nope'" {$r acl cat nope}
    assert {[regexp {^[0-9a-f]{64}$} [$r acl genpass]] && [$r acl genpass] ne [$r acl genpass]}
    assert_equal {2 1024} [lmap bits {5 4096} {string length [$r acl genpass $bits]}]
    assert_error "ERR ACL GENPASS argument must be*" {$r acl genpass 0}
}

test "user lines load, obey a later acl-pubsub-default and survive a rewrite" {
    set server [start_server -config "user app on >pw ~* +@all -module|load +cluster|slots\nacl-pubsub-default allchannels"]
    assert_equal &* [dict get [$server acl getuser app] channels]
    $server acl setuser o'dd on "~a\"b\\\xff" "(+get %R~#x)"
    set before [$server acl list]
    $server config rewrite
    assert_no_match "*user default*" [read_file [$server config_file]]
    restart $server
    assert_equal $before [$server acl list]
    assert_match "*line *Duplicate user 'a' found*" [failed_start -config "user a\nuser a"]
}

test "a user from an included file can be changed and rewritten" {
    set included [temp_dir]/users.conf
    write_file $included "user app on nopass +get\n"
    set server [start_server include $included]
    $server acl setuser app -get
    $server config rewrite
    restart $server
    assert_equal "-@all -get" [dict get [$server acl getuser app] commands]
}

test "a removed user from an included file does not get its rights back at the next start" {
    set server [start_server include [write_file [temp_dir]/users.conf "user app on nopass +get\n"]]
    foreach round {1 2} {
        assert_equal 1 [$server acl deluser app]
        $server config rewrite
        restart $server
        assert_equal "user app off sanitize-payload resetchannels -@all" [lindex [$server acl list] 0]
    }
}

test "rules for the default user win over requirepass, with a warning" {
    set server [start_server -config "requirepass unused\nuser default on nopass ~* +@all"]
    wait_for_log $server "'requirepass' has no effect*anybody can connect"
}

test "an ACL file is loaded whole or not at all" {
    set file [temp_dir]/users.acl
    write_file $file "\xef\xbb\xbf# team\r\nuser kept on >p\"w +ping\r\n\r\nuser  gone\ton nopass +ping\r\n"
    set server [start_server aclfile $file requirepass secret]
    set kept [connect $server]
    set gone [connect $server]
    $kept auth kept p\"w
    $gone auth gone any

    write_file $file "user kept on nopass +echo\nuser broken +nope\n"
    assert_error "ERR $file, line 2: rule '+nope' of user 'broken': Unknown command*" {$server acl load}
    assert_equal PONG [$kept ping]

    write_file $file "user kept on nopass +echo\n"
    $server acl load
    assert_closed $gone
    assert_error NOPERM* {$kept ping}
    assert_error NOAUTH* {[connect_to 127.0.0.1 [$server port]] ping}
}

test "ACL SAVE writes what a restart reads" {
    set file [temp_dir]/users.acl
    write_file $file ""
    set server [start_server aclfile $file]
    $server acl setuser app on >pw %W~a &b +@read -get +select|0 "(+set ~c)"
    set before [$server acl list]
    $server acl save
    $server config rewrite
    restart $server
    assert_equal $before [$server acl list]
    assert_error "ERR This Redis instance is not configured to use an ACL file*" {$r acl save}
    assert_match "*both by 'user' lines and by 'aclfile'*" [failed_start aclfile $file user app]
    assert_match "*cannot open $file.missing*" [failed_start aclfile $file.missing]
}
