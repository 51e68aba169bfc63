# DUMP, RESTORE and MIGRATE.
use helpers

set r [start_server]
set target [start_server requirepass secret]
before_each {
    $r flushall
    $target flushall
}

proc migrate {key db args} {
    $::r migrate 127.0.0.1 [$::target port] $key $db 30000 auth secret {*}$args
}

test "a payload is the value, the version and a checksum" {
    $r set a hello
    assert_equal [sealed \0[rdb_string hello]] [$r dump a]
    assert_equal (nil) [$r dump missing]
}

test "RESTORE gives back every type" {
    fill_every_type $r
    fill_field_expiry $r
    set digest [$r debug digest]
    foreach key [$r keys *] {
        $r restore $key [expr {max(0, [$r pexpiretime $key])}] [$r dump $key] replace absttl
    }
    assert_equal $digest [$r debug digest]
    assert_equal 4102444800001 [$r hpexpiretime fields:large fields 1 c]
}

test "RESTORE's times and REPLACE" {
    set payload [sealed \0[rdb_string v]]
    $r restore a 500000 $payload
    assert_between 1 500000 [$r pttl a]
    assert_error "BUSYKEY Target key name already exists." {$r restore a 0 $payload}
    $r restore a 0 $payload replace
    assert_equal -1 [$r pttl a]
    assert_equal OK [$r restore a 1 $payload replace absttl]
    assert_equal 0 [$r dbsize]
}

test "INFO counts the payloads that RESTORE has validated" {
    $r restore a 0 [sealed \0[rdb_string v]]
    $r config resetstat
    $r pipeline [list [list restore b 0 [sealed \0[rdb_string v]]] [list restore c 0 [sealed ""]] {restore d 0 unsealed}]
    assert_equal 2 [info_field $r dump_payload_sanitizations]
}

test "RESTORE refuses bad requests and keeps the old value" {
    $r set a old
    set good [sealed \0[rdb_string v]]
    foreach {arguments message} [list \
        [list -1 $good] "Invalid TTL value, must be >= 0" \
        [list 9223372036854775807 $good] "invalid expire time in 'restore' command" \
        [list 0 $good idletime -1] "Invalid IDLETIME value, must be >= 0" \
        [list 0 $good freq 256] "Invalid FREQ value, must be >= 0 and <= 255" \
        [list 0 $good freq 1 idletime 1] "syntax error" \
        [list 0 short] "DUMP payload version or checksum are wrong" \
        [list 0 [string replace $good 2 2 w]] "DUMP payload version or checksum are wrong" \
        [list 0 [sealed \0[rdb_string v] 13]] "DUMP payload version or checksum are wrong" \
        [list 0 [sealed ""]] "Bad data format" \
        [list 0 [sealed \x02\x00]] "Bad data format" \
        [list 0 [sealed \x0b[rdb_string [binary format iis2 2 2 {5 5}]]]] "Bad data format"] {
        assert_error "ERR $message" {$r restore a {*}$arguments replace}
    }
    assert_equal old [$r get a]
}

test "MIGRATE moves, copies and replaces" {
    assert_equal NOKEY [migrate a 0]
    $r set a 1 ex 5000
    assert_equal OK [migrate a 0 copy]
    assert_between 1 5000 [$target ttl a]
    $r set a 2
    assert_equal OK [migrate a 0 replace]
    assert_equal {0 2} [list [$r dbsize] [$target get a]]
    $r set b 3
    assert_equal OK [$r migrate localhost [$target port] b 5 30000 auth2 default secret]
    assert_match keys=1,* [info_field $target db5]
}

test "MIGRATE deletes only what the target accepted" {
    $r mset a 1 b 2 c 3
    $target set b theirs
    assert_error "ERR Target instance replied with error: BUSYKEY*" {migrate "" 0 keys a b missing c}
    assert_equal b [$r keys *]
    assert_equal {1 theirs 3} [$target mget a b c]
    assert_error "ERR Target instance replied with error: ERR DB index*" {migrate b 99 replace}
    assert_error "ERR Target instance replied with error: WRONGPASS*" {migrate b 0 replace auth wrong}
    assert_equal {2 theirs} [list [$r get b] [$target get b]]
    assert_error "ERR When using MIGRATE KEYS option*" {migrate b 0 keys b}
}

test "MIGRATE keeps the key when the target is gone or silent, and reconnects" {
    $r mset a 1 b 2
    assert_error "IOERR *connecting*" {$r migrate 127.0.0.1 [free_port] a 0 1000}
    pause $target
    assert_error "IOERR *reading*" {$r migrate 127.0.0.1 [$target port] a 0 50}
    resume $target
    assert_equal OK [migrate a 0]
    $target client kill type normal
    assert_equal OK [migrate b 0]
}

test "the log gets MIGRATE as a deletion, and RESTORE with an absolute time" {
    set source [start_server appendonly yes]
    $source restore kept 5000000 [sealed \0[rdb_string v]] idletime 5
    $source set moved 1
    $source migrate 127.0.0.1 [$target port] moved 0 30000 auth secret
    set expected [contents $source]
    restart $source -kill
    assert_equal $expected [contents $source]
    assert_no_match *secret* [read_file [aof_path $source 1.incr.aof]]
}
