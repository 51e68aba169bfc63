# Clients that run side by side, and the check of everything they were told.
#
# A writer appends unique tokens to a few lists, and a reader looks at their last elements. Each stays with a
# server for as long as that answers as a primary, so a deposed primary keeps its clients.

namespace eval history {
    variable lists {log:0 log:1 log:2}
}

proc history::start {servers writers readers} {
    variable running 0
    variable stopping 0
    variable tokens 0
    variable acknowledged {}
    variable refused {}
    variable seen {}
    variable problems {}
    foreach action [concat [lrepeat $writers write] [lrepeat $readers read]] {
        coroutine client[incr running] client $servers $action
    }
    defer history::stop
}

proc history::stop {} {
    variable stopping 1
    wait_for {$history::running == 0}
}

proc history::nap {ms} {
    after $ms [info coroutine]
    yield
}

# The next line, or an error if the connection ends or stays silent.
proc history::next_line {socket} {
    while {[gets $socket line] < 0} {
        if {[eof $socket]} {
            throw {POSIX EOF} closed
        }
        set timer [after 3000 [list [info coroutine] silent]]
        chan event $socket readable [list [info coroutine] readable]
        set event [yield]
        chan event $socket readable {}
        after cancel $timer
        if {$event eq "silent"} {
            throw {POSIX ETIMEDOUT} silent
        }
    }
    string trimright $line \r
}

# These two return whether to stay with the server.
proc history::write {socket key} {
    set token t[incr history::tokens]
    puts -nonewline $socket [encode_command rpush $key $token]
    set reply [next_line $socket]
    if {[string index $reply 0] ne ":"} {
        dict set history::refused $token $reply
        return 0
    }
    dict set history::acknowledged $token [list $key [string range $reply 1 end]]
    return 1
}

# The transaction tells whether the value came from a primary. Replicas promise nothing.
proc history::read {socket key} {
    puts -nonewline $socket "multi\r\nrole\r\nlindex $key -1\r\nexec\r\necho end\r\n"
    set lines {}
    while {[set line [next_line $socket]] ne "end" && [string index $line 0] ne "-"} {
        lappend lines $line
    }
    if {$line ne "end" || "master" ni $lines} {
        return 0
    }
    if {[string match t* [lindex $lines end-1]]} {
        dict set history::seen [lindex $lines end-1] $key
    }
    return 1
}

proc history::client {servers action} {
    while {!$history::stopping} {
        set socket ""
        try {
            set socket [socket -async 127.0.0.1 [[pick $servers] port]]
            chan configure $socket -translation binary -blocking 0 -buffering none
            while {!$history::stopping && [$action $socket [pick $history::lists]]} {
                nap [expr {int(rand() * 20)}]
            }
        } trap POSIX {} {
            # The fate of a write that got no reply is unknown, and either outcome is right.
        } on error {message} {
            lappend history::problems $message
        }
        catch {close $socket}
        nap 10
    }
    incr history::running -1
}

proc history::pick {choices} {
    lindex $choices [expr {int(rand() * [llength $choices])}]
}

proc history::acknowledged_count {} {
    dict size $history::acknowledged
}

# What is wrong with the data that the primary ends up with.
proc history::violations {primary} {
    set found $history::problems
    set places {}
    foreach key $history::lists {
        set length 0
        foreach token [$primary lrange $key 0 -1] {
            if {[dict exists $places $token]} {
                lappend found "$token was applied twice"
            }
            if {[dict exists $history::refused $token]} {
                lappend found "$token was applied after the reply [dict get $history::refused $token]"
            }
            dict set places $token [list $key [incr length]]
        }
    }
    dict for {token place} $history::acknowledged {
        if {![dict exists $places $token]} {
            lappend found "$token was acknowledged and is lost"
        } elseif {[dict get $places $token] ne $place} {
            lappend found "$token was acknowledged at $place and has moved"
        }
    }
    dict for {token key} $history::seen {
        if {![dict exists $places $token]} {
            lappend found "$token was read and is lost"
        }
    }
    return $found
}
