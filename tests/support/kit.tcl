# Loads the test kit, which docs/testing.md describes.

foreach part {basics process ports client assert scope node start group partition} {
    source [file join [file dirname [info script]] $part.tcl]
}
unset part

# Loads NAME.tcl from the folder of the calling file, or else from tests/support.
proc use {name} {
    set path [file join [file dirname [info script]] $name.tcl]
    if {![file exists $path]} {
        set path $kit::support/$name.tcl
    }
    uplevel #0 [list source -encoding utf-8 $path]
}

proc test_seed {} {
    setting TEST_SEED 1
}
