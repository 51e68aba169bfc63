proc lua {script args} {
    $::r eval $script 0 {*}$args
}

proc library {name code} {
    return "#!lua name=$name\n$code"
}

# Sends a request on a new connection, and returns that once the server answers others with BUSY.
proc start_busy {node args} {
    set caller [connect $node]
    $caller send {*}$args
    wait_for {[catch {$node ping} error] && [string match BUSY* $error]}
    return $caller
}
