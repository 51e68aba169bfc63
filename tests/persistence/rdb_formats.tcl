# The versions that are written, the rarer forms that are read, and files that are refused.
use helpers

set r [start_server]
before_each {
    $r pipeline {flushall {function flush} {config set rdb-version 11 rdbcompression yes}}
}

proc saved_header {r} {
    $r save
    string range [read_file [dump_path $r]] 0 8
}

proc load_bytes {r bytes} {
    write_file [dump_path $r] $bytes
    $r debug reload nosave
}

test "each version holds every type" {
    fill_every_type $r
    set digest [$r debug digest]
    set groups [groups_of $r stream]
    foreach version {9 10 11 12} {
        $r config set rdb-version $version rdbcompression [expr {$version % 2 ? "yes" : "no"}]
        assert_equal [format REDIS%04d $version] [saved_header $r]
        $r debug reload nosave
        assert_equal $digest [$r debug digest]
        assert_equal $groups [groups_of $r stream]
    }
}

test "version 12 is written only while a field has an expiry" {
    fill_field_expiry $r
    assert_equal REDIS0012 [saved_header $r]
    $r del fields:small fields:large
    assert_equal REDIS0011 [saved_header $r]
}

test "data that the version cannot hold is named, and the old dump stays" {
    $r save
    set old [read_file [dump_path $r]]
    fill_field_expiry $r
    $r config set rdb-version 10
    assert_error "ERR RDB version 10 cannot hold key 'fields:*': a field of the hash has an expiry" {$r save}
    assert_error "ERR RDB version 10 cannot hold key 'fields:small'*" {$r dump fields:small}
    $r bgsave
    wait_for_log $r "Background saving error: RDB version 10 cannot hold key 'fields:*"
    $r pipeline [list flushall {config set rdb-version 9} [list function load $library_source]]
    assert_error "ERR RDB version 9 cannot hold function libraries, such as '#!lua name=greetings'" {$r save}
    assert_equal $old [read_file [dump_path $r]]
}

test "rare forms load" {
    set pair [rdb_string f][rdb_string v]
    load_bytes $r [rdb_file REDIS0013 \xf4\x01\x02\x00 \
        \xfd[binary format i 2100000000]\0[rdb_string seconds][rdb_string v] \
        \x12[rdb_string plain-node]\x01\x01[rdb_string element] \
        \x03[rdb_string scores]\x03[rdb_string a]\xff[rdb_string b][rdb_string 1.5][rdb_string c]\xfe \
        \x16[rdb_string early]\x01\x81[binary format W 4102444800000]$pair \
        \x02[rdb_string empty]\x00]
    assert_equal 2100000000000 [$r pexpiretime seconds]
    assert_equal element [$r lrange plain-node 0 -1]
    assert_equal {a -inf b 1.5 c inf} [$r zrange scores 0 -1 withscores]
    assert_equal 4102444800000 [$r hpexpiretime early fields 1 f]
    assert_equal 4 [$r dbsize]
}

test "version 1 loads: plain values, expiries in seconds, and no checksum" {
    set a [rdb_string a]
    set b [rdb_string b]
    load_bytes $r [join [list REDIS0001 \xfe\x00 \
        \0[rdb_string number]\xc1[binary format s -300] \
        \0[rdb_string compressed]\xc3\x05\x1e\x00z\xe0\x14\x00 \
        \xfd[binary format i 2100000000]\0[rdb_string fading]$a \
        \xfd[binary format i 1000000000]\0[rdb_string gone]$a \
        \x01[rdb_string list]\x03$b$a\xc0\x07 \
        \x02[rdb_string set]\x02$a$b \
        \x03[rdb_string zset]\x02$a[rdb_string 2.5]$b\xff \
        \x04[rdb_string hash]\x01$a$b \
        \xfe\x03 \0[rdb_string elsewhere]$a \xff] ""]
    assert_same_members {number compressed fading list set zset hash} [$r keys *]
    assert_list [list -300 [string repeat z 30] {b a 7} {a b} {{b -Inf} {a 2.5}} {a b}] \
        [lmap key {number compressed list set zset hash} {value_of $r $key}]
    assert_equal 2100000000000 [$r pexpiretime fading]
    assert_equal {OK a OK} [$r pipeline {{select 3} {get elsewhere} {select 0}}]
}

test "a bad file is refused with its cause and place, and the data stays" {
    $r set kept 1
    set key [rdb_string k]
    set string \0$key[rdb_string v]
    foreach {bytes message} [list \
        [rdb_file REDIS0011 \x07$key] "key 'k' of type 7 at offset 9: *belongs to a module*" \
        [rdb_file REDIS0013 $string \x1a[rdb_string new]] "key 'new' of type 26 at offset 14: the type is unknown" \
        [rdb_file VALKEY080 \x18$key] "key 'k' of type 24 at offset 9: the type is unknown" \
        [rdb_file REDIS0011 \xf7] "opcode 247 at offset 9: *module*" \
        [rdb_file REDIS0013 \xf3] "opcode 243 at offset 9: the opcode is unknown" \
        [rdb_file VALKEY080 \xf3] "opcode 243 at offset 9: *slot import*" \
        [rdb_file REDIS0011 $string $string] "key 'k' of type 0 at offset 14: *twice" \
        [rdb_file REDIS0011 \xfe\x10] "*uses database 16, but 'databases' is 16" \
        [rdb_file REDIS0011 \0$key\x81[binary format W [expr {1 << 60}]]] "key 'k' *ends too early*" \
        [rdb_file REDIS0011 \x02$key\x80\x7f\xff\xff\xff] "key 'k' *2147483647 items cannot fit*" \
        [rdb_file REDIS0011 \0$key\xc3\x01\x80\x7f\xff\xff\xff\0] "key 'k' *cannot expand*" \
        [rdb_file REDIS0011 \x02$key\x02$key$key] "*repeats a member" \
        [rdb_file REDIS0011 \x05$key\x01$key[binary format w -1]] "*score is not a number" \
        [rdb_file REDIS0011 \x10$key[rdb_string nonsense]] "*listpack is damaged" \
        [rdb_file REDIS0011 \xf5[rdb_string nonsense]] "function library 1 of 1: *" \
        REDIS0011$string\xff12345678 "*wrong checksum*" \
        REDIS0011$string "at offset 14: *ends too early*" \
        "not a dump at all" "*not the header of an RDB file" \
        "" "at offset 0: *ends too early*"] {
        assert_error "ERR cannot load [dump_path $r]: $message" {load_bytes $r $bytes}
    }
    assert_equal kept [$r keys *]
}

test "a size hint reserves no more than the file could fill" {
    set before [info_field $r used_memory]
    load_bytes $r [rdb_file REDIS0011 \xfb\x80\x7f\xff\xff\xff\x80\x7f\xff\xff\xff \0[rdb_string k][rdb_string v]]
    assert {[info_field $r used_memory] < $before + 1000000}
}

test "a damaged dump stops the start, and rdbchecksum no skips the checksum" {
    set dir [folder_with dump.rdb REDIS0011\0[rdb_string k][rdb_string v]\xff12345678]
    assert_match "*Can't start: cannot load $dir/dump.rdb: *wrong checksum*" [failed_start -dir $dir]
    set lenient [start_server -dir $dir rdbchecksum no]
    assert_equal v [$lenient get k]
    $lenient save
    assert_equal \xff[binary format w 0] [string range [read_file $dir/dump.rdb] end-8 end]
}
