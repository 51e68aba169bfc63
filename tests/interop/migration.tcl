# The steps of docs/migration.md, on the same config and data files throughout.

proc replace_server {node redis} {
    if {$redis} {
        $node config set rdb-version 10
    }
    $node save
    stop $node
    $node use_redis $redis
    restart $node
    wait_for_sync $node
}

proc replace_sentinels {group redis} {
    foreach sentinel [$group sentinels] {
        set id [$sentinel sentinel myid]
        stop $sentinel
        $sentinel use_redis $redis
        restart $sentinel
        assert_equal $id [$sentinel sentinel myid]
    }
}

proc move_primary {group redis} {
    set old [$group primary]
    $old incr steps
    wait_for {[[$group sentinel 0] sentinel failover [$group name]] eq "OK"}
    wait_for_new_primary $group
    wait_for_agreement $group
    replace_server $old $redis
}

test "a group moves from Redis to Redoubt and back, one process at a time" {
    set group [start_group -redis all -direct -replicas 1 -sentinels 2 -down-after 30000]
    [$group primary] pipeline {{set s v} {rpush l a b} {hset h f v} {zadd z 1 m} {sadd t x} {xadd x 1-1 f v}}
    set digest [[$group primary] debug digest-value s l h z t x]

    replace_server [$group replica 0] 0
    replace_sentinels $group 0
    move_primary $group 0
    assert_equal redoubt [info_field [$group primary] server_name]
    assert_equal $digest [[$group primary] debug digest-value s l h z t x]

    replace_server [$group replica 0] 1
    move_primary $group 1
    replace_sentinels $group 1
    assert_equal [$group primary] [primary_seen_by [$group sentinel 1] $group]
    foreach server [$group servers] {
        assert_no_match *redoubt_version* [$server info server]
        assert_equal [list 2 $digest] [list [$server get steps] [$server debug digest-value s l h z t x]]
    }
}
