# A child process that cannot outlive this one. See supervise.sh.

oo::class create kit::Process {
    variable Supervisor Pid Status Output

    constructor {output command} {
        set Output $output
        set Status ""
        append_file $output ""
        # Tcl would take a word such as "<a" or "|" for a redirection.
        set words [lmap word $command {string cat = $word}]
        # In a session of its own, the supervisor survives whatever kills our process group.
        set Supervisor [open |[list {*}[auto_execok setsid] sh $::kit::support/supervise.sh $output {*}$words] r+]
        set Pid [gets $Supervisor]
        chan configure $Supervisor -blocking 0 -buffering line
    }

    destructor {
        my signal KILL
        my wait 30000
        chan configure $Supervisor -blocking 1
        catch {close $Supervisor}
    }

    method pid {} {
        return $Pid
    }

    method output {} {
        read_file $Output
    }

    # The exit status (128 + N after signal N), or "" while the process runs.
    method status {} {
        while {$Status eq "" && [my Hear] ne ""} {}
        return $Status
    }

    method running {} {
        expr {[my status] eq ""}
    }

    # Returns once the signal has been sent.
    method signal {name} {
        if {![my running] || [catch {puts $Supervisor $name}]} {
            return
        }
        while {$Status eq "" && [my Hear] eq ""} {
            kit::await $Supervisor 1000
        }
    }

    # Returns the status, which is "" if the time ran out.
    method wait {ms} {
        set deadline [expr {[now_ms] + $ms}]
        while {[my running] && [now_ms] < $deadline} {
            kit::await $Supervisor [expr {$deadline - [now_ms]}]
        }
        return $Status
    }

    method Hear {} {
        set line [gets $Supervisor]
        if {![regexp {^exit (\d+)$} $line -> Status] && [eof $Supervisor]} {
            set Status 255
        }
        return $line
    }
}
