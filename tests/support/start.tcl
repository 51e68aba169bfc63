# Starting servers and sentinels, ours or Redis's.

proc kit::config_lines {options} {
    set text ""
    foreach {name value} $options {
        if {$value eq ""} {
            set value {""}
        }
        append text "$name $value\n"
    }
    return $text
}

# Makes the node and its config file. The defaults give way to the options that the caller names.
proc kit::start_node {kind defaults words} {
    set flags [take_flags words {-config "" -dir "" -port "" -args {} -wrapper {} -password "" -label ""} \
        {-redis -proxied -nowait -retries}]
    if {[llength $words] % 2} {
        error "options come as pairs of a name and a value: $words"
    }
    dict with flags {}
    set program [expr {${-redis} ? [need_program redis-$kind] : [build_path redoubt-$kind]}]
    set dir [expr {${-dir} ne "" ? ${-dir} : [temp_dir]}]
    set port [expr {${-port} ne "" ? ${-port} : [free_port]}]
    set host [expr {${-proxied} ? [proxied_host $port] : "127.0.0.1"}]
    if {${-password} eq "" && [dict exists $words requirepass]} {
        set -password [string trim [dict get $words requirepass] \"]
    }

    lappend defaults dir \"$dir\"
    lappend defaults port $port bind 127.0.0.1
    if {$host ne "127.0.0.1"} {
        lappend defaults bind-source-addr $host protected-mode no
    }
    set options [concat [dict remove $defaults {*}[dict keys $words]] $words]
    set node [Node new [dict create program $program arguments ${-args} dir $dir host $host port $port \
        label "[expr {${-label} ne "" ? ${-label} : [file tail $program]}] on port $port" \
        password ${-password} wrapper ${-wrapper} redis ${-redis} retries ${-retries}]]
    defer kit::retire $node
    write_file [$node config_file] [config_lines $options]${-config}\n
    $node launch
    if {!${-nowait}} {
        wait_until_ready $node
    }
    return $node
}

# start_server ?FLAG ...? ?OPTION VALUE ...?
proc start_server {args} {
    kit::start_node server {save "" enable-debug-command yes repl-diskless-sync-delay 0} $args
}

proc start_sentinel {args} {
    kit::start_node sentinel {} $args
}

# Starts a server that must refuse to run, and returns what it printed.
proc failed_start {args} {
    set node [start_server -nowait {*}$args]
    assert {[wait_for_exit $node] != 0} "the server was expected to refuse to start"
    $node log
}
