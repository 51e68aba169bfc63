# Config files written for Redis start Redoubt.

# Options that the stock files of each version set, or that its CONFIG REWRITE writes.
set redis5_options {
    bind 127.0.0.1 protected-mode yes tcp-backlog 511 timeout 0 tcp-keepalive 300 daemonize no supervised no
    loglevel notice logfile {""} databases 16 always-show-logo yes save {900 1} save {300 10} save {60 10000}
    stop-writes-on-bgsave-error yes rdbcompression yes rdbchecksum yes dbfilename dump.rdb
    replica-serve-stale-data yes replica-read-only yes repl-diskless-sync no repl-diskless-sync-delay 5
    repl-disable-tcp-nodelay no replica-priority 100 lazyfree-lazy-eviction no lazyfree-lazy-expire no
    lazyfree-lazy-server-del no replica-lazy-flush no appendonly no appendfilename {"appendonly.aof"}
    appendfsync everysec no-appendfsync-on-rewrite no auto-aof-rewrite-percentage 100
    auto-aof-rewrite-min-size 64mb aof-load-truncated yes aof-use-rdb-preamble yes lua-time-limit 5000
    slowlog-log-slower-than 10000 slowlog-max-len 128 latency-monitor-threshold 0 notify-keyspace-events {""}
    hash-max-ziplist-entries 512 hash-max-ziplist-value 64 list-max-ziplist-size -2 list-compress-depth 0
    set-max-intset-entries 512 zset-max-ziplist-entries 128 zset-max-ziplist-value 64 hll-sparse-max-bytes 3000
    stream-node-max-bytes 4096 stream-node-max-entries 100 activerehashing yes
    client-output-buffer-limit {normal 0 0 0} client-output-buffer-limit {slave 256mb 64mb 60}
    client-output-buffer-limit {pubsub 32mb 8mb 60} hz 10 dynamic-hz yes aof-rewrite-incremental-fsync yes
    rdb-save-incremental-fsync yes slave-read-only yes slave-priority 100 min-slaves-to-write 0
}
set redis6_options [concat $redis5_options {
    rdb-del-sync-files no repl-diskless-load disabled acllog-max-len 128 lazyfree-lazy-user-del no
    lazyfree-lazy-user-flush no oom-score-adj no oom-score-adj-values {0 200 800} jemalloc-bg-thread yes
    set-proc-title yes proc-title-template {"{title} {listen-addr} {server-mode}"} disable-thp yes
    gopher-enabled no user {default on nopass sanitize-payload ~* &* +@all}
}]

proc as_lines {options} {
    join [lmap {name value} $options {string cat $name " " $value}] \n
}

# Only the paths, the ports and the daemonizing are left to the test.
proc debian_file {name} {
    if {![file readable /etc/redis/$name]} {
        skip "/etc/redis/$name is not readable"
    }
    regsub -all -line {^(port|dir|pidfile|logfile|daemonize) .*$} [read_file /etc/redis/$name] {}
}

foreach version {5 6} {
    test "the options of Redis $version load, and load again after a rewrite" {
        set server [start_server -config [as_lines [set redis${version}_options]]]
        $server config rewrite
        restart $server
        assert_equal "900 1 300 10 60 10000" [config_value $server save]
        assert_equal 512 [config_value $server hash-max-listpack-entries]
    }
}

test "Debian's redis.conf starts a server" {
    set server [start_server -config [debian_file redis.conf]]
    $server config rewrite
    restart $server
    assert_equal OK [$server set a 1]
}

test "Debian's sentinel.conf starts a sentinel" {
    set port [[start_server] port]
    regsub -line {^(sentinel monitor \S+ \S+) 6379} [debian_file sentinel.conf] "\\1 $port" text
    set sentinel [start_sentinel -config $text]
    assert_equal "127.0.0.1 $port" [$sentinel sentinel get-master-addr-by-name mymaster]
}

test "a sentinel accepts the server options that Redis writes into its file" {
    set sentinel [start_sentinel latency-tracking-info-percentiles "50 99 99.9" save "3600 1" maxmemory 1gb]
    wait_for_log $sentinel "'save' has no effect"
}

test "every option of the installed Redis is accepted with its default" {
    set options [[start_server -redis] config get *]
    set lines {}
    dict for {name value} [dict remove $options port bind dir pidfile logfile replicaof slaveof] {
        lappend lines "$name \"$value\""
    }
    set server [start_server -config [join $lines \n]]
    assert_equal {} [dict keys [dict remove $options {*}[dict keys [$server config get {*}[dict keys $options]]]]]
}
