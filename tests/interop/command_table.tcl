# Holds COMMAND against a list of Redis 7.4's commands, which REDIS_COMMANDS names. After a heading, each line
# has a name, the arity, the flags, the first key, the last key, the step and the categories, between tabs.
set reference {}
foreach line [lrange [split [string trim [read_file [need_setting REDIS_COMMANDS]]] \n] 1 end] {
    lassign [split $line \t] name arity flags first last step categories
    dict set reference $name [list $arity [lsort [split $flags ,]] $first $last $step [lsort [split $categories ,]]]
}

set r [start_server]
set ours {}
set unread [$r command]
while {[llength $unread]} {
    set unread [lassign $unread command]
    lassign $command name arity flags first last step categories
    dict set ours $name [list $arity [lsort $flags] $first $last $step [lsort $categories]]
    lappend unread {*}[lindex $command 9]
}

# RESTORE-ASKING serves only Cluster's migrations.
set left_out {cluster cluster|* module module|* restore-asking}
set added {delifeq hgetdel hgetex hsetex}

proc without {names patterns} {
    foreach pattern $patterns {
        set names [lsearch -all -inline -not $names $pattern]
    }
    return $names
}

test "every command of Redis is here, but for those named" {
    assert_equal {} [without [dict keys [dict remove $reference {*}[dict keys $ours]]] $left_out]
}

test "the commands that Redis 7.4 lacks are those named" {
    assert_same_members $added [dict keys [dict remove $ours {*}[dict keys $reference]]]
}

test "arities, flags, key positions and categories are Redis's" {
    set differences ""
    dict for {name facts} $ours {
        if {[dict exists $reference $name] && [dict get $reference $name] ne $facts} {
            append differences "\n$name: expected [dict get $reference $name], got $facts"
        }
    }
    assert_equal "" $differences
}
