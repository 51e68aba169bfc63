use helpers

proc address_of {node} {
    return 127.0.0.1:[$node port]
}

proc wait_for_status {group status pattern args} {
    set deadline [expr {[now_ms] + 60000}]
    while 1 {
        set result [run_program $::cli --sentinel [address_of [$group sentinel 0]] {*}$args status]
        if {([lindex $result 0] == $status && [string match $pattern [lindex $result 1]]) || [now_ms] > $deadline} {
            return [assert_run $status $pattern $result]
        }
        sleep 100
    }
}

test "--sentinel and status --watch follow a failover" {
    set group [start_group -direct -down-after 2000]
    set through [list $cli --sentinel 127.0.0.1:[free_port],[address_of [$group sentinel 0]] --name mymaster]
    set old [$group primary]
    assert_equal OK [output_of {*}$through set order paid]
    foreach replica [$group replicas] {
        wait_for_offset $replica
    }
    wait_for_status $group 0 "Group mymaster: healthy, epoch 0*primary*[address_of $old]*3 of 3*could succeed now\n"

    set watcher [spawn {*}$through status --watch]
    wait_for {[string match *Quorum:* [$watcher output]]}
    kill $old
    assert_equal paid [output_of {*}$through -t 60 get order]
    set new [wait_for_new_primary $group]
    wait_for {[string match "*primary [address_of $new]: up*" [$watcher output]]}
    wait_for_status $group 1 "*degraded*primary*[address_of $new]  up*replica*[address_of $old]  down*"

    # The watcher has learnt the other sentinels.
    kill [$group sentinel 0]
    wait_for {[string match "*sentinel [address_of [$group sentinel 0]]: down*" [$watcher output]]}
}

foreach {kind flags} {Redoubt {} Redis {-redis sentinels}} {
    test "status says why $kind's sentinels could not fail over" {
        set group [start_group -direct -down-after 2000 -replicas 1 -sentinels 2 {*}$flags]
        wait_for_status $group 0 "*healthy*replica*[address_of [$group replica 0]]  up*could succeed now\n"
        kill [$group replica 0]
        wait_for_status $group 1 "*degraded*could not succeed now: NOGOODSLAVE *"
        kill [$group sentinel 1]
        kill [$group primary]
        wait_for_status $group 2 "*no working primary*1 of 2 sentinels*could not succeed now: NOQUORUM *"
        kill [$group sentinel 0]
        wait_for_status $group 3 "Unknown: Could not connect*"
    }
}

test "a sentinel's password and groups are asked for by name" {
    set server [start_server requirepass data]
    set sentinel [start_sentinel -config "
        sentinel monitor one [$server address] 1
        sentinel auth-pass one data
        sentinel monitor two 127.0.0.1 [free_port] 1" requirepass guard]
    set through [list $cli --no-auth-warning --sentinel [address_of $sentinel]]
    assert_run 1 *NOAUTH* [run_program {*}$through --name one ping]
    lappend through --sentinel-pass guard
    assert_run 1 "*give --name with one of: one two\n" [run_program {*}$through ping]
    assert_run 1 "*no group called 'three'\n" [run_program {*}$through --name three ping]
    assert_run 3 "Unknown: *No such master*" [run_program {*}$through --name three status]
    assert_equal PONG [output_of {*}$through --name one -a data ping]
    wait_for {[string match "*as the sentinel sees it (NOAUTH*" [run_program {*}$through --name one status]]}
}
