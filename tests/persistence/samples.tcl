# Public RDB files of many versions, against what Redis holds after loading them.
use helpers

set samples [need_setting RDB_SAMPLES]
set r [start_server]

proc hex {text} {
    regsub {^$} [binary encode hex $text] -
}

proc items_of {r key} {
    switch [$r type $key] {
        string {list [hex [$r get $key]]}
        list {lmap element [$r lrange $key 0 -1] {hex $element}}
        set {lmap member [lsort [$r smembers $key]] {hex $member}}
        hash {
            concat {*}[lmap {field value} [lsort -stride 2 [$r hgetall $key]] {
                list [hex $field] [hex $value] [$r hpexpiretime $key fields 1 $field]
            }]
        }
        zset {concat {*}[lmap {member score} [$r zrange $key 0 -1 withscores] {list [hex $member] $score}]}
        stream {
            lmap entry [$r xrange $key - +] {list [lindex $entry 0] {*}[lmap word [lindex $entry 1] {hex $word}]}
        }
    }
}

proc lines_of {r} {
    set lines {}
    foreach name [dict keys [info_fields $r keyspace] db*] {
        $r select [string range $name 2 end]
        foreach key [$r keys *] {
            lappend lines [list [string range $name 2 end] [$r type $key] [hex $key] [$r pexpiretime $key] \
                {*}[items_of $r $key]]
        }
    }
    $r select 0
    return $lines
}

# Scores compare as numbers.
proc normalized {lines} {
    lsort [lmap line $lines {
        if {$line eq ""} continue
        for {set i 5} {[lindex $line 1] eq "zset" && $i < [llength $line]} {incr i 2} {
            lset line $i [expr {double([lindex $line $i])}]
        }
        lrange $line 0 end
    }]
}

proc load_sample {r name} {
    write_file [dump_path $r] [read_file $::samples/$name.rdb]
    $r debug reload nosave
}

foreach path [lsort [glob $samples/*.expected]] {
    set name [file rootname [file tail $path]]
    test "the sample $name loads, and survives a save" {
        set expected [normalized [split [read_file $path] \n]]
        load_sample $r $name
        assert_list $expected [normalized [lines_of $r]]
        $r debug reload
        assert_list $expected [normalized [lines_of $r]]
    }
}

test "the sample function holds a library" {
    load_sample $r function
    assert_equal 1 [llength [$r function list]]
}

test "Valkey's sample keeps its fields' expiries" {
    load_sample $r valkey_hash2_with_hfe
    assert_equal {F1 V1 F2 V2 F3 V3} [value_of $r hash2-hfe]
    assert_equal {2715785640000 2400425640000 -1} [$r hpexpiretime hash2-hfe fields 3 F1 F2 F3]
}
