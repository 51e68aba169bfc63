# What scripts send to replicas and files, and how the server's state limits them.
use helpers

set primary [start_server]
set replica [start_server replicaof "127.0.0.1 [$primary port]"]
set r $primary
wait_for_sync $replica $primary
before_each {
    $primary flushall
    $primary function flush
    wait_for_offset $replica $primary
}

set counter [library counter {
    redis.register_function("bump", function(keys) return redis.call("incr", keys[1]) end)
    redis.register_function{function_name = "peek", flags = {"no-writes"},
        callback = function(keys) return redis.call("get", keys[1]) end}
}]

proc appended_commands {node} {
    set text [join [lmap file [lsort [glob [$node dir]/appendonlydir/*.incr.aof]] {read_file $file}] ""]
    string tolower [lmap {_ name} [regexp -all -inline {\*\d+\r\n\$\d+\r\n(\w+)} $text] {set name}]
}

test "a replica gets a script's effects, not the script" {
    set value [lua {
        redis.call("sadd", "s", "a", "b", "c")
        redis.call("select", 2)
        redis.call("set", "k", math.random(1e9))
        redis.call("select", 0)
        return redis.call("spop", "s")
    }]
    wait_for_offset $replica $primary
    assert_equal 0 [$replica sismember s $value]
    assert_equal [$primary debug digest] [$replica debug digest]
    assert_equal 0 [info_field $replica number_of_cached_scripts]
}

test "the writes before an error are replicated" {
    assert_error *later* {lua {redis.call("set", "k", "v") error("later")}}
    wait_for_offset $replica $primary
    assert_equal v [$replica get k]
}

test "redis.set_repl holds back writes until the script ends" {
    lua {
        redis.set_repl(redis.REPL_REPLICA) redis.call("set", "sent", 1)
        redis.set_repl(redis.REPL_AOF) redis.call("set", "local", 1)
        redis.set_repl(redis.REPL_NONE) redis.call("set", "unsent", 1)
    }
    $primary set after 1
    wait_for_offset $replica $primary
    assert_equal {1 (nil) (nil) 1} [$replica mget sent local unsent after]
}

test "several effects are one transaction in the append-only file" {
    set node [start_server appendonly yes appendfsync always]
    $node eval {redis.call("set", "a", 1) redis.call("get", "a") redis.call("incr", "a")} 0
    $node eval {return redis.call("get", "a")} 0
    $node eval {redis.call("del", "a") redis.set_repl(redis.REPL_REPLICA) redis.call("set", "b", 1)} 0
    assert_equal {multi set incr exec del} [lsearch -all -inline -not [appended_commands $node] select]
}

test "a read-only replica runs only scripts that do not write" {
    $primary set k 5
    $primary function load $counter
    wait_for_offset $replica $primary
    assert_equal 5 [$replica eval {return redis.call("get", "k")} 0]
    assert_equal 5 [$replica fcall peek 1 k]
    assert_error "READONLY*script:*" {$replica eval {redis.call("del", "k")} 0}
    assert_error READONLY* {$replica eval "#!lua\nreturn 1" 0}
    assert_error READONLY* {$replica fcall bump 1 k}
    assert_error READONLY* {$replica function flush}
}

test "a stale replica runs only scripts that allow it, away from the data" {
    set stale [start_server replicaof "127.0.0.1 [free_port]" replica-serve-stale-data no]
    set shebang "#!lua flags=no-writes,allow-stale\n"
    assert_error MASTERDOWN* {$stale eval {return 1} 0}
    assert_equal hello [$stale eval "${shebang}return redis.call('echo', 'hello')" 0]
    assert_error "*on a stale replica*" {$stale eval "${shebang}return redis.call('get', 'k')" 0}
}

test "min-replicas-to-write refuses a script's writes" {
    $primary config set min-replicas-to-write 2
    defer $primary config set min-replicas-to-write 0
    assert_equal 0 [lua {return redis.call("exists", "k")}]
    assert_error "NOREPLICAS*script:*" {lua {redis.call("set", "k", 1)}}
    assert_error NOREPLICAS* {lua "#!lua\nreturn 1"}
}

test "libraries reach present and new replicas" {
    $primary function load $counter
    set newcomer [start_server]
    $newcomer function load [library stale {redis.register_function("old", function() end)}]
    $newcomer replicaof 127.0.0.1 [$primary port]
    wait_for_sync $newcomer $primary
    wait_for_offset $replica $primary
    assert_equal [$primary function list withcode] [$replica function list withcode]
    assert_equal [$primary function list withcode] [$newcomer function list withcode]

    set payload [$primary function dump]
    $primary function delete counter
    wait_for_offset $replica $primary
    assert_equal {} [$replica function list]
    $primary function restore $payload
    wait_for_offset $replica $primary
    assert_equal (nil) [$replica fcall peek 1 k]
}

foreach {way options} {"a snapshot" {save "3600 1"} "the append-only file" {appendonly yes}} {
    test "libraries come back from $way" {
        set node [start_server {*}$options]
        $node function load $counter
        $node fcall bump 1 k
        restart $node
        assert_equal 2 [$node fcall bump 1 k]
    }
}
