set r [start_server]
before_each {$r flushall}

proc tracker {r args} {
    set c [connect $r -resp 3]
    $c client tracking on {*}$args
    return $c
}

# The keys of the invalidations that have been sent so far.
proc invalidated {c} {
    set keys {}
    # Broadcasts leave at the end of a turn, which may be the first round trip's.
    foreach round {1 2} {
        $c send echo end
        while {[set message [$c read]] ne "end"} {lappend keys {*}[lindex $message 1]}
    }
    return $keys
}

test "a key that was read is invalidated once" {
    set c [tracker $r]
    $c mget a b
    $r pipeline {{set a 1} {set a 2} {set c 1}}
    assert_equal {push {{bulk invalidate} {array {{bulk a}}}}} [$c read_typed]
    assert_list {} [invalidated $c]
    $r flushall
    assert_list {(nil)} [invalidated $c]
}

test "each flush is announced once, whatever the counters say" {
    foreach options {{} bcast} {
        set c [tracker $r {*}$options]
        set flusher [connect $r]
        $flusher select 1
        foreach flush {flushdb flushdb flushall} {
            $flusher pipeline [list {config resetstat} $flush]
            assert_list {(nil)} [invalidated $c] "$options $flush"
        }
    }
}

test "an invalidation follows the reply of the transaction that caused it" {
    set c [tracker $r]
    assert_list {OK QUEUED QUEUED {(nil) OK}} [$c pipeline {multi {get a} {set a 1} exec}]
    assert_list a [invalidated $c]
}

test "NOLOOP hides a client's own writes, but not expiry" {
    set c [tracker $r noloop]
    assert_list {(nil) OK OK QUEUED QUEUED {v 1}} [$c pipeline {{get a} {set a v} multi {get a} {expire a 1000} exec}]
    assert_list {} [invalidated $c]
    $c pipeline {multi {set b v px 1} {get b} exec}
    assert_list {invalidate b} [$c read]
}

test "OPTIN and OPTOUT apply to the next command" {
    foreach {mode answer expected} {optin yes a optout no b} {
        set c [tracker $r $mode]
        $c pipeline [list [list client caching $answer] {get a} {get b}]
        $r mset a 1 b 1
        assert_list $expected [invalidated $c]
    }
}

test "broadcast mode goes by prefixes" {
    set c [tracker $r bcast prefix user: prefix job:]
    $r mset user:1 a other b job:2 c
    assert_list {user:1 job:2} [invalidated $c]
    assert_list {flags {on bcast} redirect 0 prefixes {user: job:}} [$c client trackinginfo]
    assert_error "ERR Prefix 'us' overlaps with an existing prefix 'user:'*" {$c client tracking on bcast prefix us}
    assert_error "ERR You can't switch BCAST mode*" {$c client tracking on}
}

test "RESP2 gets invalidations through another connection" {
    set listener [connect $r]
    set id [$listener client id]
    $listener subscribe __redis__:invalidate
    set c [connect $r]
    assert_list [list OK $id (nil)] [$c pipeline [list [list client tracking on redirect $id] {client getredir} {get a}]]
    $r set a 1
    assert_list {message __redis__:invalidate a} [$listener read]

    set orphan [tracker $r redirect $id]
    $orphan get a
    $r client kill id $id
    $r set a 2
    assert_list [list tracking-redir-broken $id] [$orphan read]
    assert_match "*flags=tR *" [$orphan client info]
}

test "the table is bounded" {
    $r config set tracking-table-max-keys 2
    defer $r config set tracking-table-max-keys 1000000
    set c [tracker $r]
    $c mget a b c d e
    assert_equal 3 [llength [invalidated $c]]
    assert_equal 2 [info_field $r tracking_total_keys]
    $c client tracking off
    assert_equal 0 [info_field $r tracking_total_keys]
}
