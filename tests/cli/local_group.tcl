# `make run`, and the commands that it suggests.

proc free_ports_in_a_row {count} {
    set row {}
    while {[llength $row] < $count} {
        set port [free_port]
        if {[llength $row] && $port != [lindex $row end] + 1} {
            set row {}
        }
        lappend row $port
    }
    return $row
}

test "make run prints commands that work, and its group ends with make" {
    set ports [free_ports_in_a_row 6]
    defer file delete -force [build_path run [lindex $ports 0]]
    # "-o all" takes the programs as they are, whatever settings built them.
    set make [spawn env MAKEFLAGS= [need_program [setting MAKE make]] -s -C [project_path] -o all run \
        BUILD=[setting BUILD build] PORT=[lindex $ports 0] SENTINEL_PORT=[lindex $ports 3]]
    wait_for {[string match *Ctrl-C* [$make output]] || ![$make running]} -timeout 120000
    assert {[regexp -line {^  (.*redoubt-cli) (.*) set greeting hello$} [$make output] -> program flags]} [$make output]
    set through [list [file join [project_path] $program] {*}$flags]

    wait_for {[run_program {*}$through set greeting hello] eq [list 0 OK\n]}
    wait_for {[string match "0 *healthy*synchronous*" [run_program {*}$through status]]}
    $make signal TERM
    foreach port $ports {
        wait_for {[kit::ports::is_free $port]}
    }
}
