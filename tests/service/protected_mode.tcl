# Protected mode needs a peer that is not on loopback. The server runs in a network namespace of its own, whose
# only interface has a second address, and redoubt-cli joins it there.
set outside 192.0.2.1
foreach program {unshare nsenter ip} {need_program $program}
set isolated [list unshare --map-root-user --net sh -c "ip link set lo up && ip address add $outside/32 dev lo && exec \"\$@\"" sh]
if {[lindex [run_program {*}$isolated true] 0] != 0} {
    skip "this system forbids network namespaces"
}

proc start_isolated {args} {
    set node [start_server -nowait -wrapper $::isolated bind "127.0.0.1 $::outside" {*}$args]
    wait_for_log $node "Ready to accept connections"
    return $node
}

# A connection to an address of this host comes from that address.
proc ask_from {host node args} {
    lassign [run_program nsenter --target [$node pid] --user --net --preserve-credentials \
        [build_path redoubt-cli] -h $host -p [$node port] {*}$args] status output
    string trim $output
}

test "another host is denied, and its commands do not run" {
    set node [start_isolated]
    assert_match "*DENIED Redoubt is running in protected mode*" [ask_from $outside $node set k v]
    assert_equal 0 [ask_from 127.0.0.1 $node exists k]
    assert_match "*rejected_connections:1\r*" [ask_from 127.0.0.1 $node info stats]
}

test "a password, or protected-mode no, lets another host in" {
    set node [start_isolated]
    ask_from 127.0.0.1 $node config set protected-mode no
    assert_equal PONG [ask_from $outside $node ping]
    ask_from 127.0.0.1 $node config set protected-mode yes requirepass secret
    assert_match *NOAUTH* [ask_from $outside $node ping]
    assert_match *PONG [ask_from $outside $node -a secret ping]
}

test "what is enabled for local clients is refused to another host" {
    set node [start_isolated protected-mode no enable-debug-command local enable-protected-configs local]
    foreach {command refusal} {{debug sleep 0} "DEBUG command not allowed" {config set dir .} "protected config"} {
        assert_equal OK [ask_from 127.0.0.1 $node {*}$command]
        assert_match *$refusal* [ask_from $outside $node {*}$command]
    }
}
