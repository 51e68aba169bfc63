# The process that carries the links between nodes; see partition.tcl. It runs the commands on its standard
# input, one a line, answers each with "ok", and ends with that input.

# host -> listening socket
set listeners {}
# {bytes FROM TO} or {connections DIALER TARGET} -> bytes per second, 0 for none
set faults {}
# A flow is one direction of a connection, named by the socket that it reads: socket -> {sink from to dialed}
set flows {}
# Accepted sockets whose target is not connected yet, because of a cut: socket -> {dialer target port}
set waiting {}
set throttle_period_ms 20

proc publish {host port} {
    if {![dict exists $::listeners $host]} {
        dict set ::listeners $host [socket -server [list accept $host $port] -myaddr $host $port]
    }
}

proc withdraw {host} {
    if {[dict exists $::listeners $host]} {
        close [dict get $::listeners $host]
        dict unset ::listeners $host
    }
}

proc add_fault {kind rate pairs} {
    foreach {from to} $pairs {
        dict set ::faults [list $kind $from $to] $rate
    }
}

proc remove_faults {pairs} {
    foreach {from to} $pairs {
        set ::faults [dict remove $::faults [list bytes $from $to] [list connections $from $to]]
    }
    resume_all
}

proc remove_all_faults {} {
    set ::faults {}
    resume_all
}

proc sever {pairs} {
    foreach {from to} $pairs {
        dict for {socket flow} $::flows {
            if {[dict get $flow from] eq $from && [dict get $flow to] eq $to} {
                hang_up $socket
            }
        }
        dict for {socket ends} $::waiting {
            if {[lrange $ends 0 1] eq [list $from $to]} {
                dict unset ::waiting $socket
                close $socket
            }
        }
    }
}

# Bytes per second, or "" for no limit.
proc rate_of {from to dialed} {
    set ends [expr {$dialed ? [list $from $to] : [list $to $from]}]
    foreach key [list [list connections {*}$ends] [list bytes $from $to]] {
        if {[dict exists $::faults $key]} {
            return [dict get $::faults $key]
        }
    }
}

proc accept {target port socket dialer dialer_port} {
    dict set ::waiting $socket [list $dialer $target $port]
    connect_target $socket
}

proc connect_target {socket} {
    lassign [dict get $::waiting $socket] dialer target port
    if {[rate_of $dialer $target 1] eq "0"} return
    dict unset ::waiting $socket
    # Asynchronous, because a paused node's backlog may be full. The dialer's address is kept.
    if {[catch {socket -async -myaddr $dialer 127.0.0.1 $port} onward]} {
        close $socket
        return
    }
    dict set ::flows $socket [dict create sink $onward from $dialer to $target dialed 1]
    dict set ::flows $onward [dict create sink $socket from $target to $dialer dialed 0]
    foreach end [list $socket $onward] {
        chan configure $end -translation binary -blocking 0 -buffersize 65536
    }
    chan event $onward writable [list connected $socket $onward]
}

proc connected {socket onward} {
    resume $socket
    resume $onward
}

proc resume {socket} {
    if {[dict exists $::flows $socket]} {
        chan event [dict get $::flows $socket sink] writable {}
        chan event $socket readable [list carry $socket]
    }
}

proc resume_all {} {
    foreach socket [dict keys $::waiting] {
        connect_target $socket
    }
    dict for {socket flow} $::flows {
        if {[dict exists $flow held]} {
            dict unset ::flows $socket held
            resume $socket
        }
    }
}

proc carry {socket} {
    set flow [dict get $::flows $socket]
    set sink [dict get $flow sink]
    set rate [rate_of [dict get $flow from] [dict get $flow to] [dict get $flow dialed]]
    if {$rate eq "0"} {
        chan event $socket readable {}
        dict set ::flows $socket held 1
        return
    }
    set limit [expr {$rate eq "" ? 65536 : max(1, $rate * $::throttle_period_ms / 1000)}]
    if {[catch {read $socket $limit} bytes] || ([eof $socket] && $bytes eq "")} {
        hang_up $socket
    } elseif {[catch {puts -nonewline $sink $bytes; flush $sink}]} {
        # The sink's own flow closes both, once a cut no longer hides that its peer is gone.
        chan event $socket readable {}
    } elseif {[chan pending output $sink] > 0} {
        chan event $socket readable {}
        chan event $sink writable [list resume $socket]
    } elseif {$rate ne ""} {
        chan event $socket readable {}
        after $::throttle_period_ms [list resume $socket]
    }
}

proc hang_up {socket} {
    if {[dict exists $::flows $socket]} {
        set sink [dict get $::flows $socket sink]
        set ::flows [dict remove $::flows $socket $sink]
        catch {close $socket}
        catch {close $sink}
    }
}

proc obey {} {
    if {[gets stdin command] < 0} {
        exit
    }
    puts [expr {[catch $command message] ? [string map {\n " "} $message] : "ok"}]
    flush stdout
}

chan event stdin readable obey
vwait forever
