# Free loopback ports.
#
# Ports come in blocks. A process owns a block for as long as it listens on the block's first port, which
# keeps parallel files and other checkouts out without a lock file. The blocks lie outside the ephemeral
# range, so an outgoing connection cannot take a port between its choice and its use.

namespace eval kit::ports {
    variable block_size 50
    variable unused {}
}

proc kit::ports::candidate_blocks {} {
    variable block_size
    set ephemeral {32768 65535}
    catch {set ephemeral [read_file /proc/sys/net/ipv4/ip_local_port_range]}
    lassign $ephemeral low high
    set all {}
    set outside {}
    for {set first 10000} {$first < 65000} {incr first $block_size} {
        # The usual sentinel ports are left to `make run`.
        if {$first >= 26300 && $first < 26500} continue
        lappend all $first
        if {$first + $block_size <= $low || $first > $high} {
            lappend outside $first
        }
    }
    expr {[llength $outside] >= 20 ? $outside : $all}
}

proc kit::ports::listen {port} {
    socket -server {apply {{channel host port} {close $channel}}} -myaddr 127.0.0.1 $port
}

proc kit::ports::is_free {port} {
    expr {![catch {close [listen $port]}]}
}

proc kit::ports::claim_block {} {
    variable block_size
    variable unused
    set blocks [candidate_blocks]
    # Not rand(), which would disturb a test's seeded sequence.
    set start [expr {([pid] * 31 + [clock microseconds]) % [llength $blocks]}]
    foreach first [concat [lrange $blocks $start end] [lrange $blocks 0 $start-1]] {
        if {[catch {listen $first}]} continue
        for {set offset 1} {$offset < $block_size} {incr offset} {
            lappend unused [expr {$first + $offset}]
        }
        return
    }
    error "no block of free ports is left"
}

# A port that nothing listens on, and that no other call in any test process returns.
proc free_port {} {
    while 1 {
        if {![llength $kit::ports::unused]} {
            kit::ports::claim_block
        }
        set kit::ports::unused [lassign $kit::ports::unused port]
        if {[kit::ports::is_free $port]} {
            return $port
        }
    }
}
