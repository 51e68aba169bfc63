# start_replica PRIMARY ?FLAG ...? ?OPTION VALUE ...?
# Returns a replica that is in sync.
proc start_replica {primary args} {
    set replica [start_server {*}$args replicaof [$primary address]]
    wait_for_sync $replica
    return $replica
}

proc replication_field {node name} {
    info_field $node $name replication
}

# The primary's counts of full and of partial syncs.
proc sync_counts {primary} {
    set stats [info_fields $primary stats]
    list [dict get $stats sync_full] [dict get $stats sync_partial_ok]
}

# Writes keys of every type that Redis 7.0 has, in two databases.
proc write_samples {node {tag a}} {
    set writer [connect $node]
    foreach database {0 5} {
        $writer pipeline [list [list select $database] \
            [list set $tag:string "binary \0\r\n\xff"] [list set $tag:lasting 1 ex 10000] [list incrbyfloat $tag:real 1.5] \
            [list rpush $tag:list a b 3] [list hset $tag:hash f v n 1] [list sadd $tag:set x y z] [list spop $tag:set] \
            [list sadd $tag:integers 1 2 3] [list zadd $tag:zset 1 a 2.5 b] [list xadd $tag:stream * f v] \
            [list xgroup create $tag:stream readers 0] [list xreadgroup group readers me streams $tag:stream >]]
    }
    $writer close
}

proc value_of {client key} {
    switch [$client type $key] {
        string {$client get $key}
        list {$client lrange $key 0 -1}
        hash {lsort -stride 2 [$client hgetall $key]}
        set {lsort [$client smembers $key]}
        zset {$client zrange $key 0 -1 withscores}
        stream {list [$client xrange $key - +] [$client xpending $key readers]}
    }
}

# The keys of those databases with their values and expiries, read through commands that Redis has too.
proc contents {node} {
    set reader [connect $node]
    set found {}
    foreach database {0 5} {
        $reader select $database
        foreach key [lsort [$reader keys *]] {
            lappend found [list $database $key [$reader pexpiretime $key] [value_of $reader $key]]
        }
    }
    $reader close
    return $found
}

proc assert_copied {primary replica} {
    wait_for_offset $replica $primary
    assert_equal [contents $primary] [contents $replica]
}

# Closes the primary's links to its replicas.
proc break_links {primary} {
    assert {[$primary client kill type replica] > 0}
}

# Speaks as a replica up to the answer to PSYNC, and returns the connection and that answer.
proc request_psync {primary id offset} {
    set link [connect $primary]
    $link replconf capa psync2
    $link send psync $id $offset
    while {[set line [$link read_line]] eq ""} {}
    list $link $line
}

# Reads a snapshot that comes with its size.
proc read_snapshot {link} {
    while {[set line [$link read_line]] eq ""} {}
    $link read_bytes [string range $line 1 end]
}

# The next commands of the stream, without pings.
proc read_stream {link count} {
    set commands {}
    while {[llength $commands] < $count} {
        set command [$link read]
        if {![string equal -nocase [lindex $command 0] ping]} {
            lappend commands [lset command 0 [string tolower [lindex $command 0]]]
        }
    }
    return $commands
}

# Sends a command that must be held, and returns its connection once the node has read it.
proc send_held {node args} {
    set client [connect $node]
    set before [replication_field $node sync_held_clients]
    $client send {*}$args
    wait_for {[replication_field $node sync_held_clients] > $before}
    return $client
}

proc assert_closed_unanswered {client} {
    assert_equal "" [$client read_until_closed]
}

# Waits until every running server of the group is a witness in a settled roster that lists them all.
proc wait_for_roster {group} {
    foreach server [$group servers] {
        if {[$server responsive]} {
            wait_for {[roster_lists_all $server $group]} -message "[$server label] has no full roster"
        }
    }
}

proc roster_lists_all {server group} {
    set fields [info_fields $server replication]
    set roster [dict get $fields sync_roster]
    foreach member [$group servers] {
        if {[$member responsive] && [string first [replication_field $member sync_node] $roster] < 0} {
            return 0
        }
    }
    expr {[dict get $fields sync_witness] && [string first > $roster] < 0}
}

# start_synchronous_group K ?FLAG ...?
proc start_synchronous_group {copies args} {
    set flags [dict merge {-down-after 500 -server-options {}} $args]
    dict set flags -server-options [list sync-replicas $copies sync-timeout 60000 {*}[dict get $flags -server-options]]
    set group [start_group {*}$flags]
    wait_for_roster $group
    return $group
}

# Repeats a write until the node accepts it, as a client does around a failover.
proc write_eventually {node args} {
    wait_for {[$node {*}$args] ne ""}
}
