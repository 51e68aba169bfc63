# SAVE, BGSAVE, save points, and what a start and a shutdown do with the dump.
use helpers

test "every type survives a restart, in its encoding" {
    set r [start_server list-compress-depth 1]
    fill_every_type $r
    fill_field_expiry $r
    $r function load $library_source
    set expected [contents $r]
    set keys [lsearch -all -inline -regexp [$r keys *] {^(list|set|zset|hash|fields):(small|large|wide|ints)$}]
    set encodings [lmap key $keys {$r object encoding $key}]
    set stream [$r xinfo stream stream full]
    assert_equal OK [$r save]
    restart $r -kill
    assert_equal $expected [contents $r]
    assert_equal $encodings [lmap key $keys {$r object encoding $key}]
    assert_equal $stream [$r xinfo stream stream full]
    foreach key {fields:small fields:large} {
        assert_equal {4102444800999 -1 4102444800001} [$r hpexpiretime $key fields 3 a b c]
    }
    assert_equal hello [$r fcall greet 0]
    assert_equal [llength $expected] [info_field $r rdb_last_load_keys_loaded]
    assert_equal 0 [info_field $r rdb_changes_since_last_save]
}

test "BGSAVE saves the moment at which it started" {
    set r [start_server rdb-key-save-delay 20000]
    $r mset a old b old
    assert_list {{Background saving started} {(error) ERR Background save already in progress}
        {(error) ERR Background save already in progress} OK} [$r pipeline {bgsave bgsave save {set a new}}]
    wait_for_children $r
    assert_equal {rdb_changes_since_last_save 1 rdb_last_bgsave_status ok rdb_saves 1} \
        [dict filter [info_fields $r] key rdb_changes_since_last_save rdb_last_bgsave_status rdb_saves]
    assert_equal [$r lastsave] [info_field $r rdb_last_save_time]
    restart $r -kill
    assert_equal {old old} [$r mget a b]
}

test "BGSAVE waits for another child or the end of a transaction" {
    set r [start_server appendonly yes]
    $r pipeline {{set a 1} {config set rdb-key-save-delay 100000000} bgrewriteaof}
    assert_error "ERR Another child process is active*" {$r bgsave}
    assert_error "ERR syntax error" {$r bgsave now}
    assert_equal "Background saving scheduled" [$r bgsave schedule]
    $r config set rdb-key-save-delay 0 appendonly no
    wait_for {[file exists [dump_path $r]]}
    wait_for_children $r
    assert_list {{Background saving scheduled} OK} [lindex [$r pipeline {multi bgsave {set a 2} exec}] end]
    wait_for {[info_field $r rdb_changes_since_last_save] == 0}
}

test "a save point needs both its time and its changes" {
    set r [start_server save "1 3"]
    $r mset a 1 b 2
    assert_stays 1300 {![file exists [dump_path $r]]}
    $r set c 3
    wait_for {[info_field $r rdb_changes_since_last_save] == 0}
    restart $r -kill
    assert_equal 3 [$r dbsize]
}

test "the option save adds up in a file and is replaced by CONFIG SET" {
    set r [start_server -config "save 900 1\nsave 300 10"]
    assert_equal "900 1 300 10" [config_value $r save]
    $r config set save "60 5"
    foreach value {60 "60 x" "0 1" "60 -1"} {
        assert_error "*Invalid save parameters*" {$r config set save $value}
    }
    assert_equal "60 5" [config_value $r save]
}

test "a shutdown saves if there are save points, or if told to" {
    foreach {points modifier expected} {"900 1" {} 1 "900 1" nosave 0 "" {} 0 "" save 1} {
        set r [start_server save $points]
        $r set a 1
        $r send shutdown {*}$modifier
        assert_equal 0 [wait_for_exit $r]
        assert_equal [lrepeat $expected dump.rdb] [glob -nocomplain -tails -directory [$r dir] dump.rdb*]
    }
}

test "a shutdown that cannot save is cancelled, unless forced" {
    set r [start_server save "900 1"]
    $r set a 1
    $r debug file-fault 1 write full
    assert_error "ERR Errors trying to SHUTDOWN*" {$r shutdown}
    assert_equal 1 [$r get a]
    $r send shutdown force
    assert_equal 0 [wait_for_exit $r]
}

test "FLUSHALL ends a background save, and empties the dump only if there are save points" {
    foreach {points expected} {"900 1" 0 "" 1} {
        set r [start_server save $points]
        $r pipeline {{set a 1} save {config set rdb-key-save-delay 100000000} bgsave}
        $r flushall
        assert_equal 0 [info_field $r rdb_bgsave_in_progress]
        restart $r -kill
        assert_equal $expected [$r dbsize]
    }
}

test "keys and fields that expired meanwhile are not loaded" {
    set r [start_server]
    $r debug set-active-expire 0
    $r pipeline {{set gone 1 px 1} {hset whole a 1} {hset part a 1 b 2} {hpexpire whole 1 fields 1 a} {hpexpire part 1 fields 1 a}}
    sleep 5
    $r save
    restart $r -kill
    assert_equal {part 2} [list [$r keys *] [info_field $r rdb_last_load_keys_expired]]
    assert_equal {b 2} [$r hgetall part]
}

test "a loading server answers -LOADING, shows its progress, and does not save half a load" {
    set r [start_server save "900 1"]
    $r debug populate 20000
    stop $r
    set saved [read_file [dump_path $r]]
    restart $r -nowait key-load-delay 20000
    wait_for {[info_field $r loading] == 1}
    assert_error "LOADING Redis is loading the dataset in memory" {$r get key:1}
    assert_error "LOADING *" {$r ping}
    assert_equal [string length $saved] [info_field $r loading_total_bytes]
    wait_for_log $r "Loading: *% (* of * bytes)"
    stop $r
    assert {$saved eq [read_file [dump_path $r]]}
}

test "a second server on the same files is refused, until the first has died" {
    foreach options {{save "900 1"} {appendonly yes}} {
        set first [start_server {*}$options]
        $first pipeline {{set a 1} save {config set rdb-key-save-delay 1000000} bgsave}
        assert_match "*is in use by another server (pid [$first pid])*" [failed_start -dir [$first dir] {*}$options]
        kill $first
        set second [start_server -dir [$first dir] {*}$options]
        assert_equal 1 [$second get a]
    }
    set first [start_server appendonly yes]
    assert_match "*appendonly.aof.manifest is in use*" [failed_start -dir [$first dir] appendonly yes]
}

test "servers that keep no files may share a folder, but only one may save there" {
    set first [start_server]
    set second [start_server -dir [$first dir]]
    $first save
    assert_error "ERR *dump.rdb is in use by another server*" {$second save}
}

test "a save keeps the dump's permissions, and a start removes unfinished ones" {
    set dir [folder_with dump.rdb [rdb_file REDIS0011] dump.rdb.123.tmp half dump.rdb.mine.tmp kept]
    file attributes $dir/dump.rdb -permissions 0600
    set r [start_server -dir $dir save "900 1"]
    stop $r
    assert_equal 00600 [file attributes $dir/dump.rdb -permissions]
    assert_same_members {dump.rdb dump.rdb.mine.tmp} [glob -tails -directory $dir dump.rdb*]
}

test "file names cannot be paths" {
    foreach option {dbfilename appendfilename appenddirname} {
        assert_match "*can't be a path*" [failed_start $option ../elsewhere]
    }
}

test "access history is saved while the eviction policy uses it" {
    foreach {policy option question} {allkeys-lru idletime idletime allkeys-lfu freq freq} {
        set r [start_server maxmemory-policy $policy lfu-decay-time 0]
        $r restore a 0 [sealed \0[rdb_string value]] $option 200
        $r debug reload
        assert_between 200 300 [$r object $question a]
    }
}
