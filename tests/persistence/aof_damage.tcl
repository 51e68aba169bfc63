# Append-only files that are torn or damaged, for the server and for redoubt-check.
use helpers

set whole [encode_commands {set a 1} {set b 2}]
set size [string length $whole]
set torn "*3\r\n\$3\r\nset\r\n\$1\r\nc"
set part appendonlydir/appendonly.aof.1.incr.aof
set manifest appendonlydir/appendonly.aof.manifest

proc check {args} {
    run_program [build_path redoubt-check] {*}$args
}

test "a torn end is cut off with a warning" {
    foreach end [list $torn [encode_commands multi {set a 9} {set c 9}] $torn[string repeat \0 5000] #TS:17] {
        set r [start_server -dir [folder_with_increments $whole$end] appendonly yes]
        assert_equal {1 2 (nil)} [$r mget a b c]
        assert_match "*Cutting off the torn end of *1.incr.aof at offset $size:*" [$r log]
        $r set c 3
        restart $r -kill
        assert_equal {1 2 3} [$r mget a b c]
    }
}

test "aof-load-truncated no stops the start and leaves the file" {
    set dir [folder_with_increments $whole$torn]
    assert_match "*1.incr.aof is torn*at offset $size:*" [failed_start -dir $dir appendonly yes aof-load-truncated no]
    assert_equal $whole$torn [read_file $dir/$part]
}

test "damage in the middle stops the start with the file and the offset" {
    foreach {increments message} [list \
        [list ${whole}garbage$whole] "is damaged*at offset $size: a command must start with*" \
        [list $whole[string repeat \0 100]$whole] "is damaged*at offset $size:*" \
        [list $whole[string map {$3 $4} $whole]] "is damaged*at offset [expr {$size + 12}]: *does not end where*" \
        [list $whole[string map {$3 $999} $whole]$whole] "is damaged*at offset [expr {$size + 10}]: *whole commands follow*" \
        [list $whole$torn $whole] "is damaged*at offset $size:*" \
        [list $whole[encode_commands {json.set a b}]] "at offset $size: unknown command 'json.set'*" \
        [list $whole[encode_commands {config set maxclients 9}]] "at offset $size: *has no place*" \
        [list $whole[encode_commands {select 16} {set a 2}]] "at offset $size: *uses database '16'*"] {
        set dir [folder_with_increments {*}$increments]
        assert_match "*Can't start: *1.incr.aof*$message" [failed_start -dir $dir appendonly yes]
        assert_equal [lindex $increments 0] [read_file $dir/$part]
    }
}

test "a missing or bad manifest or part stops the start" {
    foreach {files message} [list \
        [list $part $whole] "manifest is missing" \
        [list $manifest ""] "lists no files" \
        [list $manifest "file gone seq 1 type b\n"] "cannot open *gone" \
        [list $manifest "# note\nfile ../outside seq 1 type b\n"] "line 2: *can't be a path" \
        [list $manifest "file a seq 2 type i\nfile b seq 1 type i\n"] "line 2: *do not rise" \
        [list $manifest "file a seq 1 type b\nfile b seq 2 type b\n"] "line 2: *second base"] {
        assert_match "*Can't start: *$message*" [failed_start -dir [folder_with {*}$files] appendonly yes]
    }
}

test "an RDB file that was emptied or zeroed does not pass for a log without commands" {
    set base appendonlydir/appendonly.aof.1.base.rdb
    foreach content [list "" [string repeat \0 100]] {
        set dir [folder_with dump.rdb $content $base $content $manifest "file [file tail $base] seq 1 type b\n"]
        assert_match "*Can't start: cannot load *base.rdb: at offset 0*" [failed_start -dir $dir appendonly yes]
        foreach argument [list dump.rdb $manifest] {
            assert_match "1 *damaged: at offset 0*" [check --fix $dir/$argument]
        }
        assert_equal [list $content $content] [list [read_file $dir/dump.rdb] [read_file $dir/$base]]
    }
}

test "a failed DEBUG LOADAOF leaves the data" {
    set r [start_server -dir [folder_with_increments ${whole}garbage]]
    $r set kept 1
    assert_error "ERR *is damaged*" {$r debug loadaof}
    assert_equal kept [$r keys *]
}

test "redoubt-check summarizes a dump and a manifest" {
    set r [start_server appendonly yes]
    $r pipeline [list {set a 1 ex 5000} {rpush b 1} {select 1} {set a 1} [list function load $library_source] save]
    assert_match "0 *REDIS0011, checksum verified*keys: 3 (1 with an expiry)*string: 2*list: 1*libraries: 1*OK*" [check [dump_path $r]]
    assert_match "0 *1.base.rdb*keys: 0*1.incr.aof*commands: 6*OK*" [check [aof_path $r manifest]]
}

test "redoubt-check names what is wrong, and changes nothing that it cannot fix" {
    set dir [folder_with module [rdb_file REDIS0011 \x07[rdb_string k\x1b]] text "some notes\n"]
    assert_match {1 *key 'k\\x1b' of type 7 at offset 9*NOT VALID*} [check --fix $dir/module]
    assert_match "1 *neither an RDB file nor an append-only file*" [check --fix $dir/text]
    assert_match "1 *cannot open*" [check $dir/missing]
    assert_match "2 *Usage*" [check]
    assert_same_members {module text} [glob -tails -directory $dir *]
    set dir [folder_with_increments $whole$torn $whole]
    foreach argument [list $manifest $part] {
        assert_match "1 *cutting it is no fix*" [check --fix $dir/$argument]
    }
}

test "redoubt-check --fix cuts the file after keeping a copy" {
    foreach {end argument} [list $torn $manifest garbage$whole $part] {
        set dir [folder_with_increments $whole$end]
        assert_match "1 *at offset $size:*--fix would cut off*" [check $dir/$argument]
        assert_match "0 *fixed*" [check --fix $dir/$argument]
        assert_equal [list $whole $whole$end] [list [read_file $dir/$part] [read_file $dir/$part.1.bak]]
        assert_match "0 *" [check $dir/$argument]
    }
}

test "redoubt-check --fix leaves a running server's file alone" {
    set r [start_server appendonly yes]
    append_file [$r dir]/$part $torn
    assert_match "1 *not fixed: *in use by another server*" [check --fix [$r dir]/$part]
}
