# Decides whether two replies to one command agree. Replies with the same bytes always do.

namespace eval comparison {
    variable divider end-of-step
    # Where Redis 7.0, the reference at hand, answers otherwise. Each row has patterns for the command, for
    # 7.0's reply and for Redoubt's, and the reason.
    variable known_differences {
        {object *} quicklist listpack {7.2 keeps small lists in a listpack}
        {object *} hashtable listpack {7.2 keeps small sets in a listpack}
        {object *} embstr int {a short string that spells an integer is "int", whichever command made it}
        *922337203685477580* * {ERR timeout is out of range} {7.2 checks for the overflow}
        xread* {ERR Unbalanced XREAD*} {ERR Unbalanced 'xread*} {7.2 reworded the error}
        {xread * +*} {ERR Invalid stream ID*} * {XREAD has "+", as in 7.4}
        {xreadgroup * +*} {ERR Invalid stream ID*} {ERR The + ID*} {the same}
    }
    # Fields of XINFO that only 7.2 has, and those that depend on the time or on the radix tree's insides.
    variable incomparable_fields {inactive active-time idle seen-time radix-tree-nodes}
}

# A reply is {MARK TEXT}, or {MARK {REPLY ...}} for an aggregate.
proc comparison::parse {bytes position_variable} {
    upvar $position_variable at
    set end [string first \r\n $bytes $at]
    set mark [string index $bytes $at]
    set text [string range $bytes $at+1 $end-1]
    set at [expr {$end + 2}]
    if {$mark in {$ *} && $text == -1} {
        return [list null $mark]
    }
    if {$mark in {$ =}} {
        set start $at
        incr at [expr {$text + 2}]
        return [list $mark [string range $bytes $start $at-3]]
    }
    if {$mark in {* ~ %}} {
        return [list $mark [lmap _ [lrepeat [expr {$mark eq "%" ? 2 * $text : $text}] 0] {parse $bytes at}]]
    }
    list $mark $text
}

proc comparison::is_aggregate {reply} {
    expr {[lindex $reply 0] in {* ~ %}}
}

proc comparison::sorted {reply {stride 1}} {
    if {![is_aggregate $reply]} {
        return $reply
    }
    lassign $reply mark elements
    if {$stride == 2} {
        set elements [lmap {name value} $elements {list $name $value}]
    }
    list $mark [lsort $elements]
}

proc comparison::shape {reply} {
    lassign $reply mark content
    if {[is_aggregate $reply]} {
        return [list $mark [lmap element $content {shape $element}]]
    }
    expr {$mark in {$ ,} ? $mark : $reply}
}

# Redis 7.0 prints 17 digits where 7.2 prints the fewest that read back the same. Whether a score keeps
# the sign of -0 depends on the encodings it has been through.
proc comparison::with_plain_doubles {reply} {
    lassign $reply mark content
    if {[is_aggregate $reply]} {
        return [list $mark [lmap element $content {with_plain_doubles $element}]]
    }
    if {$mark in {$ ,} && [regexp {^-?([0-9]+[.e][-+e0-9]+|[1-9][0-9]{15,})$} $content]} {
        return [list $mark [expr {double($content)}]]
    }
    if {$content eq "-0"} {
        return [list $mark 0]
    }
    return $reply
}

# Drops the incomparable fields, and the time that stands second to last in a pending entry.
proc comparison::without_stream_times {reply {pending 0}} {
    variable incomparable_fields
    if {![is_aggregate $reply]} {
        return $reply
    }
    lassign $reply mark elements
    if {$pending} {
        return [list $mark [lmap entry $elements {list [lindex $entry 0] [lreplace [lindex $entry 1] end-1 end-1]}]]
    }
    if {[lindex $elements 0 1] ni {length name}} {
        return [list $mark [lmap element $elements {without_stream_times $element}]]
    }
    set kept {}
    foreach {name value} $elements {
        if {[lindex $name 1] ni $incomparable_fields} {
            lappend kept $name [without_stream_times $value [expr {[lindex $name 1] eq "pending"}]]
        }
    }
    list $mark $kept
}

proc comparison::canonical {command reply} {
    set name [lindex $command 0]
    if {[string match *z* $name]} {
        set reply [with_plain_doubles $reply]
    }
    switch -glob -- $name {
        smembers - sinter - sunion - sdiff - keys - hkeys - hvals {sorted $reply}
        hgetall {sorted $reply 2}
        scan - ?scan {
            if {[is_aggregate $reply]} {
                lset reply 1 1 [sorted [lindex $reply 1 1] [expr {$name in {hscan zscan} ? 2 : 1}]]
            }
            return $reply
        }
        spop - *rand* {shape $reply}
        geosearch - georadius* {
            if {"any" in $command} {
                return [shape $reply]
            }
            expr {"asc" in $command || "desc" in $command || "count" in $command ? $reply : [sorted $reply]}
        }
        xinfo {without_stream_times $reply}
        xpending {without_stream_times $reply [expr {[llength $command] > 3}]}
        default {return $reply}
    }
}

proc comparison::is_known_difference {command expected actual} {
    variable known_differences
    foreach {request old new reason} $known_differences {
        if {[string match $request $command] && [string match $old [lindex $expected 1]] &&
            [string match $new [lindex $actual 1]]} {
            return 1
        }
    }
    return 0
}

# Redis 7.2 refuses an XSETID below a deleted entry, and 7.0 does not, so the contents differ from then on.
proc comparison::is_known_divergence {mismatch} {
    string match {*XSETID is smaller than current max_deleted_entry_id*} [lindex $mismatch 2]
}

# The servers run a command at slightly different times.
proc comparison::is_same_expiry {command expected actual} {
    set tolerance [dict get {ttl 300 expiretime 300 pttl 300000 pexpiretime 300000} [lindex $command 0]]
    expr {[lindex $expected 0] eq ":" && [lindex $actual 0] eq ":" &&
          min([lindex $expected 1], [lindex $actual 1]) > 0 &&
          abs([lindex $expected 1] - [lindex $actual 1]) <= $tolerance}
}

# `queued` holds the commands whose replies an EXEC returns.
proc comparison::agree {command expected actual {queued {}}} {
    if {$expected eq $actual || [is_known_difference $command $expected $actual]} {
        return 1
    }
    switch -- [lindex $command 0] {
        ttl - pttl - expiretime - pexpiretime {is_same_expiry $command $expected $actual}
        exec {
            if {![is_aggregate $expected] || ![is_aggregate $actual] ||
                [llength [lindex $expected 1]] != [llength [lindex $actual 1]]} {
                return 0
            }
            foreach inner $queued first [lindex $expected 1] second [lindex $actual 1] {
                if {![agree $inner $first $second]} {
                    return 0
                }
            }
            return 1
        }
        default {expr {[canonical $command $expected] eq [canonical $command $actual]}}
    }
}

# An ECHO ends each step, so that the replies can be cut apart without parsing them.
proc comparison::encode_steps {steps} {
    variable divider
    set bytes ""
    foreach step $steps {
        foreach command $step {
            append bytes [encode_command {*}$command]
        }
        append bytes "ECHO $divider\r\n"
    }
    return [encoding convertto iso8859-1 $bytes]
}

# The bytes of each step's replies.
proc comparison::read_steps {connection count} {
    variable divider
    set ending "\$[string length $divider]\r\n$divider\r\n"
    set replies {}
    set bytes ""
    set at 0
    while {[llength $replies] < $count} {
        set end [string first $ending $bytes $at]
        if {$end >= 0} {
            lappend replies [string range $bytes $at $end-1]
            set at [expr {$end + [string length $ending]}]
        } else {
            set bytes [string range $bytes $at end][$connection read_bytes 1][read [$connection channel]]
            set at 0
        }
    }
    return $replies
}

proc comparison::mismatch_in_step {step expected_bytes actual_bytes} {
    set queued {}
    set expected_at 0
    set actual_at 0
    foreach command $step {
        set expected [parse $expected_bytes expected_at]
        set actual [parse $actual_bytes actual_at]
        if {![agree $command $expected $actual $queued]} {
            return [list $command $expected_bytes $actual_bytes]
        }
        if {$expected eq {+ QUEUED}} {
            lappend queued $command
        } elseif {[lindex $command 0] in {exec discard}} {
            set queued {}
        }
    }
}

# Sends the steps on both connections. Returns the first disagreement, for `describe`, or "".
proc comparison::first_mismatch {reference subject steps} {
    set bytes [encode_steps $steps]
    $reference write $bytes
    $subject write $bytes
    set expected_replies [read_steps $reference [llength $steps]]
    set actual_replies [read_steps $subject [llength $steps]]
    foreach step $steps expected $expected_replies actual $actual_replies {
        if {$expected ne $actual && [set mismatch [mismatch_in_step $step $expected $actual]] ne ""} {
            return $mismatch
        }
    }
}

# Steps that read all that the connection's server holds.
proc comparison::content_readers {connection} {
    set commands {}
    foreach db {1 0} {
        lappend commands [list select $db] {keys *}
        $connection select $db
        set keys [$connection keys *]
        foreach key $keys type [$connection pipeline [lmap key $keys {list type $key}]] {
            lappend commands [list pexpiretime $key] [switch -- $type {
                string {list get $key}
                list {list lrange $key 0 -1}
                hash {list hgetall $key}
                set {list smembers $key}
                zset {list zrange $key 0 -1 withscores}
                stream {list xinfo stream $key full count 0}
            }]
        }
    }
    lmap command $commands {list $command}
}

proc comparison::readable {bytes {most 400}} {
    set shown [string range $bytes 0 $most-1]
    set shown [join [lmap byte [split $shown ""] {
        expr {[regexp {[ -~]} $byte] ? $byte : $byte eq "\r" ? "" : $byte eq "\n" ? "|" :
              [format {\x%02x} [scan $byte %c]]}
    }] ""]
    if {[string length $bytes] > $most} {
        append shown "... ([string length $bytes] bytes)"
    }
    return $shown
}

proc comparison::readable_command {command} {
    join [lmap word $command {format [expr {[regexp {^[!-~]+$} $word] ? "%s" : {"%s"}}] [readable $word 80]}]
}

proc comparison::describe {mismatch} {
    lassign $mismatch command expected actual
    return "at: [readable_command $command]\nexpected: [readable $expected]\nactual:   [readable $actual]"
}

# Redis 7.2 creates the consumer that a command names even if it gets nothing; 7.0 does not. Creating it
# beforehand on both sides keeps their contents the same.
proc comparison::preparation {command} {
    switch -- [lindex $command 0] {
        xclaim - xautoclaim {
            list [list xgroup createconsumer {*}[lrange $command 1 3]]
        }
        xreadgroup {
            lmap key [lrange $command [lsearch -exact $command streams]+1 end] {
                list xgroup createconsumer $key {*}[lrange $command 2 3]
            }
        }
    }
}
