# The same requests go to Redis and to Redoubt, and the replies must be the same bytes.
use helpers

set redis [start_server -redis]
set r [start_server lua-collect-always yes]

# A line of a case file is a script, or after ">" a command as a Tcl list, or after "@" a library's code.
proc requests_in {topic} {
    lmap line [split [string trim [read_file [project_path tests/scripting/cases/$topic.txt]]] \n] {
        switch -- [string index $line 0] {
            > {string range $line 1 end}
            @ {list function load replace [library lib [string range $line 1 end]]}
            default {list eval $line 0}
        }
    }
}

foreach {topic protocols} {api {2 3} functions {2 3} cjson 2 cmsgpack 2 struct_and_bit 2} {
    foreach protocol $protocols {
        test "$topic in RESP$protocol: as in Redis" {
            set connections [lmap node [list $redis $r] {connect $node -resp $protocol}]
            foreach request [list flushall {function flush} {script flush} {*}[requests_in $topic]] {
                assert_equal {*}[lmap c $connections {$c raw {*}$request}] $request
            }
        }
    }
}

test "FUNCTION RESTORE reads what Redis dumps" {
    $redis function flush
    $redis function load [library lib {redis.register_function("f", function() return "from Redis" end)}]
    $r function restore [$redis function dump] flush
    assert_equal "from Redis" [$r fcall f 0]
}
