# Running redoubt-cli, and any other program with the same flags.

unset -nocomplain env(REDISCLI_AUTH) env(REDOUBT_SENTINEL_AUTH)
set cli [build_path redoubt-cli]

# The output of a run against a node, which must succeed.
proc cli {node args} {
    output_of $::cli -p [$node port] {*}$args
}

# The status and the output of a command line that is given `input`.
proc run_with_input {input args} {
    set path [temp_dir]/input
    write_file $path $input
    run_program sh -c {exec "$@" <"$0"} $path {*}$args
}

proc assert_run {status pattern result} {
    assert_match $pattern [lindex $result 1]
    assert_equal $status [lindex $result 0] [lindex $result 1]
}
