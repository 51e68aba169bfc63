# Failing writes, fsyncs and renames, and a full disk.
use helpers

# Runs the script with $fault failing the first file operation, then the second, and so on until it has passed
# them all; once with errors and once with crashes. The script calls `disarm` before it restarts the server.
proc for_every_operation {least script} {
    foreach ::ending {{} crash} {
        set ::struck 1
        for {set nth 1} {$::struck} {incr nth} {
            set ::fault [list debug file-fault $nth write fsync rename {*}$::ending]
            uplevel 1 [list scoped $script]
        }
        assert {$nth - 2 >= $least} "only [expr {$nth - 2}] operations were seen"
    }
}

# The reply, or "" if the command failed or the server died.
proc attempt {r args} {
    try {
        $r {*}$args
    } trap {REPLY ERROR} {} - trap CONNECTION {} {
        return ""
    }
}

proc settle {r} {
    wait_for {![regexp {_in_progress:1} [attempt $r info persistence]]}
}

proc disarm {r} {
    set faults [attempt $r debug file-fault 0]
    set ::struck [expr {$faults ne "0"}]
    if {$faults eq ""} {
        wait_for_exit $r -crash
    }
}

foreach command {save bgsave} {
    test "a fault at any step of $command leaves the old dump or the new" {
        for_every_operation 5 {
            set r [start_server rdbcompression no]
            $r pipeline [list {set version old} {setrange filler 300000 x} save {set version new} $fault]
            attempt $r $command
            settle $r
            set is_saved [string match *rdb_changes_since_last_save:0* [attempt $r info persistence]]
            disarm $r
            assert_equal [expr {!$struck}] $is_saved
            restart $r -kill save "900 1"
            assert {[$r get version] eq "new" || ([$r get version] eq "old" && !$is_saved)}
            assert_equal {} [glob -nocomplain [$r dir]/*.tmp]
            kill $r
        }
    }
}

test "a fault at any step of logging and rewriting loses no acknowledged write" {
    for_every_operation 18 {
        set r [start_server appendonly yes appendfsync always hz 100]
        set acknowledged [$r incr n]
        $r {*}$fault
        foreach step {{} {attempt $r bgrewriteaof} {settle $r}} {
            eval $step
            set acknowledged [lindex [list $acknowledged {*}[attempt $r incr n]] end]
        }
        disarm $r
        restart $r -kill
        assert_between $acknowledged 4 [$r get n]
        rewrite_aof $r
        assert_same_members {base.rdb incr.aof} [regsub -all {\d+\.} [aof_files $r] ""]
        kill $r
    }
}

test "a fault at any step of switching the file on leaves a complete copy" {
    for_every_operation 9 {
        set r [start_server]
        $r pipeline [list {set a 1} save $fault]
        attempt $r config set appendonly yes
        settle $r
        disarm $r
        restart $r -kill appendonly yes
        assert_equal 1 [$r get a]
        assert_same_members {base.rdb incr.aof} [regsub -all {\d+\.} [aof_files $r] ""]
        kill $r
    }
}

test "a first rewrite that failed is tried again" {
    set r [start_server]
    $r pipeline {{set a 1} {debug file-fault 1 rename} {config set appendonly yes}}
    wait_for_log $r "The AOF rewrite failed: cannot rename"
    $r set b 2
    wait_for_children $r
    restart $r -kill appendonly yes
    assert_equal {1 2} [$r mget a b]
}

test "a full disk under save points refuses writes, keeps the dump, and recovers" {
    set r [start_server save "900 1000"]
    $r pipeline {{set a old} save {set a new} {debug file-fault 1 write full}}
    set old [read_file [dump_path $r]]
    $r bgsave
    wait_for_log $r "Background saving error: *No space left"
    assert_error "MISCONF *unable to persist to disk*" {$r set b 1}
    assert_error "*MISCONF *" {$r eval {return redis.call('set', 'b', 1)} 0}
    assert_equal {new err} [list [$r get a] [info_field $r rdb_last_bgsave_status]]
    assert_equal $old [read_file [dump_path $r]]
    $r config set stop-writes-on-bgsave-error no
    assert_equal OK [$r set b 1]
    $r config set stop-writes-on-bgsave-error yes
    $r debug file-fault 0
    wait_for {[$r set c 1] eq "OK"}
    restart $r -kill
    assert_equal {new 1} [$r mget a b]
}

foreach policy {always everysec} {
    test "a full disk under appendfsync $policy refuses writes, keeps the file whole, and recovers" {
        set r [start_server appendonly yes appendfsync $policy]
        $r pipeline {{incr n} {get n}}
        $r debug file-fault 1 write full
        set old [read_file [aof_path $r 1.incr.aof]]
        assert_equal [expr {$policy eq "always" ? "" : 2}] [attempt [connect $r] incr n]
        assert_error "MISCONF Errors writing to the AOF file: No space left on device" {$r incr n}
        assert_equal {2 err} [list [$r get n] [info_field $r aof_last_write_status]]
        wait_for {[read_file [aof_path $r 1.incr.aof]] eq $old}
        assert_error "ERR Errors trying to SHUTDOWN*" {$r shutdown}
        $r debug file-fault 0
        wait_for {[$r incr n] == 3}
        restart $r -kill
        assert_equal 3 [$r get n]
    }
}

test "a real limit on the file's size acts as a full disk" {
    set prlimit [need_program prlimit]
    set r [start_server appendonly yes]
    output_of $prlimit --pid [$r pid] --fsize=50000:
    $r set large [string repeat x 100000]
    assert_error "MISCONF Errors writing to the AOF file: File too large" {$r set a 1}
    output_of $prlimit --pid [$r pid] --fsize=unlimited:
    wait_for {[$r set a 1] eq "OK"}
    restart $r -kill
    assert_equal {100000 1} [list [$r strlen large] [$r get a]]
}

test "under always, no reply leaves before its fsync" {
    set r [start_server appendonly yes appendfsync always]
    set waiter [connect $r]
    $waiter send blpop jobs 0
    wait_for_blocked $r 1
    $r debug file-fault 1 fsync
    set writer [connect $r]
    $writer send rpush jobs a
    assert_equal {{} {}} [list [$writer read_until_closed] [$waiter read_until_closed]]
    wait_for {[$r set a 1] eq "OK"}
}

test "after a failed background fsync the file is rewritten, not trusted" {
    set r [start_server appendonly yes]
    $r pipeline {{debug file-fault 1 fsync} {config set rdb-key-save-delay 300000} {set a 1}}
    wait_for_log $r "Rewriting the AOF, since a failed fsync"
    wait_for {[$r set b 2] eq "OK"}
    assert_equal {2.base.rdb 2.incr.aof} [aof_files $r]
    restart $r -kill
    assert_equal {1 2} [$r mget a b]
}
