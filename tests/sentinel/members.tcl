# Members that leave, move or turn out to be somebody else's.
use helpers

test "dead sentinels bring a warning, and FORGET removes them for good" {
    set group [start_steady_group -direct -replicas 1 -quorum 1]
    lassign [$group sentinels] s second third
    kill $second
    let_notice $group
    wait_for_log $s "the majority is at risk: 2 of 3"
    kill $third
    wait_for {[catch {$s sentinel ckquorum mymaster}]}
    $s sentinel forget mymaster {*}[$second address]
    $s sentinel forget mymaster {*}[$third address]
    assert_match "OK 1 usable*" [$s sentinel ckquorum mymaster]
    wait_for_log $s -majority-at-risk
    restart $s -kill
    assert_equal 0 [group_field $s num-other-sentinels]
}

test "FORGET removes one dead replica, and never the primary" {
    set group [start_steady_group -direct -sentinels 1]
    set s [$group sentinel 0]
    lassign [$group replicas] dead alive
    kill $dead
    wait_for {[info_field [$group primary] connected_slaves] == 1}
    wait_for {[string match *connected_slaves:1* [lindex [$s sentinel info-cache] 1 0 1]]}
    assert_equal OK [$s sentinel forget mymaster {*}[$dead address]]
    assert_equal [$alive port] [lmap entry [$s sentinel replicas mymaster] {dict get $entry port}]
    assert_error "ERR No replica or sentinel*" {$s sentinel forget mymaster {*}[$dead address]}
    assert_error "ERR The primary cannot be forgotten*" {$s sentinel forget mymaster {*}[[$group primary] address]}
}

test "a sentinel that moves or is replaced is counted once" {
    set group [start_steady_group -direct -replicas 0 -sentinels 2]
    lassign [$group sentinels] s peer
    set id [$peer sentinel myid]
    kill $peer
    set moved [start_watcher [[$group primary] address] "sentinel myid $id"]
    wait_for_log $s "+sentinel-address-switch * port [$moved port] for $id"
    kill $moved
    set successor [start_watcher [[$group primary] address] "" -port [$moved port]]
    wait_for_log $s "+sentinel sentinel [$successor sentinel myid]"
    assert_equal 1 [group_field $s num-other-sentinels]
}

test "an entry that leads back to the sentinel itself gives no second vote" {
    set port [free_port]
    set s [start_watcher [nowhere] "sentinel known-sentinel mymaster 127.0.0.1 $port [fake_id a]
        sentinel down-after-milliseconds mymaster 100" -port $port]
    wait_for_log $s -failover-abort-not-elected
    assert_equal {} [log_lines $s +elected-leader]
}

test "announce-ip and announce-port are what peers learn" {
    set server [start_server]
    set s [start_watcher [$server address]]
    set port [free_port]
    start_watcher [$server address] "sentinel announce-ip 127.0.0.9\nsentinel announce-port $port"
    wait_for {[member_entry $s sentinels $port] ne ""}
    assert_equal 127.0.0.9 [dict get [member_entry $s sentinels $port] ip]
}

test "another group's replica at a known address is left alone, reported and not promoted" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    set stranger [start_server]
    $stranger set owner other
    kill [$group replica 0]
    set intruder [start_server -port [[$group replica 0] port] replicaof [$stranger address]]
    wait_for_log $s "+foreign-node slave *:[$intruder port] "
    assert_same_members {s_down slave foreign} [replica_flags $s $intruder]

    kill [$group primary]
    let_notice $group
    wait_for_log $s "cannot be promoted: it belongs to another group"
    wait_for_sync $intruder
    assert_equal [list [$stranger port] other] [list [info_field $intruder master_port] [$intruder get owner]]
}

test "another group's primary at the primary's address is left alone and replaced" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1]
    set s [$group sentinel 0]
    set old [$group primary]
    set replica [$group replica 0]
    fill_and_replicate $group 10
    pause $s
    kill $old
    set intruder [start_server -port [$old port]]
    wait_for_sync [start_server replicaof [$intruder address]]
    resume $s
    wait_for_log $s "+foreign-node master"
    wait_for_log $s "+switch-master mymaster [$old address] [$replica address]"
    assert_stays 300 {[role_of $intruder] eq "master"}
    assert_equal {1 10} [list [group_field $s num-slaves] [$replica dbsize]]
}

test "many groups share one link to each peer, and fail over together" {
    set groups {}
    set config ""
    for {set index 0} {$index < 4} {incr index} {
        set primary [start_server]
        dict set groups group$index [list $primary [start_server replicaof [$primary address]]]
        append config "sentinel monitor group$index [$primary address] 2\n"
    }
    set sentinels [lmap index {0 1 2} {start_sentinel -config $config}]
    foreach s $sentinels {
        dict for {name nodes} $groups {
            wait_for {[group_field $s num-other-sentinels $name] == 2 &&
                [string match OK* [$s sentinel ckfailover $name]]}
        }
    }
    assert_equal 4 [dict get [lindex [$s sentinel sentinels group0] 0] link-refcount]
    dict for {name nodes} $groups {
        kill [lindex $nodes 0]
    }
    foreach s $sentinels {
        $s pipeline [lmap name [dict keys $groups] {list sentinel set $name down-after-milliseconds 1000}]
    }
    dict for {name nodes} $groups {
        wait_for {[group_field $s port $name] == [[lindex $nodes 1] port]}
    }
}
