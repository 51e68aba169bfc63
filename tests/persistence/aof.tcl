# The append-only file: logging, rewriting, and switching it on and off.
use helpers

foreach preamble {yes no} {
    test "every type survives a kill before and after a rewrite, with aof-use-rdb-preamble $preamble" {
        set r [start_server appendonly yes aof-use-rdb-preamble $preamble]
        fill_every_type $r
        fill_field_expiry $r
        $r function load $library_source
        $r eval {redis.call('incr', 'scripted'); redis.call('spop', 'set:large')} 0
        set expected [list [$r debug digest] [groups_of $r stream] [$r pexpiretime fading] 4102444800999 hello]
        foreach step {{restart $r -kill} {rewrite_aof $r; restart $r -kill} {$r debug loadaof}} {
            eval $step
            assert_equal $expected [list [$r debug digest] [groups_of $r stream] [$r pexpiretime fading] \
                [$r hpexpiretime fields:large fields 1 a] [$r fcall greet 0]]
        }
    }
}

test "a rewrite leaves a new base and the writes made meanwhile, in Redis's layout" {
    set r [start_server appendonly yes rdb-key-save-delay 20000]
    assert_equal {1.base.rdb 1.incr.aof} [aof_files $r]
    $r pipeline {{select 3} {incr n} bgrewriteaof {incr n}}
    wait_for_children $r
    assert_equal {2.base.rdb 2.incr.aof} [aof_files $r]
    assert_equal "file appendonly.aof.2.base.rdb seq 2 type b\nfile appendonly.aof.2.incr.aof seq 2 type i\n" \
        [read_file [aof_path $r manifest]]
    assert_equal [encode_commands {SELECT 3} {incr n}] [read_file [aof_path $r 2.incr.aof]]
    assert_equal [expr {[file size [aof_path $r 2.base.rdb]] + [file size [aof_path $r 2.incr.aof]]}] \
        [info_field $r aof_current_size]
    restart $r -kill
    assert_equal {OK 2} [$r pipeline {{select 3} {get n}}]
}

test "what the server logs itself is replayed in spite of rename-command" {
    set r [start_server -config "rename-command function fn\nrename-command xgroup xg\nrename-command set put" \
        appendonly yes aof-use-rdb-preamble no]
    assert_no_match {*(error)*} [$r pipeline [list [list fn load $library_source] {xg create s g 0 mkstream} {put a 1}]]
    rewrite_aof $r
    restart $r -kill
    assert_equal {hello g 1} [list [$r fcall greet 0] [dict get [lindex [$r xinfo groups s] 0] name] [$r get a]]
}

test "a replay lets no key expire in the middle" {
    set dir [folder_with_increments [encode_commands {set a 1 pxat 1} {incr a} {persist a} {set b 1 pxat 1} {incr b}]]
    set r [start_server -dir $dir appendonly yes]
    assert_equal {2 (nil)} [$r mget a b]
}

test "the file is rewritten by itself once it has grown" {
    set r [start_server appendonly yes auto-aof-rewrite-min-size 10kb]
    $r set a small
    assert_stays 250 {[info_field $r aof_rewrites] == 0}
    $r pipeline [lrepeat 1000 {incr n}]
    wait_for {[info_field $r aof_rewrites] > 0 && [info_field $r aof_current_size] <= 10240}
    restart $r -kill
    assert_equal 1000 [$r get n]
}

test "it can be switched on and off at run time, also inside a transaction" {
    set r [start_server]
    $r pipeline {{incr n} {config set appendonly yes} {incr n}}
    wait_for_children $r
    $r pipeline {{incr n} {config set appendonly no} {incr n}}
    $r debug loadaof
    assert_equal 3 [$r get n]
    $r pipeline {multi {incr n} {config set appendonly yes} {incr n} exec {incr n}}
    wait_for_children $r
    assert_equal {2.base.rdb 2.incr.aof} [aof_files $r]
    restart $r -kill appendonly yes
    assert_equal 6 [$r get n]
}

test "a rewrite inside a transaction waits for its end" {
    set r [start_server appendonly yes]
    assert_list {1 {Background append only file rewriting scheduled} 2} \
        [lindex [$r pipeline {multi {incr n} bgrewriteaof {incr n} exec}] end]
    wait_for_children $r
    restart $r -kill
    assert_equal 2 [$r get n]
}

test "BGREWRITEAOF works while the file is off" {
    set r [start_server]
    $r set a 1
    rewrite_aof $r
    assert_equal 1.base.rdb [aof_files $r]
    restart $r -kill appendonly yes
    $r incr a
    restart $r -kill appendonly yes
    assert_equal 2 [$r get a]
}

test "a shutdown finishes the first rewrite" {
    set r [start_server]
    $r pipeline {{set a 1} {config set rdb-key-save-delay 100000000 appendonly yes} {config set rdb-key-save-delay 0} {set b 2}}
    restart $r appendonly yes
    assert_equal {1 2} [$r mget a b]
}

test "appendonly yes with only a dump starts with the dump's data" {
    set r [start_server]
    $r pipeline {{set a 1} save}
    restart $r appendonly yes
    $r set b 2
    file delete [dump_path $r]
    restart $r -kill appendonly yes
    assert_equal {1 2} [$r mget a b]
}

test "a single file from before Redis 7 is taken in, with or without a preamble" {
    set commands [encode_commands {SELECT 0} {incr a} {eval {redis.call('incr', KEYS[1])} 1 a}]
    foreach {preamble expected} [list "" 3 [rdb_file REDIS0009 \0[rdb_string a][rdb_string 10]] 13] {
        set r [start_server -dir [folder_with appendonly.aof $preamble$commands*2\r\n] appendonly yes]
        $r incr a
        assert {![file exists [$r dir]/appendonly.aof]}
        restart $r -kill
        assert_equal $expected [$r get a]
        rewrite_aof $r
        assert {![file exists [$r dir]/appendonlydir/appendonly.aof]}
    }
}

test "timestamps are written on request" {
    set r [start_server appendonly yes aof-timestamp-enabled yes]
    $r set a 1
    assert {[regexp {^#TS:\d{10}\r\n\*} [read_file [aof_path $r 1.incr.aof]]]}
}

test "under always, one fsync serves all the writes of a turn" {
    set r [start_server appendonly yes appendfsync always]
    set clients [lmap _ {1 2 3 4 5} {connect $r}]
    foreach client $clients {$client ping}
    $r debug file-fault 2 fsync
    pause $r
    foreach client $clients {$client write [encode_commands {incr n} {incr n}]}
    resume $r
    foreach client $clients {assert {[$client read] < [$client read]}}
    assert_equal 0 [$r debug file-fault 0]
}

test "everysec syncs in the background, and no does not sync" {
    set r [start_server appendonly yes appendfsync no]
    $r debug file-fault 1 fsync
    $r set a 1
    assert_stays 1200 {[info_field $r aof_last_write_status] eq "ok"}
    assert_equal 0 [$r debug file-fault 0]
    $r config set appendfsync everysec
    $r set a 2
    assert_equal {1 0} [$r waitaof 1 0 30000]
}

test "the file follows a change of dir" {
    set r [start_server appendonly yes enable-protected-configs yes]
    set dir [temp_dir]
    $r pipeline [list {set a 1} [list config set dir $dir] {set b 2}]
    stop $r
    assert_equal {1 2} [[start_server -dir $dir appendonly yes] mget a b]
}

test "a replica's file holds its primary's data after a full sync" {
    set primary [start_server]
    $primary set theirs 1
    set replica [start_server appendonly yes]
    $replica set own 1
    $replica replicaof {*}[$primary address]
    wait_for_sync $replica
    $primary incr theirs
    wait_for_offset $replica
    wait_for_children $replica
    restart $replica -kill
    assert_equal {2 (nil)} [$replica mget theirs own]
}

test "a script that runs long has none of its writes logged early" {
    set r [start_server appendonly yes appendfsync always busy-reply-threshold 1]
    $r set a 1
    [connect $r] send eval {redis.call('set', 'a', 2) while true do end} 0
    wait_for {[catch {$r ping} reply] && [string match BUSY* $reply]}
    $r send shutdown nosave
    assert_equal 0 [wait_for_exit $r]
    restart $r
    assert_equal 1 [$r get a]
}
