# Random commands from templates. A template is a list of words and of these forms:
#
#     @name           one of the alternatives of a term      {? WORDS}   half of the time
#     {| A B ...}     one of the templates                   {+ WORDS}   one to four times
#     {int LOW HIGH}  an integer                             {* WORDS}   up to three times
#     {! SCRIPT}      the script's result                    {++ WORDS}  up to 150 times
#     {N WORDS}       a count, then that many repeats
#
# A step is a list of commands that only make sense together; "," separates them in a template.

namespace eval grammar {
    variable terms {}
    variable rules {}
    variable translated
    variable counters 0
}

proc grammar::below {limit} {
    expr {int(rand() * $limit)}
}

proc grammar::pick {choices} {
    lindex $choices [below [llength $choices]]
}

proc grammar::term {name args} {
    variable terms
    dict set terms $name $args
}

# `damage` names the term whose words may spoil a command of one of these templates, or is "none".
proc grammar::rules {family damage weighted_templates} {
    variable rules
    foreach {weight template} $weighted_templates {
        dict lappend rules $family {*}[lrepeat $weight [list $damage $template]]
    }
}

# Templates are translated to Tcl, which appends to `words`, because reading them anew each time is slow.
proc grammar::code_for_repeat {times template} {
    variable counters
    set left left[incr counters]
    return "for {set $left \[expr {$times}\]} {\$$left > 0} {incr $left -1} {[code_for $template]}"
}

proc grammar::code_for_choice {templates} {
    set bound 0
    set branches [lmap template $templates {format {{$roll < %d} {%s}} [incr bound] [code_for $template]}]
    return "set roll \[expr {rand() * $bound}\]; if [join $branches { elseif }]"
}

proc grammar::code_for_form {form} {
    if {[string index $form 0] eq "!"} {
        return "lappend words \[[string range $form 1 end]\]"
    }
    set rest [lassign $form operator]
    switch -- $operator {
        ? {code_for_choice [list {} $rest]}
        | {code_for_choice $rest}
        + {code_for_repeat {1 + int(rand() * 4)} $rest}
        * {code_for_repeat {int(rand() * 4)} $rest}
        ++ {code_for_repeat {1 + int(rand() * 150)} $rest}
        N {string cat [code_for_form {int 1 3}] \n [code_for_repeat {[lindex $words end]} $rest]}
        int {
            lassign $rest low high
            return "lappend words \[expr {$low + wide(rand() * ($high - $low + 1))}\]"
        }
        default {error "unknown form: $form"}
    }
}

proc grammar::code_for {template} {
    variable terms
    join [lmap item $template {
        if {[dict exists $terms $item]} {
            code_for_choice [dict get $terms $item]
        } elseif {[string first " " $item] >= 0} {
            code_for_form $item
        } else {
            list lappend words $item
        }
    }] \n
}

proc grammar::expand {template} {
    variable translated
    if {![info exists translated($template)]} {
        set translated($template) [list {} "set words {}\n[code_for $template]\nreturn \$words" ::grammar]
    }
    apply $translated($template)
}

# Replaces, drops or adds one argument.
proc grammar::damaged {command junk} {
    set at [expr {1 + [below [llength $command]]}]
    if {$at == [llength $command]} {
        return [concat $command [expand $junk]]
    }
    lreplace $command $at $at {*}[expand [pick [list $junk $junk $junk {}]]]
}

proc grammar::step {family} {
    variable rules
    lassign [pick [dict get $rules $family]] damage template
    set words [expand $template]
    set commands {}
    while {[set end [lsearch -exact $words ,]] >= 0} {
        lappend commands [lrange $words 0 $end-1]
        set words [lrange $words $end+1 end]
    }
    lappend commands $words
    if {$damage ne "none" && [below 8] == 0} {
        # In a step of several commands, the last one frames the others.
        set at [expr {max(0, [llength $commands] - 2)}]
        lset commands $at [damaged [lindex $commands $at] $damage]
    }
    return $commands
}
