# SIGKILL at random moments under load. CRASH_ROUNDS sets the number of kills in each test.
use helpers

set rounds [setting CRASH_ROUNDS 12]

# Each transaction adds one to a counter and an element to its list, so half of one would show.
proc transactions {count} {
    string repeat [encode_commands multi {incr n} [list rpush log [string repeat x 200]] exec] $count
}

# Kills the server while several clients have transactions under way. Returns the highest count acknowledged.
proc kill_under_load {r background_command} {
    set clients [lmap _ {1 2 3} {connect $r}]
    set batches [expr {1 + int(rand() * 4)}]
    set start_at [expr {int(rand() * $batches)}]
    for {set batch 0} {$batch < $batches} {incr batch} {
        foreach client $clients {$client write [transactions 30]}
        if {$batch == $start_at} {
            $r send $background_command
        }
        sleep [expr {int(rand() * rand() * 20)}]
    }
    foreach client $clients {$client write [transactions 30]}
    kill $r
    set highest 0
    foreach client $clients {
        foreach {-> count} [regexp -all -inline {\*2\r\n:(\d+)\r\n} [$client read_until_closed]] {
            set highest [expr {max($highest, $count)}]
        }
        $client close
    }
    return $highest
}

foreach {policy command} {always bgrewriteaof always bgsave everysec bgrewriteaof} {
    test "no acknowledged write is lost under appendfsync $policy, with kills around $command" {
        set r [start_server appendonly yes appendfsync $policy rdb-key-save-delay 1000 save "900 1"]
        $r pipeline {{incr n} {rpush log first}}
        set ever_acknowledged 0
        for {set round 0} {$round < $rounds || !$ever_acknowledged} {incr round} {
            set acknowledged [kill_under_load $r $command]
            incr ever_acknowledged $acknowledged
            restart $r
            assert {[$r get n] >= $acknowledged} "round $round"
            assert_equal [$r get n] [$r llen log] "round $round"
        }
    }
}

test "the dump is whole and never goes back, with kills around saves" {
    set r [start_server rdb-key-save-delay 1000 save "900 1"]
    $r pipeline {{incr n} {rpush log first} save}
    for {set round 0} {$round < $rounds} {incr round} {
        set saved [$r get n]
        kill_under_load $r [lindex {save bgsave} [expr {$round % 2}]]
        restart $r
        assert {[$r get n] >= $saved} "round $round"
        assert_equal [$r get n] [$r llen log] "round $round"
    }
}
