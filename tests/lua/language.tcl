# Our interpreter against lua5.1. Both run driver.lua on the same cases and must print the same.
set reference [need_program lua5.1]
set runner [build_path lua-runner]
set driver [project_path tests/lua/driver.lua]

proc assert_agreement {flags args} {
    set expected [split [output_of $::reference $::driver {*}$args] \n]
    set actual [split [output_of $::runner {*}$flags $::driver {*}$args] \n]
    assert {[llength $expected] >= 10}
    foreach wanted $expected got $actual {
        assert_equal $wanted $got
    }
}

foreach topic {syntax language libraries} {
    set cases [project_path tests/lua/cases/$topic.txt]
    test "$topic: as in lua5.1" {
        assert_agreement {} $cases
    }
    test "$topic: with a collection after every allocation" {
        assert_agreement --collect-always $cases
    }
}

foreach {topic count} {programs 200 syntax 1000 patterns 1000 tables 100} {
    set generator [project_path tests/lua/random_$topic.lua]
    test "random $topic: as in lua5.1" {
        assert_agreement {} $generator [test_seed] [expr {$count * [setting LUA_CASE_FACTOR 1]}]
    }
    test "random $topic: with a collection after every allocation" {
        assert_agreement --collect-always $generator [test_seed] 10
    }
}
