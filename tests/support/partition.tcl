# Network faults between nodes, without root.
#
# A proxied node listens on 127.0.0.1:PORT, where the test reaches it, but makes its own connections from
# an address 127.1.x.y that is its alone (bind-source-addr). Peers therefore learn 127.1.x.y:PORT as its
# address, and there the proxy listens. So the proxy carries every link between nodes and knows both ends.

namespace eval kit {
    variable proxy ""
}

proc kit::tell_proxy {args} {
    variable proxy
    if {$proxy eq ""} {
        set proxy [open |[list [info nameofexecutable] $::kit::support/proxy.tcl 2>@stderr] r+]
        chan configure $proxy -buffering line
    }
    puts $proxy $args
    if {[set answer [gets $proxy]] ne "ok"} {
        error "the proxy failed on '$args': $answer"
    }
}

# The address at which peers reach the node with this port. Some systems have only 127.0.0.1.
proc kit::proxied_host {port} {
    set host 127.1.[expr {$port / 254}].[expr {$port % 254 + 1}]
    if {[catch {close [socket -server {} -myaddr $host 0]}]} {
        return 127.0.0.1
    }
    tell_proxy publish $host $port
    defer kit::tell_proxy withdraw $host
    return $host
}

proc kit::host_pairs {senders receivers} {
    set pairs {}
    foreach from $senders {
        foreach to $receivers {
            if {"127.0.0.1" in [list [$from host] [$to host]]} {
                if {[catch {close [socket -server {} -myaddr 127.1.0.1 0]}]} {
                    skip "this system has no loopback addresses beyond 127.0.0.1"
                }
                error "network faults need nodes from start_group, or started with -proxied"
            }
            if {$from ne $to} {
                lappend pairs [$from host] [$to host]
            }
        }
    }
    return $pairs
}

# cut ?-one-way | -outgoing? NODES NODES
# Bytes wait, as they do when packets are lost, and arrive after `heal`. With -one-way only bytes from the
# first side to the second wait. With -outgoing only connections that the first side opened are silent.
proc cut {args} {
    set flags [kit::take_flags args {} {-one-way -outgoing}]
    lassign $args near far
    set pairs [kit::host_pairs $near $far]
    if {[dict get $flags -outgoing]} {
        kit::tell_proxy add_fault connections 0 $pairs
    } elseif {[dict get $flags -one-way]} {
        kit::tell_proxy add_fault bytes 0 $pairs
    } else {
        kit::tell_proxy add_fault bytes 0 [concat $pairs [lreverse $pairs]]
    }
}

# Cuts the nodes off from every other proxied node.
proc isolate {nodes} {
    kit::host_pairs $nodes $nodes
    cut $nodes [lmap node $kit::nodes {
        if {$node in $nodes || [$node host] eq "127.0.0.1"} continue
        set node
    }]
}

# Limits each connection's flow from the senders to the receivers.
proc throttle {senders receivers bytes_per_second} {
    kit::tell_proxy add_fault bytes $bytes_per_second [kit::host_pairs $senders $receivers]
}

# Closes the present connections between the two sides, and drops the bytes that wait in them.
proc sever {near far} {
    set pairs [kit::host_pairs $near $far]
    kit::tell_proxy sever [concat $pairs [lreverse $pairs]]
}

# heal ?NODES NODES?
proc heal {args} {
    if {[llength $args]} {
        set pairs [kit::host_pairs {*}$args]
        kit::tell_proxy remove_faults [concat $pairs [lreverse $pairs]]
    } elseif {$kit::proxy ne ""} {
        kit::tell_proxy remove_all_faults
    }
}
