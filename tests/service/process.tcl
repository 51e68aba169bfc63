set program [build_path redoubt-server]

proc answers {port} {
    expr {![catch {scoped {[connect_to 127.0.0.1 $port] ping}}]}
}

# A daemon is beyond the kit's reach, so the test ends it by the id in its pid file.
proc end_daemon {pid_file} {
    if {[file exists $pid_file]} {
        catch {exec kill -KILL [string trim [read_file $pid_file]]}
    }
}

test "a daemon listens and has its pid file when the command returns" {
    set folder [temp_dir]
    set port [free_port]
    set arguments [list --port $port --dir $folder --daemonize yes --pidfile server.pid --logfile server.log]
    defer end_daemon $folder/server.pid
    output_of $program {*}$arguments
    set pid [string trim [read_file $folder/server.pid]]
    set client [connect_to 127.0.0.1 $port]
    wait_for {[$client ping] eq "PONG"}
    assert_match "*process_id:$pid\r*" [$client info server]

    lassign [run_program $program {*}$arguments] status output
    assert_equal 1 $status "a second daemon on the same port"
    assert_equal $pid [string trim [read_file $folder/server.pid]]

    $client send shutdown nosave
    wait_for {![file exists $folder/server.pid]}
    assert_match "*Ready to accept connections*" [read_file $folder/server.log]
}

test "a pid file that cannot be written is only a warning" {
    set server [start_server pidfile /no/such/folder/pid]
    wait_for_log $server "No pid file: cannot open /no/such/folder/pid"
}

test "the log file can be rotated, and stays put when dir changes" {
    set server [start_server logfile own.log enable-protected-configs yes]
    set log [$server dir]/own.log
    file rename $log $log.1
    $server config set dir [temp_dir]
    $server config rewrite
    assert_match "*CONFIG REWRITE wrote*" [read_file $log]
    $server config set loglevel warning
    $server config rewrite
    assert_equal 1 [regexp -all "CONFIG REWRITE" [read_file $log]]
}

test "a log file that cannot be opened stops the start" {
    assert_match "*can't open the log file /no/such/folder/log*" [failed_start logfile /no/such/folder/log]
}

test "the configuration can come from standard input" {
    set port [free_port]
    set file [temp_dir]/input
    write_file $file "port $port\nhz 33\ndir [temp_dir]\n"
    spawn sh -c {exec "$0" - <"$1"} $program $file
    wait_for {[answers $port]}
    set client [connect_to 127.0.0.1 $port]
    assert_equal {hz 33} [$client config get hz]
    assert_error "ERR The server is running without a config file" {$client config rewrite}
}

test "supervision by a service manager that is not there is reported" {
    set server [start_server -wrapper {env -u NOTIFY_SOCKET} supervised systemd]
    wait_for_log $server "'supervised systemd' has no effect: NOTIFY_SOCKET is not set"
    assert_equal no [info_field $server process_supervised]
}

test "the socket file is removed from where it was made, after dir has changed" {
    set server [start_server unixsocket own.sock enable-protected-configs yes]
    set elsewhere [temp_dir]
    write_file $elsewhere/own.sock "another program's"
    $server config set dir $elsewhere
    stop $server
    assert_equal {0 1} [list [file exists [$server dir]/own.sock] [file exists $elsewhere/own.sock]]
}

test "hz is brought within its range, at the start and later" {
    set server [start_server hz 0]
    assert_equal {hz 1} [$server config get hz]
    $server config set hz 9999
    assert_equal {hz 500} [$server config get hz]
}

test "an address to bind cannot hold a NUL byte" {
    set server [start_server]
    assert_error "*NUL byte*" {$server config set bind "127.0.0.1\0x ::1"}
    assert_error "*NUL byte*" {$server config set bind {"127.0.0.1\x00x"}}
}

test "a turn that sleeps counts as long, but not as much CPU time" {
    set server [start_server]
    $server config resetstat
    $server debug sleep 0.5
    assert {[info_field $server eventloop_duration_max] >= 500000}
    set cpu [info_field $server eventloop_cpu_max]
    assert {$cpu > 0 && $cpu < [info_field $server eventloop_duration_max] / 2}
}
