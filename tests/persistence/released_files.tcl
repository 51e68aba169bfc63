# What each release stored opens whole in this build.
#
# A folder releases/VERSION/KIND has the files of one server or sentinel, and `answers`: scripts that question
# the node $r, each with what that release answered before it stopped.
use helpers

if {[setting RECORD_RELEASE ""] ne ""} {
    use recording_helpers
    record_release
}

# The port is part of the name of a node's state file.
proc open_server {dir} {
    set port [free_port]
    foreach path [glob -nocomplain $dir/node-*.state] {
        file rename $path $dir/node-$port.state
    }
    start_server -dir $dir -port $port -config [read_file $dir/server.conf] -args [list --dir $dir --port $port]
}

# The ports that it knows may be another test's by now, so they are exchanged for free ones, in `answers` too.
proc open_sentinel {dir} {
    set paths [glob $dir/*]
    set exchanges {}
    foreach {-> port} [regexp -all -inline {127\.0\.0\.1 (\d+)} [join [lmap path $paths {read_file $path}]]] {
        dict set exchanges " $port" " [free_port]"
    }
    foreach path $paths {
        write_file $path [string map $exchanges [read_file $path]]
    }
    set port [free_port]
    start_sentinel -dir $dir -port $port -config [read_file $dir/sentinel.conf] -args [list --dir $dir --port $port]
}

foreach folder [lsort [glob -types d [project_path tests/persistence/releases]/*/*]] {
    test "the files of [join [lrange [file split $folder] end-1 end] /] open whole" {
        set dir [temp_dir]
        file copy {*}[glob $folder/*] $dir
        set r [expr {[file exists $dir/sentinel.conf] ? [open_sentinel $dir] : [open_server $dir]}]
        set answers [read_file $dir/answers]
        assert {[llength $answers] > 0}
        foreach {question answer} $answers {
            assert_equal $answer [eval $question] $question
        }
    }
}
