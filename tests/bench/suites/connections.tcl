# Needs a limit on open files above 10,000. Another process holds the connections, as Tcl can wait on only a few.
benchmark "idle connection, of 10,000" -goals {bytes_each 4096} {
    set server [bench_server maxclients 10100]
    set before [resident_bytes $server]
    spawn [build_path bench-load] --port [$server port] --connections 10000 --depth 1 --requests 10000 \
        ping {;} blpop never 0
    wait_for_blocked $server 10000
    # Time for idle buffers to be freed.
    sleep 2500
    record bytes_each [expr {([resident_bytes $server] - $before) / 10000.0}]
}
