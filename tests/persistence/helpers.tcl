# What the tests of persistence share: data of every kind, and ways to look at it and at the files.

# Every type in every encoding, with expiries, in two databases. Field expiry and functions are separate,
# since older RDB versions cannot hold them.
proc fill_every_type {r} {
    set long [string repeat "long value " 20]
    set commands [list {set plain value} {set empty ""} [list set binary\0\r\n \x00\xff\r\n] [list set long $long] \
        [list set huge [string repeat abcdefgh 70000]] [list set noise [string repeat [random_bytes 10000] 30]] \
        {set fading soon pxat 4102444800123} {rpush list:small a 1 -70000 ""} [list rpush list:wide a $long$long 5] \
        {sadd set:ints 1 -5 70000 5000000000} {sadd set:small a b 3} {hset hash:small a 1 b two 3 ""} \
        [list hset hash:wide a $long] {zadd zset:small 1 a 2.5 b -inf c inf d 1e100 7 0.1 e} \
        {pexpireat zset:small 4102444800456} {pfadd counter a b c} {xgroup create stream:empty idle $ mkstream}]
    foreach number {0 -1 127 128 -129 32767 32768 2147483647 2147483648 -2147483649 007 9223372036854775807} {
        lappend commands [list set $number $number]
    }
    for {set i 1} {$i <= 210} {incr i} {
        lappend commands [list rpush list:large "element $i $long" $i] [list sadd set:large m$i $i] \
            [list hset hash:large f$i v$i $i $i] [list zadd zset:large [expr {$i / 7.0}] m$i] \
            [list xadd stream $i-1 n $i field[expr {$i % 3}] value]
    }
    lappend commands {xdel stream 150-1} {xgroup create stream readers 0} {xgroup create stream late $} \
        {xreadgroup group readers first count 3 streams stream >} {xreadgroup group readers second count 2 streams stream >} \
        {xack stream readers 2-1} {xclaim stream readers second 0 1-1} {xgroup createconsumer stream readers silent} \
        {select 9} {set elsewhere 9} {select 0}
    assert_no_match {*(error)*} [$r pipeline $commands]
}

proc fill_field_expiry {r} {
    $r hset fields:small a 1 b 2 c 3
    $r hset fields:large a 1 b 2 c [string repeat x 100]
    $r hset fields:no-more a 1
    foreach key {fields:small fields:large fields:no-more} {
        $r hpexpireat $key 4102444800999 fields 1 a
        $r hpexpireat $key 4102444800001 fields 1 c
    }
    $r hpersist fields:no-more fields 1 a
}

set library_source "#!lua name=greetings\nredis.register_function('greet', function() return 'hello' end)"

proc random_bytes {count} {
    binary format i* [lmap _ [lrepeat [expr {$count / 4}] 0] {expr {int(rand() * 0x7fffffff) * 2}}]
}

proc groups_of {r key} {
    lmap group [$r xinfo groups $key] {
        set name [dict get $group name]
        list [dict filter $group key name last-delivered-id] \
            [lmap consumer [$r xinfo consumers $key $name] {dict filter $consumer key name pending}] \
            [lmap entry [$r xpending $key $name - + 100] {lreplace $entry 2 2}]
    }
}

proc value_of {r key} {
    switch [$r type $key] {
        string {$r get $key}
        list {$r lrange $key 0 -1}
        set {lsort [$r smembers $key]}
        hash {lsort -stride 2 [$r hgetall $key]}
        zset {lmap {member score} [$r zrange $key 0 -1 withscores] {list $member [expr {double($score)}]}}
        stream {list [$r xrange $key - +] [dict get [$r xinfo stream $key] last-generated-id] [groups_of $r $key]}
    }
}

# A checksum of each key, through ordinary commands, so that it can be compared with Redis's.
proc contents {node} {
    set r [connect $node]
    set lines {}
    foreach name [dict keys [info_fields $r keyspace] db*] {
        $r select [string range $name 2 end]
        foreach key [lsort [$r keys *]] {
            lappend lines [list $name $key [$r type $key] [$r pexpiretime $key] [zlib crc32 [value_of $r $key]]]
        }
    }
    $r close
    return $lines
}

proc dump_path {node} {
    file join [$node dir] dump.rdb
}

proc aof_path {node name} {
    file join [$node dir] appendonlydir appendonly.aof.$name
}

# The parts in the folder, without the common start of their names.
proc aof_files {node} {
    lsort [lmap path [glob -nocomplain [aof_path $node *.{rdb,aof,tmp}]] {string range [file tail $path] 15 end}]
}

proc wait_for_children {node} {
    wait_for {[regexp -all {(rdb_bgsave_in_progress|aof_rewrite_in_progress|aof_rewrite_scheduled):0} [$node info persistence]] == 3}
}

proc rewrite_aof {node} {
    $node bgrewriteaof
    wait_for_children $node
    assert_equal ok [info_field $node aof_last_bgrewrite_status]
}

# A new folder with these files, given as names and contents.
proc folder_with {args} {
    set dir [temp_dir]
    foreach {name content} $args {
        file mkdir [file dirname $dir/$name]
        write_file $dir/$name $content
    }
    return $dir
}

# A folder whose append-only file has these increments.
proc folder_with_increments {args} {
    set files {}
    set manifest ""
    foreach content $args {
        set name appendonly.aof.[incr number].incr.aof
        append manifest "file $name seq $number type i\n"
        lappend files appendonlydir/$name $content
    }
    folder_with appendonlydir/appendonly.aof.manifest $manifest {*}$files
}

proc encode_commands {args} {
    join [lmap command $args {encode_command {*}$command}] ""
}

# An RDB string of fewer than 64 bytes.
proc rdb_string {text} {
    binary format ca* [string length $text] $text
}

# A whole file without a checksum.
proc rdb_file {header args} {
    return $header[join $args ""]\xff[binary format w 0]
}

# Gives the body of a DUMP payload its footer.
proc sealed {body {version 11}} {
    append body [binary format s $version]
    set crc 0
    binary scan $body cu* bytes
    foreach byte $bytes {
        set crc [expr {$crc ^ $byte}]
        for {set bit 0} {$bit < 8} {incr bit} {
            set crc [expr {$crc >> 1 ^ ($crc & 1) * 0x95ac9329ac4bc9b5}]
        }
    }
    return $body[binary format w $crc]
}
