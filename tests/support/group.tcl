# A primary with its replicas and sentinels.

oo::class create kit::Group {
    variable Name Servers Sentinels

    constructor {name servers sentinels} {
        set Name $name
        set Servers $servers
        set Sentinels $sentinels
    }

    method name {} {return $Name}
    method primary {} {lindex $Servers 0}
    method replicas {} {lrange $Servers 1 end}
    method replica {index} {lindex [my replicas] $index}
    method servers {} {return $Servers}
    method sentinels {} {return $Sentinels}
    method sentinel {index} {lindex $Sentinels $index}
    method members {} {concat $Servers $Sentinels}

    # The old primary takes the promoted replica's index.
    method note_primary {node} {
        set index [lsearch -exact $Servers $node]
        if {$index < 0} {
            set index [llength $Servers]
        }
        lset Servers $index [my primary]
        lset Servers 0 $node
        return $node
    }
}

proc kit::member_flags {flags kind role} {
    set words [list -nowait -retries -label $role]
    set redis [dict get $flags -redis]
    if {"all" in $redis || "${kind}s" in $redis || $role in $redis} {
        lappend words -redis
    }
    if {![dict get $flags -direct]} {
        lappend words -proxied
    }
    return $words
}

proc kit::start_group_servers {flags} {
    set options [dict get $flags -server-options]
    set primary [start_server {*}[member_flags $flags server primary] {*}$options \
        {*}[dict get $flags -primary-options]]
    wait_until_ready $primary
    set servers [list $primary]
    for {set index 0} {$index < [dict get $flags -replicas]} {incr index} {
        lappend servers [start_server {*}[member_flags $flags server replica$index] {*}$options \
            {*}[dict get $flags -replica-options] replicaof [$primary address]]
    }
    foreach replica [lrange $servers 1 end] {
        wait_for_sync $replica
    }
    return $servers
}

proc kit::start_group_sentinels {flags primary} {
    dict with flags {}
    set quorum [expr {${-quorum} ne "" ? ${-quorum} : ${-sentinels} / 2 + 1}]
    set config [join [list \
        "sentinel monitor ${-name} [$primary address] $quorum" \
        "sentinel down-after-milliseconds ${-name} ${-down-after}" \
        "sentinel failover-timeout ${-name} ${-failover-timeout}" \
        ${-sentinel-config}] \n]
    set sentinels {}
    for {set index 0} {$index < ${-sentinels}} {incr index} {
        lappend sentinels [start_sentinel {*}[member_flags $flags sentinel sentinel$index] -config $config \
            {*}${-sentinel-options}]
    }
    return $sentinels
}

# Returns when the replicas are in sync and each sentinel knows every member. docs/testing.md has the flags.
proc start_group {args} {
    set flags [kit::take_flags args {
        -replicas 2 -sentinels 3 -name mymaster -quorum "" -down-after 1000 -failover-timeout 10000 -redis {}
        -server-options {} -primary-options {} -replica-options {} -sentinel-options {} -sentinel-config ""
    } -direct]
    if {[llength $args]} {
        error "start_group takes only flags, not: $args"
    }
    set servers [kit::start_group_servers $flags]
    set sentinels [kit::start_group_sentinels $flags [lindex $servers 0]]
    set group [kit::own [kit::Group new [dict get $flags -name] $servers $sentinels]]
    wait_for_discovery $group
    return $group
}

proc wait_for_discovery {group} {
    foreach sentinel [$group sentinels] {
        wait_until_ready $sentinel
        wait_for {[kit::knows_everyone $sentinel $group]} -message "[$sentinel label] misses members"
    }
}

proc kit::knows_everyone {sentinel group} {
    set replicas [lmap entry [$sentinel sentinel replicas [$group name]] {
        if {[dict get $entry flags] ne "slave" || [dict get $entry master-link-status] ne "ok"} continue
    }]
    set peers [lmap entry [$sentinel sentinel sentinels [$group name]] {
        if {[dict get $entry flags] ne "sentinel"} continue
    }]
    expr {[llength $replicas] == [llength [$group replicas]] && [llength $peers] + 1 == [llength [$group sentinels]]}
}

# Waits until the replica's link is up, to the given primary if one is named, and the primary agrees.
proc wait_for_sync {replica {primary ""}} {
    wait_for {[kit::is_in_sync $replica $primary]} -message "[$replica label] is not in sync"
}

proc kit::is_in_sync {replica primary} {
    set fields [info_fields $replica replication]
    if {[dict get $fields role] ne "slave" || [dict get $fields master_link_status] ne "up"} {
        return 0
    }
    set followed [lmap node $::kit::nodes {
        if {[$node port] != [dict get $fields master_port]} continue
        set node
    }]
    if {$primary ne "" && $primary ni $followed} {
        return 0
    }
    expr {$followed eq "" || ![regexp {state=(wait_bgsave|send_bulk)} \
        [lsearch -inline [split [[lindex $followed end] info replication] \n] "*port=[$replica port],*"]]}
}

# Waits until the replica has applied all that its primary has written so far.
proc wait_for_offset {replica {primary ""}} {
    wait_for_sync $replica $primary
    if {$primary eq ""} {
        set primary [node_at [info_field $replica master_port replication]]
    }
    set offset [info_field $primary master_repl_offset replication]
    wait_for {[info_field $replica slave_repl_offset replication] >= $offset} -message "[$replica label] lags"
}

# The node that a sentinel names as the group's primary.
proc primary_seen_by {sentinel group} {
    node_at [lindex [$sentinel sentinel get-master-addr-by-name [$group name]] 1]
}

proc kit::primary_named_by {group needed} {
    set votes {}
    foreach sentinel [$group sentinels] {
        if {[$sentinel responsive]} {
            dict incr votes [primary_seen_by $sentinel $group]
        }
    }
    dict for {node count} $votes {
        if {$count >= $needed && [$node responsive] && [lindex [$node role] 0] eq "master"} {
            return $node
        }
    }
}

# Waits until most running sentinels name another primary, which then becomes [$group primary].
proc wait_for_new_primary {group} {
    set needed [expr {[llength [kit::responsive [$group sentinels]]] / 2 + 1}]
    wait_for {[set node [kit::primary_named_by $group $needed]] ni [list "" [$group primary]]} \
        -timeout 60000 -message "no failover"
    $group note_primary $node
}

# Waits until all running sentinels name one primary and all running servers follow it. Returns the primary.
proc wait_for_agreement {group} {
    wait_for {[set node [kit::agreed_primary $group]] ne ""} -timeout 60000 -message "the group has not settled"
    $group note_primary $node
}

proc kit::agreed_primary {group} {
    set primary [primary_named_by $group [llength [responsive [$group sentinels]]]]
    foreach server [responsive [$group servers]] {
        if {$primary eq "" || ($server ne $primary && ![is_in_sync $server $primary])} return
    }
    return $primary
}

proc kit::responsive {nodes} {
    lmap node $nodes {
        if {![$node responsive]} continue
        set node
    }
}
