# The project's own lint rules find what they are for.

proc lint {name text} {
    set path [temp_dir]/$name
    file mkdir [file dirname $path]
    run_program [info nameofexecutable] [project_path tests/tools/lint.tcl] [write_file $path $text]
}

test "a folder includes only the layers above it" {
    assert_equal {0 {}} [lint src/store/a.c "#include \"base/mem.h\"\n#include \"store/db.h\"\n"]
    assert_match "1 *a.c:2: ds/ may not include store/*" [lint src/ds/a.c "\n#include \"store/db.h\"\n"]
    assert_match "1 *cli/ may not include server/*" [lint src/cli/a.c "#include \"server/a.h\"\n"]
}

test "only main includes the sentinel" {
    assert_equal {0 {}} [lint src/server/main.c "#include \"sentinel/a.h\"\n"]
    assert_match "1 *repl/ may not include sentinel/*" [lint src/repl/a.c "#include \"sentinel/a.h\"\n"]
}

test "a long C file is refused" {
    assert_match "1 *701 lines*" [lint src/base/a.c [string repeat "int a;\n" 701]]
}

test "Tcl syntax errors are found inside bodies" {
    assert_equal {0 {}} [lint a.tcl "test a {\n    if {1} {puts a}\n}\n"]
    assert_match "1 *a.tcl:2: missing operand*" [lint a.tcl "test a {\n    if {1 +} {puts a}\n}\n"]
    assert_match "1 *a.tcl:1: *never ends*" [lint a.tcl "test a \{\n"]
    assert_match "1 *extra characters*" [lint a.tcl "proc a {} {\n    puts \"a\"b\n}\n"]
}
