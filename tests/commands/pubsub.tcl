set r [start_server]
before_each {
    wait_for {[$r pubsub channels] eq {} && [$r pubsub shardchannels] eq {} && [$r pubsub numpat] == 0}
}

proc subscriber {command args} {
    set client [connect $::r]
    $client send $command {*}$args
    foreach name $args {
        $client read
    }
    return $client
}

test "a message reaches each subscriber of its channel, and only them" {
    set first [subscriber subscribe news]
    set second [subscriber subscribe news sport]
    assert_equal 1 [$r publish sport goal]
    assert_equal 2 [$r publish news flash]
    assert_equal 0 [$r publish weather rain]
    assert_equal {message news flash} [$first read]
    assert_equal {{message sport goal} {message news flash}} [list [$second read] [$second read]]
}

test "confirmations count channels and patterns together, and shard channels apart" {
    set c [connect $r]
    assert_equal {subscribe a 1} [$c subscribe a]
    assert_equal {subscribe a 1} [$c subscribe a]
    assert_equal {psubscribe a 2} [$c psubscribe a]
    assert_equal {ssubscribe a 1} [$c ssubscribe a]
    assert_equal {unsubscribe other 2} [$c unsubscribe other]
    assert_equal {unsubscribe a 1} [$c unsubscribe a]
    assert_equal {unsubscribe (nil) 1} [$c unsubscribe]
    assert_equal {punsubscribe a 0} [$c punsubscribe]
    assert_equal {sunsubscribe a 0} [$c sunsubscribe]
    assert_equal {sunsubscribe (nil) 0} [$c sunsubscribe]
    assert_equal (nil) [$c get key]
}

test "UNSUBSCRIBE without names leaves every channel" {
    set names [lmap number [lrepeat 300 0] {string cat channel: [incr serial]}]
    set c [subscriber subscribe {*}$names]
    $c send unsubscribe
    set left 300
    assert_same_members $names [lmap name $names {
        lassign [$c read] word channel count
        assert_equal [list unsubscribe [incr left -1]] [list $word $count]
        set channel
    }]
    assert_equal {} [$r pubsub channels]
}

test "a client gets one copy for the channel and one for each matching pattern" {
    set c [subscriber psubscribe n* *s x*]
    $c subscribe news
    assert_equal 3 [$r publish news hi]
    assert_equal {message news hi} [$c read]
    assert_same_members {{pmessage n* news hi} {pmessage *s news hi}} [list [$c read] [$c read]]
}

test "shard channels are apart from channels and patterns" {
    set plain [subscriber subscribe jobs]
    set pattern [subscriber psubscribe *]
    set shard [subscriber ssubscribe jobs]
    assert_equal 1 [$r spublish jobs one]
    assert_equal 2 [$r publish jobs two]
    assert_equal {smessage jobs one} [$shard read]
    assert_equal {message jobs two} [$plain read]
    assert_equal {pmessage * jobs two} [$pattern read]
    assert_equal {pong {}} [$shard ping]
}

test "names and messages may be empty, binary or large" {
    foreach {channel message} [list "" "" "\x00\r\n\xff" "\r\n\x00" big [string repeat ab 500000]] {
        set c [subscriber subscribe $channel]
        assert_equal 1 [$r publish $channel $message]
        assert_equal [list message $channel $message] [$c read]
    }
}

test "one message is an array in RESP2 and a push in RESP3" {
    set clients [lmap protocol {2 3 2} {connect $r -resp $protocol}]
    foreach c $clients mark {* > *} {
        assert_equal "${mark}3\r\n\$9\r\nsubscribe\r\n\$1\r\nc\r\n:1\r\n" [$c raw subscribe c]
    }
    $r publish c m
    foreach c $clients mark {* > *} {
        assert_equal "${mark}3\r\n\$7\r\nmessage\r\n\$1\r\nc\r\n\$1\r\nm\r\n" [$c read_raw]
    }
    assert_equal {push {{bulk punsubscribe} null {int 1}}} [[lindex $clients 1] typed punsubscribe]
}

test "a RESP2 subscriber is limited to the subscriber's commands" {
    set c [subscriber subscribe a]
    set rest "only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context"
    assert_error "ERR Can't execute 'get': $rest" {$c get key}
    assert_error "ERR Can't execute 'pubsub|numpat': $rest" {$c pubsub numpat}
    assert_equal {array {{bulk pong} {bulk {}}}} [$c typed ping]
    assert_equal {pong hi} [$c ping hi]
    assert_equal OK [$c quit]
}

test "a RESP3 subscriber may run anything, and its own message follows the reply" {
    set c [connect $r -resp 3]
    $c subscribe a
    assert_equal PONG [$c ping]
    assert_equal (nil) [$c get key]
    assert_equal 1 [$c publish a mine]
    assert_equal {message a mine} [$c read]
}

test "RESET and closing end all subscriptions" {
    set reset [subscriber subscribe a]
    $reset psubscribe b
    $reset ssubscribe c
    set closed [subscriber subscribe a]
    assert_equal RESET [$reset reset]
    assert_equal (nil) [$reset get key]
    assert_equal {1 0 0} [list [$r publish a m] [$r publish b m] [$r spublish c m]]
    $closed close
    wait_for {[$r publish a m] == 0}
}

test "PUBSUB and INFO describe the subscriptions" {
    subscriber subscribe news sport
    subscriber subscribe news
    subscriber psubscribe n* s*
    subscriber psubscribe n*
    subscriber ssubscribe shard
    assert_same_members {news sport} [$r pubsub channels]
    assert_equal sport [$r pubsub channels s*]
    assert_equal {news 2 shard 0} [$r pubsub numsub news shard]
    assert_equal {} [$r pubsub numsub]
    assert_equal 2 [$r pubsub numpat]
    assert_equal shard [$r pubsub shardchannels]
    assert_equal {} [$r pubsub shardchannels n*]
    assert_equal {news 0 shard 1} [$r pubsub shardnumsub news shard]
    assert_equal {2 2 1 5} [lmap field {pubsub_channels pubsub_patterns pubsubshard_channels pubsub_clients} {
        info_field $r $field
    }]
    assert_error "ERR unknown subcommand or wrong number of arguments for 'channels'. Try PUBSUB HELP." {
        $r pubsub channels a b
    }
}

test "a subscriber that never reads is closed, and the others go on" {
    set server [start_server client-output-buffer-limit "pubsub 1mb 0 0"]
    set idle [connect $server]
    set reader [connect $server]
    $idle subscribe flood
    $reader subscribe flood
    set message [string repeat x 200000]
    for {set sent 0} {[$server publish flood $message] == 2} {incr sent} {
        assert {$sent < 1000}
        assert_equal [list message flood $message] [$reader read]
    }
    assert_equal [list message flood $message] [$reader read]
    assert_equal {flood 1} [$server pubsub numsub flood]
}
