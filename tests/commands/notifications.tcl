set r [start_server]
before_each {
    $r flushall
    $r config set notify-keyspace-events KA
    set listener [connect $r]
    $listener psubscribe *
}

# The channels and messages published since the last look.
proc messages {} {
    $::r publish end now
    set found {}
    while {[lindex [set message [$::listener read]] 2] ne "end"} {
        lappend found {*}[lrange $message 2 3]
    }
    return $found
}

# The same as KEY:EVENT, for keyspace channels of database 0.
proc events {} {
    lmap {channel event} [messages] {string cat [string map {__keyspace@0__: {}} $channel] : $event}
}

proc assert_events {commands_and_events} {
    foreach {command expected} $commands_and_events {
        $::r {*}$command
        assert_list $expected [events] $command
    }
}

test "the option is written back in a fixed order" {
    foreach {given shown} {{} {} EKA AKE hlKg glhK {g$lshzxetdE} AE mKn nKm KnA AnK} {
        $r config set notify-keyspace-events $given
        assert_equal $shown [config_value $r notify-keyspace-events]
    }
    assert_error "*Invalid event class character*" {$r config set notify-keyspace-events KQ}
    assert_equal AnK [config_value $r notify-keyspace-events]
}

test "K and E choose the channels" {
    set writer [connect $r]
    $writer select 12
    foreach {flags expected} {
        KEA {__keyspace@12__:k set __keyevent@12__:set k}
        E$ {__keyevent@12__:set k}
        A {}
        KEl {}
    } {
        $r config set notify-keyspace-events $flags
        $writer set k v
        assert_list $expected [messages] $flags
    }
}

test "misses and new keys are not part of A" {
    assert_events {{get k} {} {set k v} k:set}
    $r config set notify-keyspace-events Kmn
    assert_events {{hget h f} h:keymiss {hset h f v} h:new {hset h f w} {} {lpop l} {}}
}

test "list events" {
    assert_events {
        {rpush l a b c d e} l:rpush
        {lpushx l z} l:lpush
        {linsert l before a y} l:linsert
        {linsert l before none y} {}
        {lset l 0 x} l:lset
        {lrem l 0 x} l:lrem
        {lrem l 0 x} {}
        {ltrim l 0 -1} l:ltrim
        {lpop l 0} {}
        {lpop l 2} l:lpop
        {brpop l 0} l:rpop
        {lmove l l left right} {l:rpush l:lpop}
        {lmpop 1 l right count 2} l:rpop
        {rpoplpush l m} {m:lpush l:rpop l:del}
        {ltrim m 1 0} {m:ltrim m:del}
    }
}

test "a woken client's pop is an event" {
    [connect $r] send blpop l 0
    wait_for_blocked $r 1
    assert_events {{rpush l a} {l:rpush l:lpop l:del}}
}

test "hash events" {
    assert_events {
        {hset h a 1 b 2} h:hset
        {hsetnx h a 1} {}
        {hincrby h a 1} h:hincrby
        {hincrbyfloat h a 1} h:hincrbyfloat
        {hdel h none} {}
        {hdel h a b} {h:hdel h:del}
    }
}

test "events of field expiry" {
    assert_events {
        {hsetex h ex 1000 fields 3 a 1 b 2 c 3} {h:hset h:hexpire}
        {hexpire h 1000 nx fields 1 a} {}
        {hexpire h 2000 fields 2 a b} h:hexpire
        {hpersist h fields 1 a} h:hpersist
        {hgetex h persist fields 1 a} {}
        {hexpire h 0 fields 1 a} h:hdel
        {hgetdel h fields 1 b} h:hdel
    }
    $r hpexpire h 1 fields 1 c
    wait_for {[$r dbsize] == 0}
    assert_list {h:hexpire h:hexpired h:del} [events]
}

test "a key that expires is an event" {
    $r set k v px 1
    wait_for {[$r dbsize] == 0}
    assert_list {k:set k:expire k:expired} [events]
}
