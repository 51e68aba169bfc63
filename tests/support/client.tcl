# A binary-safe client for RESP2 and RESP3. Strings are bytes. docs/testing.md shows the three reply forms.

proc encode_command {args} {
    set bytes "*[llength $args]\r\n"
    foreach word $args {
        append bytes "\$[string length $word]\r\n" $word "\r\n"
    }
    return $bytes
}

namespace eval kit {
    variable reply_types {
        + status - error : int $ bulk * array _ null , double # bool ( bignum
        ! error = verbatim % map ~ set > push | attribute
    }
}

oo::class create kit::Client {
    variable Socket Timeout Transcript Recording

    constructor {socket} {
        set Socket $socket
        set Timeout 60000
        set Recording 0
        chan configure $Socket -translation binary -blocking 0 -buffering full -buffersize 65536
    }

    destructor {
        my close
    }

    # Any word that is not a method is a command for the server.
    method unknown {args} {
        my send {*}$args
        my read
    }

    method typed {args} {
        my send {*}$args
        my read_typed
    }

    method raw {args} {
        my send {*}$args
        my read_raw
    }

    # Sends all the commands and returns their plain replies, with errors as "(error) TEXT".
    method pipeline {commands} {
        my write [join [lmap command $commands {encode_command {*}$command}] ""]
        lmap command $commands {my Plain 0}
    }

    method send {args} {
        my write [encode_command {*}$args]
    }

    method write {bytes} {
        if {[catch {puts -nonewline $Socket $bytes; flush $Socket}]} {
            my Closed
        }
    }

    method read {} {
        set Recording 0
        my Plain 1
    }

    method read_typed {} {
        set Recording 0
        my Typed
    }

    method read_raw {} {
        set Transcript ""
        set Recording 1
        try {my Typed} finally {set Recording 0}
        return $Transcript
    }

    # One line, without its line ending.
    method read_line {} {
        while 1 {
            if {[catch {gets $Socket line} length] || [eof $Socket]} {
                my Closed
            }
            if {$length >= 0} break
            my Await
        }
        if {$Recording} {
            append Transcript $line \n
        }
        if {[string index $line end] eq "\r"} {
            return [string range $line 0 end-1]
        }
        return $line
    }

    method read_bytes {count} {
        set bytes [binary format ""]
        while {[set missing [expr {$count - [string length $bytes]}]] > 0} {
            if {[catch {read $Socket $missing} piece] || ($piece eq "" && [eof $Socket])} {
                my Closed
            }
            append bytes $piece
            if {[string length $piece] == 0} {
                my Await
            }
        }
        if {$Recording} {
            append Transcript $bytes
        }
        return $bytes
    }

    # Everything up to the moment when the server closes the connection.
    method read_until_closed {} {
        set bytes ""
        while {![catch {append bytes [read $Socket]}] && ![eof $Socket]} {
            my Await
        }
        return $bytes
    }

    # Whether a reply, or the end of the connection, arrives within the time.
    method has_input {{ms 1}} {
        expr {[chan pending input $Socket] > 0 || [kit::await $Socket $ms]}
    }

    method timeout {ms} {
        set Timeout $ms
    }

    method channel {} {
        return $Socket
    }

    method close {} {
        catch {close $Socket}
        set Socket closed
        return
    }

    method Await {} {
        if {![kit::await $Socket $Timeout]} {
            throw {CONNECTION TIMEOUT} "no reply within $Timeout ms"
        }
    }

    method Closed {} {
        throw {CONNECTION CLOSED} "connection closed"
    }

    # Returns the type and either the value or, for an aggregate, the number of elements that follow.
    method Header {} {
        set line [my read_line]
        set marker [string index $line 0]
        set value [string range $line 1 end]
        if {![dict exists $::kit::reply_types $marker]} {
            throw {CONNECTION PROTOCOL} "not a RESP reply: [kit::printable $line]"
        }
        if {$marker in {$ *} && $value eq "-1"} {
            return {null {}}
        }
        if {$marker in {$ ! =}} {
            set value [my read_bytes $value]
            if {[my read_bytes 2] ne "\r\n"} {
                throw {CONNECTION PROTOCOL} "a bulk string does not end with CRLF"
            }
        } elseif {$marker in {% |}} {
            set value [expr {$value * 2}]
        }
        list [dict get $::kit::reply_types $marker] $value
    }

    method Typed {} {
        lassign [my Header] type value
        if {$type eq "null"} {
            return null
        }
        if {$type ni {array map set push attribute}} {
            return [list $type $value]
        }
        set elements {}
        for {set left $value} {$left > 0} {incr left -1} {
            lappend elements [my Typed]
        }
        if {$type eq "attribute"} {
            return [list attribute $elements [my Typed]]
        }
        list $type $elements
    }

    method Plain {raise_errors} {
        lassign [my Header] type value
        switch -- $type {
            null {return (nil)}
            bool {return [expr {$value eq "t"}]}
            verbatim {return [string range $value 4 end]}
            error {
                if {$raise_errors} {
                    throw {REPLY ERROR} $value
                }
                return "(error) $value"
            }
            array - map - set - push - attribute {
                set elements {}
                for {set left $value} {$left > 0} {incr left -1} {
                    lappend elements [my Plain 0]
                }
                if {$type eq "attribute"} {
                    return [my Plain $raise_errors]
                }
                return $elements
            }
            default {return $value}
        }
    }
}

proc kit::dial {host port} {
    if {[catch {socket $host $port} socket]} {
        throw {CONNECTION REFUSED} "cannot connect to $host port $port: $socket"
    }
    kit::Client new $socket
}
