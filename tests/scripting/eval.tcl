use helpers

set r [start_server lua-collect-always yes]
before_each {$r flushall}

test "a script gets its keys and arguments as text" {
    assert_equal {k1 k2 {a b} {'); error('}} \
        [$r eval {return {KEYS[1], KEYS[2], ARGV[1], ARGV[2]}} 2 k1 k2 {a b} {'); error('}]
    assert_equal "a\0\xff" [lua {return ARGV[1]} "a\0\xff"]
    assert_equal {0 0} [lua {return {#KEYS, #ARGV}}]
    assert_error "ERR Number of keys can't be negative" {$r eval {return 1} -1}
    assert_error "ERR Number of keys can't be greater than number of args" {$r eval {return 1} 2 a}
}

test "Lua values become replies" {
    assert_list {array {{int 3} {int -3} {bulk s} {int 1} null {status fine} {error {BAD thing}} {array {}}}} \
        [$r typed eval {return {3.9, -3.9, "s", true, false, {ok = "fine"}, {err = "BAD thing"}, {}, nil, 1}} 0]
    assert_equal null [$r typed eval {} 0]
    assert_error "BAD thing" {lua {return redis.error_reply("BAD thing")}}
    assert_equal "+a  +b\r\n" [$r raw eval {return redis.status_reply("a\r\n+b")} 0]
}

test "Lua values become RESP3 replies" {
    set c [connect $r -resp 3]
    assert_equal ",1.5\r\n" [$c raw eval {return {double = 1.5}} 0]
    assert_equal "(123\r\n" [$c raw eval {return {big_number = "123"}} 0]
    assert_equal "=6\r\ntxt:hi\r\n" [$c raw eval {return {verbatim_string = {format = "txt", string = "hi"}}} 0]
    assert_equal "%1\r\n\$1\r\na\r\n:1\r\n" [$c raw eval {return {map = {a = 1}}} 0]
    assert_equal "~1\r\n\$1\r\na\r\n" [$c raw eval {return {set = {a = true}}} 0]
    assert_equal "*2\r\n:1\r\n_\r\n" [$c raw eval {return {true, false}} 0]
    assert_equal "*2\r\n#t\r\n#f\r\n" [$c raw eval {redis.setresp(3) return {true, false}} 0]
}

test "replies become Lua values" {
    $r zadd z 1.5 m
    $r hset h f v
    $r sadd s m
    set calls {return cjson.encode{redis.call("zscore", "z", "m"), redis.call("hgetall", "h"),
        redis.call("smembers", "s"), redis.call("zcard", "z"), redis.call("ping"), tostring(redis.call("get", "no"))}}
    assert_equal {["1.5",["f","v"],["m"],1,{"ok":"PONG"},"false"]} [lua $calls]
    assert_equal {[{"double":1.5},{"map":{"f":"v"}},{"set":{"m":true}},1,{"ok":"PONG"},"nil"]} \
        [lua "redis.setresp(3) $calls"]
    assert_equal 1.5 [lua {return redis.call("zscore", "z", "m")}] "the next script speaks RESP2 again"
}

test "numbers reach commands with all their digits" {
    assert_equal {0.1 1700000000123456 100000000000000000 -inf} [lua {
        redis.call("rpush", "l", 0.1, 1700000000123456, 1e17, -math.huge)
        return redis.call("lrange", "l", 0, -1)
    }]
}

test "a command may have thousands of arguments" {
    assert_equal 7000 [lua {
        local members = {}
        for i = 1, 7000 do members[i] = i end
        return redis.call("sadd", "s", unpack(members))
    }]
}

test "an error names the script and the line" {
    set script "redis.call('set', 'k', 'v')\nredis.call('incr', 'k')"
    set digest [$r script load $script]
    assert_error "ERR value is not an integer or out of range script: $digest, on @user_script:2." {lua $script}
    assert_equal v [$r get k] "earlier writes stay"
    assert_error "ERR user_script:1: oops script: *" {lua {error("oops")}}
    assert_error "MINE oops script: *" {lua {error({err = "MINE oops"})}}
    assert_error "ERR unknown error script: *" {lua {error({})}}
    assert_error "ERR Error compiling script (new function): user_script:1: unexpected symbol near '+'" {lua +}
}

test "redis.pcall returns an error, and pcall catches it as text" {
    $r set k v
    assert_match WRONGTYPE* [lua {return redis.pcall("lpush", "k", 1).err}]
    assert_match WRONGTYPE* [lua {return select(2, pcall(redis.call, "lpush", "k", 1))}]
}

test "an error is counted once" {
    $r set k v
    $r config resetstat
    assert_error WRONGTYPE* {lua {return redis.call("lpush", "k", 1)}}
    assert_error WRONGTYPE* {lua {return redis.pcall("lpush", "k", 1)}}
    assert_error "MINE x" {lua {return {err = "MINE x"}}}
    assert_equal count=2 [info_field $r errorstat_WRONGTYPE errorstats]
    assert_equal count=1 [info_field $r errorstat_MINE errorstats]
    assert_match calls=3,*,failed_calls=3 [info_field $r cmdstat_eval commandstats]
}

test "SELECT in a script lasts for that script" {
    lua {redis.call("select", 3) redis.call("set", "k", "three")}
    assert_equal (nil) [$r get k]
    assert_equal (nil) [lua {return redis.call("get", "k")}]
    set c [connect $r]
    $c select 3
    assert_equal three [$c eval {return redis.call("get", "k")} 0]
}

test "blocking commands do not block in a script" {
    assert_equal (nil) [lua {return redis.call("blpop", "l", 0)}]
    assert_equal (nil) [lua {return redis.call("xread", "block", 0, "streams", "s", "$")}]
}

test "every command that a script may send gives it one reply" {
    set node [start_server]
    set names [lsearch -all -inline -not [$node command list] migrate]
    set calls [$node eval {
        local calls = 0
        for _, name in ipairs(ARGV) do
            for count = 0, 5 do
                local request = {name:match("([^|]+)|?(.*)")}
                if request[2] == "" then request[2] = nil end
                for _ = 1, count do request[#request + 1] = "1" end
                redis.setresp(2 + calls % 2)
                redis.pcall(unpack(request))
                calls = calls + 1
            end
        end
        return calls
    } 0 {*}$names]
    assert_equal [expr {6 * [llength $names]}] $calls
}

test "a blocked client is served only after the script" {
    set waiter [connect $r]
    $waiter send blpop l 0
    wait_for_blocked $r 1
    assert_equal 2 [lua {redis.call("rpush", "l", "a") return redis.call("lpush", "l", "b")}]
    assert_equal {l b} [$waiter read]
}

test "a script breaks a WATCH, and runs inside a transaction" {
    set c [connect $r]
    $c watch k
    lua {redis.call("set", "k", 1)}
    set transaction {multi {eval {return redis.call("incr", "k")} 0} exec}
    assert_equal (nil) [lindex [$c pipeline $transaction] end]
    assert_equal 2 [lindex [$c pipeline $transaction] end]
}

test "time stands still in a script" {
    assert_equal {v 1} [lua {
        local before = redis.call("time")
        redis.call("set", "k", "v", "px", 1)
        for _ = 1, 2e6 do end
        local after = redis.call("time")
        return {redis.call("get", "k"), before[1] == after[1] and before[2] == after[2]}
    }]
    wait_for {![$r exists k]}
}

test "no key expires between the scripts of a transaction" {
    set requests {multi {set k v px 1} {eval {for _ = 1, 2e6 do end} 0} {eval {return redis.call("get", "k")} 0} exec}
    assert_equal {OK (nil) v} [lindex [$r pipeline $requests] end]
}

test "read-only scripts cannot write or publish" {
    assert_error "ERR Write commands are not allowed from read-only scripts.*" \
        {$r eval_ro {redis.call("set", "k", 1)} 0}
    assert_error "ERR Write commands are not allowed*" {lua "#!lua flags=no-writes\nredis.call('publish', 'c', 1)"}
    assert_error "ERR Can not execute a script with write flag*" {$r eval_ro "#!lua\nreturn 1" 0}
    assert_equal 0 [$r evalsha_ro [$r script load {return redis.call("exists", "k")}] 0]
}

test "scripts obey the caller's ACL" {
    $r acl setuser limited on nopass +@all -del ~mine:*
    defer $r acl deluser limited
    set c [connect $r]
    $c auth limited any
    assert_equal OK [$c eval {return redis.call("set", "mine:1", 1)} 0]
    assert_error "ERR ACL failure in script:*" {$c eval {return redis.call("set", "theirs", 1)} 0}
    assert_error "ERR ACL failure in script:*" {$c eval {return redis.call("del", "mine:1")} 0}
    assert_error NOPERM* {$c eval {return 1} 1 theirs}
    assert_equal {1 (nil)} \
        [$c eval {return {redis.acl_check_cmd("get", "mine:1"), redis.acl_check_cmd("get", "theirs")}} 0]
}

test "redis.log writes one line" {
    lua {redis.log(redis.LOG_WARNING, "from a script:", 12, "%s\nforged")}
    wait_for_log $r "from a script: 12 %s*forged"
}

test "scripts are cached by digest until a flush" {
    set digest e0e1f9fabfc9d4800c877a703b823ac0578ff8db
    assert_equal $digest [$r script load {return 1}]
    assert_equal $digest [lua {return redis.sha1hex("return 1")}]
    assert_equal 1 [$r evalsha [string toupper $digest] 0]
    assert_equal {1 0} [$r script exists $digest other]
    $r script flush
    assert_error NOSCRIPT* {$r evalsha $digest 0}
    lua {return 1}
    assert_equal 1 [$r evalsha $digest 0]
}

test "EVAL keeps the 500 scripts used last, and SCRIPT LOAD keeps all" {
    set node [start_server]
    set loaded [$node script load {return "loaded"}]
    set promoted [$node eval {return redis.sha1hex(ARGV[1])} 0 {return redis.sha1hex(ARGV[1])}]
    $node script load {return redis.sha1hex(ARGV[1])}
    set requests {}
    for {set i 0} {$i < 600} {incr i} {
        lappend requests [list eval "return $i" 0] {eval {return 0} 0}
    }
    $node pipeline $requests
    set digests [lmap i {0 1 599} {$node evalsha $promoted 0 "return $i"}]
    assert_equal {1 1 0 1} [$node script exists $loaded {*}$digests]
    assert_equal 502 [info_field $node number_of_cached_scripts]
    assert_equal 100 [info_field $node evicted_scripts]
}

test "EVAL keeps at most 64 MB of scripts" {
    set node [start_server]
    foreach number {1 2} {
        assert_equal $number [$node eval "return $number --[string repeat x 34000000]" 0]
    }
    assert_equal 1 [info_field $node number_of_cached_scripts]
}

test "the debugger is refused" {
    assert_error "ERR The interactive Lua debugger is not supported*" {$r script debug yes}
    assert_equal OK [$r script debug no]
}
