# The config file, the state file, and what survives a restart.
use helpers

set apart "sentinel state-config-file state"

proc edit_config {node from to} {
    write_file [$node config_file] [string map [list $from $to] [read_file [$node config_file]]]
}

test "without a state file the config file is rewritten, and keeps its comments" {
    set s [start_watcher [nowhere] "# the limit\nsentinel failover-timeout mymaster 5000"]
    set id [$s sentinel myid]
    $s sentinel set mymaster failover-timeout 6000
    assert_match "*# the limit\nsentinel failover-timeout mymaster 6000\n*sentinel myid $id*" \
        [read_file [$s config_file]]
    restart $s -kill
    assert_equal [list $id 6000] [list [$s sentinel myid] [group_field $s failover-timeout]]
}

test "a group in an included file keeps its new primary over a restart" {
    set included [temp_dir]/groups.conf
    write_file $included "sentinel monitor mymaster [nowhere] 1\n"
    set s [start_sentinel -config "include $included"]
    set port [free_port]
    $s publish __sentinel__:hello 127.0.0.1,[free_port],[fake_id a],3,mymaster,127.0.0.1,$port,3
    $s sentinel flushconfig
    restart $s -kill
    assert_equal [list 127.0.0.1 $port] [$s sentinel get-master-addr-by-name mymaster]
}

test "with a state file the config file is never written" {
    set group [start_steady_group -direct -replicas 1 -sentinels 1 -sentinel-config $apart]
    set s [$group sentinel 0]
    set config [read_file [$s config_file]]
    assert_no_match *myid* $config
    set id [$s sentinel myid]
    $s sentinel failover mymaster
    set primary [wait_for_new_primary $group]
    restart $s
    assert_equal [list $id $primary] [list [$s sentinel myid] [primary_seen_by $s $group]]
    assert_equal 1 [group_field $s num-slaves]
    assert_equal $config [read_file [$s config_file]]
    assert_match *600 [file attributes [$s dir]/state -permissions]
}

test "the shipped sentinel.conf starts, and keeps its state apart" {
    set config [read_file [project_path sentinel.conf]]
    set config [string map [list "127.0.0.1 6379" [nowhere] "\nport 26379" ""] $config]
    set s [start_sentinel -config $config]
    assert_match "*sentinel myid [$s sentinel myid]*" [read_file [$s dir]/sentinel.state]
    assert_no_match *myid* [read_file [$s config_file]]
}

foreach {place lines} [list "config file" "" "state file" $apart] {
    test "whatever is written to the $place can be read back" {
        set s [start_watcher [nowhere] $lines]
        set name "a \"b\" 'c' #d,\\ \xff"
        set password "p w\"\n\\x00 #"
        set server [start_server]
        $server config set requirepass $password
        $s sentinel monitor $name {*}[$server address] 1
        $s sentinel set $name auth-pass $password rename-command CONFIG "my config"
        $s sentinel config set sentinel-pass $password announce-ip 127.0.0.9
        $s sentinel remove mymaster
        restart $s -kill
        assert_equal [list sentinel [list $name]] [$s role]
        assert_equal $password [lindex [$s sentinel config get sentinel-pass] 1]
        wait_for {[group_field $s runid $name] ne ""}
        assert_no_match "*p w*" [$s log]
    }
}

test "a change by command lasts until the config file is edited on that point" {
    set s [start_watcher [nowhere] "$apart
        sentinel down-after-milliseconds mymaster 11000
        sentinel failover-timeout mymaster 22000
        sentinel parallel-syncs mymaster 3"]
    $s sentinel set mymaster down-after-milliseconds 11111 failover-timeout 22222 quorum 4
    edit_config $s 22000 23000
    edit_config $s "parallel-syncs mymaster 3" "parallel-syncs mymaster 5"
    restart $s -kill
    assert_equal {11111 23000 5 4} \
        [lmap field {down-after-milliseconds failover-timeout parallel-syncs quorum} {group_field $s $field}]
}

test "a group that the config file moves or drops loses its saved members" {
    set address [nowhere]
    set s [start_watcher $address "$apart\nsentinel monitor other [nowhere] 1"]
    $s publish __sentinel__:hello 127.0.0.1,[free_port],[fake_id a],3,mymaster,127.0.0.1,[free_port],3
    $s sentinel flushconfig
    set moved [nowhere]
    edit_config $s "mymaster $address" "mymaster $moved"
    edit_config $s "sentinel monitor other" "# other"
    restart $s -kill
    assert_equal {sentinel mymaster} [$s role]
    assert_equal $moved [$s sentinel get-master-addr-by-name mymaster]
    assert_equal {0 0} [list [group_field $s num-slaves] [group_field $s num-other-sentinels]]
}

test "the state file of release 0.1 is read" {
    set dir [temp_dir]
    lassign [list [free_port] [free_port] [free_port] [free_port] [free_port]] first second peer added gone
    write_file $dir/state "sentinel myid [fake_id a]
        sentinel current-epoch 9
        sentinel override 84222325 announce-ip 127.0.0.9
        sentinel removed gone 127.0.0.1 $gone
        sentinel configured mymaster 127.0.0.1 $first
        sentinel monitor mymaster 127.0.0.1 $second 1
        sentinel override 86019afc parallel-syncs mymaster 4
        sentinel config-epoch mymaster 7
        sentinel leader-epoch mymaster 8
        sentinel known-replica mymaster 127.0.0.1 $first
        sentinel known-sentinel mymaster 127.0.0.1 $peer [fake_id b]
        sentinel monitor added 127.0.0.1 $added 2
        sentinel failover-timeout added 1234"
    set s [start_watcher "127.0.0.1 $first" "$apart\nsentinel monitor gone 127.0.0.1 $gone 1" -dir $dir]
    assert_equal [list [fake_id a] {mymaster added}] [list [$s sentinel myid] [lindex [$s role] 1]]
    assert_equal [list $second 7 1 1 4] \
        [lmap field {port config-epoch num-slaves num-other-sentinels parallel-syncs} {group_field $s $field}]
    assert_equal {0 * 8} [$s sentinel is-master-down-by-addr 127.0.0.1 $second 8 [fake_id c]]
    assert_equal {1234 127.0.0.9} [list [group_field $s failover-timeout added] \
        [lindex [$s sentinel config get announce-ip] 1]]
}

test "a sentinel that cannot save gives no vote, and says so" {
    set address [nowhere]
    set folder [temp_dir]/disk
    file mkdir $folder
    set s [start_watcher $address "sentinel state-config-file $folder/state"]
    set ask [list $s sentinel is-master-down-by-addr {*}$address 1]
    file rename $folder $folder.away
    assert_equal {0 * 0} [{*}$ask [fake_id a]]
    assert_error "ERR Failed to save config*" {$s sentinel flushconfig}
    assert_equal err [info_field $s sentinel_last_save_status]
    wait_for_log $s "Cannot save the state*$folder"

    file rename $folder.away $folder
    wait_for {[info_field $s sentinel_last_save_status] eq "ok"}
    assert_equal [list 0 [fake_id a] 1] [{*}$ask [fake_id b]]
}

test "a state file that is damaged, shared or out of reach stops the start" {
    set dir [temp_dir]
    write_file $dir/state "sentinel current-epoch x\n"
    assert_match "*state*line 1*'x' is not an epoch*" [failed_sentinel_start -dir $dir -config $apart]
    assert_equal "sentinel current-epoch x\n" [read_file $dir/state]

    set first [start_sentinel -config $apart]
    assert_match "*another sentinel is using the state file*" [failed_sentinel_start -dir [$first dir] -config $apart]
    assert_match "*missing/state*No such file*" [failed_sentinel_start -config "sentinel state-config-file missing/state"]
}

test "a mistake in a directive is named with its line" {
    foreach {line problem} {
        "sentinel colour red" "Unrecognized sentinel configuration statement: 'colour'"
        "sentinel monitor m 127.0.0.1 1 1" "Duplicate master name"
        "sentinel monitor n 127.0.0.1 0 1" "Invalid port number"
        "sentinel monitor n 127.0.0.1 1" "the form is 'sentinel monitor NAME HOST PORT QUORUM'"
        "sentinel parallel-syncs n 1" "No such master with specified name: 'n'"
        "sentinel down-after-milliseconds m -1" "must be a whole number from 1"
        "sentinel myid short" "Malformed Sentinel id"
        "sentinel notification-script m /no/such/file" "does not exist or is not executable"
    } {
        assert_match "*.conf, line 5: *$problem*" [failed_sentinel_start -config "sentinel monitor m [nowhere] 1\n$line"]
    }
    assert_match "*needs 'sentinel resolve-hostnames yes'*" \
        [failed_sentinel_start -config "sentinel monitor m name.test 1 1"]
}

test "directives may come in any order and letter case" {
    set s [start_sentinel -config "SENTINEL Parallel-Syncs mymaster 7\nsentinel monitor mymaster [nowhere] 1"]
    assert_equal 7 [group_field $s parallel-syncs]
}
