use helpers

set r [start_server]
before_each {
    $r config set maxmemory 0 maxmemory-policy noeviction
    $r flushall
    $r set k v
}

test "over maxmemory, a script without a shebang is refused at its first write that could grow" {
    $r config set maxmemory 1
    assert_equal v [lua {return redis.call("get", "k")}]
    assert_error "OOM*script:*" {lua {redis.call("set", "k", "other")}}
    assert_equal OK [lua {redis.call("del", "k") return redis.call("set", "k", "other")}]
}

test "over maxmemory, flags decide whether a script starts" {
    $r config set maxmemory 1
    assert_error OOM* {lua "#!lua\nreturn 1"}
    assert_equal v [lua "#!lua flags=no-writes\nreturn redis.call('get', 'k')"]
    assert_equal OK [lua "#!lua flags=allow-oom\nreturn redis.call('set', 'k', 'other')"]
}

test "a script's own memory neither refuses its writes nor evicts keys" {
    $r config set maxmemory [expr {[info_field $r used_memory] + 4000000}] maxmemory-policy allkeys-random
    assert_equal OK [lua {local large = ("x"):rep(2e7) return redis.call("set", "size", #large)}]
    assert_equal {v 20000000} [$r mget k size]
}
