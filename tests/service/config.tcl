set r [start_server]

test "CONFIG GET takes several patterns, in any letter case, and names each option once" {
    assert_equal {loglevel notice} [$r config get LOGLEV* loglevel?  logl*]
    assert_same_members {syslog-ident syslog-enabled syslog-facility port} [dict keys [$r config get syslog-* port]]
    assert_equal {} [$r config get nothing-like-it user]
    assert_equal {map {{bulk aclfile} {bulk {}}}} [[connect $r -resp 3] typed config get aclfile]
}

test "CONFIG SET changes several options or none" {
    $r config set acllog-max-len 7 loglevel VERBOSE
    assert_error "ERR CONFIG SET failed (possibly related to argument 'hz') - argument couldn't be parsed*" {
        $r config set acllog-max-len 8 hz often
    }
    assert_error "ERR Unknown option or number of arguments for CONFIG SET - 'nope'" {
        $r config set acllog-max-len 8 nope 1
    }
    assert_error "*can't set immutable config" {$r config set acllog-max-len 8 daemonize yes}
    assert_error "ERR syntax error" {$r config set acllog-max-len 8 hz}
    assert_equal {7 verbose} [list [config_value $r acllog-max-len] [config_value $r loglevel]]
}

test "a CONFIG SET that fails to take effect leaves the passwords alone" {
    set server [start_server]
    $server acl setuser default >first
    assert_error "ERR CONFIG SET failed*'port'*" {$server config set requirepass second port [$r port]}
    assert_error NOAUTH* {[connect_to 127.0.0.1 [$server port]] ping}
    assert_equal OK [[connect_to 127.0.0.1 [$server port]] auth first]
}

test "CONFIG REWRITE keeps comments, and a restart gives every option the same value" {
    set server [start_server -config "# why we wait\ntimeout 500\n# the end"]
    set odd "a \"b\"\nport 1\xff"
    $server config set timeout 600 requirepass $odd client-output-buffer-limit "pubsub 1mb 512kb 9" \
        oom-score-adj-values "1 2 3"
    $server password $odd
    set before [$server config get *]
    $server config rewrite
    set text [read_file [$server config_file]]
    assert_match "*# why we wait\ntimeout 600\n# the end\n*" $text
    restart $server
    assert_equal $before [$server config get *]
    $server config rewrite
    assert_equal $text [read_file [$server config_file]]
}

test "CONFIG RESETSTAT zeroes the counters" {
    catch {$r auth nobody wrong}
    assert {[info_field $r total_error_replies] > 0}
    $r config resetstat
    assert_equal {0 0} [list [info_field $r total_error_replies] [info_field $r acl_access_denied_auth]]
}

test "a mistake stops the start, with the file, the line and a suggestion" {
    assert_match "*.conf, line \[0-9\]*: unknown option 'maxclient'; did you mean 'maxclients'?*" \
        [failed_start maxclient 5]
    assert_match "*command line: port 'many': argument couldn't be parsed*" [failed_start -args {--port many}]
    assert_match "*dir '/no/such/folder': No such file*" [failed_start -config "dir /no/such/folder"]
}

test "options that cannot be ignored safely stop the start with the reason" {
    assert_match "*no TLS*" [failed_start tls-port 6380]
    assert_match "*no TLS*" [failed_start tls-replication yes]
    assert_match "*no Cluster mode*" [failed_start cluster-enabled yes]
    assert_match "*no modules*" [failed_start loadmodule "search.so threads 2"]
    assert_match "*add --sentinel*" [failed_start -config "sentinel monitor main 127.0.0.1 1 2"]
    assert_error "*no TLS*" {$r config set tls-port 6380}
}

test "an option without effect gets one log line, without its value" {
    set server [start_server -config "io-threads 2\nio-threads 4\ntls-key-file-pass hunter2\ncluster-enabled no"]
    assert_equal 1 [llength [log_lines $server "'io-threads' has no effect"]]
    assert_equal 1 [llength [log_lines $server "'tls-key-file-pass' has no effect"]]
    assert_no_match *hunter2* [$server log]
    assert_equal {4 no} [list [config_value $server io-threads] [config_value $server cluster-enabled]]
    $server config set jemalloc-bg-thread no
    wait_for_log $server "'jemalloc-bg-thread' has no effect"
}

test "rename-command hides and renames commands, and access rules use the real names" {
    set server [start_server -config {
        rename-command FLUSHALL ""
        rename-command config tune
        rename-command MODULE ""
        user reader on nopass +config|get
    }]
    assert_error "ERR unknown command*" {$server flushall}
    assert_error "ERR unknown command*" {$server config get hz}
    $server tune rewrite
    restart $server
    $server auth reader any
    assert_equal {hz 10} [$server tune get hz]
    assert_error NOPERM* {$server tune set hz 20}
    $server disconnect
    assert_match "*no command 'nope'*" [failed_start rename-command "nope x"]
    assert_match "*already taken*" [failed_start rename-command "get set"]
}

test "the options that choose files are protected" {
    set folder [file normalize [temp_dir]]
    assert_error "*can't set protected config" {$r config set dir $folder}
    set server [start_server enable-protected-configs local]
    $server config set dir $folder
    assert_equal $folder [config_value $server dir]
    assert_error "*No such file or directory" {$server config set dir $folder/missing}
}

test "the shipped server.conf starts a server" {
    set shipped [read_file [project_path server.conf]]
    regsub -line {^port 6379$} $shipped {} shipped
    set server [start_server -config $shipped]
    assert_equal yes [config_value $server protected-mode]
}

test "bytes that may not be what they seem get a warning" {
    set file [temp_dir]/users.acl
    write_file $file "# caf\xe9\nuser a on ~caf\xc3\xa9\nuser b on ~*\xc2\xa0-keys\n"
    set server [start_server aclfile $file requirepass "caf\xe9"]
    wait_for_log $server ".conf, line * is not UTF-8"
    wait_for_log $server "users.acl, line 3 has a no-break space"
}

test "a promotion outlasts a restart even when an included file names the primary" {
    set included [temp_dir]/role.conf
    write_file $included "replicaof [$r address]\nsave 900 1\n"
    set server [start_server -config "include $included"]
    assert_equal replica [dict get [$server hello] role]
    $server replicaof no one
    $server config set save "7000 7"
    $server config rewrite
    restart $server
    assert_equal master [dict get [$server hello] role]
    assert_equal "7000 7" [config_value $server save]
}

test "odd values come back from a rewrite as they were set" {
    set server [start_server]
    $server config set latency-tracking-info-percentiles "50 99.99995" ignore-warnings {"\"a" "b c"} \
        oom-score-adj-values {"'"}
    assert_equal "50 99.99995" [config_value $server latency-tracking-info-percentiles]
    set before [$server config get *]
    $server config rewrite
    restart $server
    assert_equal $before [$server config get *]
}
