# lint.tcl FILE ...
# The project's own rules: the layers of src/, the length of C files, and Tcl syntax.

source [file join [file dirname [info script]] ../support/basics.tcl]

# A folder includes only itself and the folders on earlier rows.
set layers {base ds event resp config lua service sentinel store persist repl commands {server cli}}
set max_c_lines 700

proc complain {path line message} {
    puts "$path:$line: $message"
    set ::status 1
}

proc layer_of {folder} {
    for {set row 0} {$row < [llength $::layers]} {incr row} {
        if {$folder in [lindex $::layers $row]} {
            return $row
        }
    }
    return -1
}

proc may_include {folder name included} {
    if {$included eq $folder} {
        return 1
    }
    if {$included eq "sentinel"} {
        return [expr {$name eq "main.c"}]
    }
    expr {[layer_of $included] >= 0 && [layer_of $included] < [layer_of $folder]}
}

proc check_layers {path lines} {
    if {![regexp {(?:^|/)src/([^/]+)/(.+)$} $path -> folder name]} return
    if {[layer_of $folder] < 0} {
        complain $path 1 "src/$folder is not one of the layers in tests/tools/lint.tcl"
        return
    }
    set number 0
    foreach line $lines {
        incr number
        if {[regexp {^\s*#\s*include\s*"([^"/]+)/} $line -> included] && ![may_include $folder $name $included]} {
            complain $path $number "$folder/ may not include $included/"
        }
    }
}

proc check_c {path text} {
    set lines [split [string trimright $text \n] \n]
    if {[llength $lines] > $::max_c_lines} {
        complain $path 1 "[llength $lines] lines, over the limit of $::max_c_lines: split the file by job"
    }
    check_layers $path $lines
}

# Tcl's compiler turns a syntax error into an instruction that raises it, also in nested bodies and expressions.
proc syntax_error {command} {
    set code [tcl::unsupported::getbytecode lambda [list {} $command]]
    if {[lsearch -glob [dict values [dict get $code instructions]] syntax*] < 0} return
    foreach literal [dict get $code literals] {
        if {[string is list $literal] && [set at [lsearch -exact $literal -errorinfo]] >= 0} {
            return [lindex [split [lindex $literal $at+1] \n] 0]
        }
    }
    return "syntax error"
}

proc check_tcl_command {path number command} {
    if {[set problem [syntax_error $command]] ne ""} {
        complain $path $number $problem
    } elseif {[regexp {^\s*(proc|test|before_each|method|constructor|destructor|oo::class|namespace eval)\s} \
            $command] && [string is list $command] && [regexp {\}\s*$} $command]} {
        # The compiler leaves these bodies for later.
        check_tcl $path [lindex $command end] $number
    }
}

proc check_tcl {path script {number 1}} {
    set command ""
    set first $number
    foreach line [split $script \n] {
        append command $line \n
        incr number
        if {[info complete $command]} {
            check_tcl_command $path $first $command
            set command ""
            set first $number
        }
    }
    if {$command ne ""} {
        complain $path $first "this command never ends: a brace, bracket or quote is left open"
    }
}

set status 0
foreach path $argv {
    if {[file extension $path] eq ".tcl"} {
        check_tcl $path [read_file $path]
    } else {
        check_c $path [read_file $path]
    }
}
exit $status
