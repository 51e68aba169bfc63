use helpers

set r [start_server lua-collect-always yes]
before_each {
    $r flushall
    $r function flush
}

proc returning {name function value} {
    library $name "redis.register_function('$function', function() return '$value' end)"
}

test "a function gets keys and arguments, and is found in any letter case" {
    assert_equal lib [$r function load [library lib {
        redis.register_function("Store", function(keys, args) return redis.call("set", keys[1], args[1]:upper()) end)
    }]]
    assert_equal OK [$r fcall sTORE 1 k v]
    assert_equal V [$r get k]
    assert_error "ERR Function not found" {$r fcall other 0}
}

test "a library's variables last between calls" {
    $r function load [library lib {
        local seen = {}
        redis.register_function("note", function(_, args) seen[#seen + 1] = args[1] return table.concat(seen) end)
    }]
    $r fcall note 0 a
    $r script flush
    assert_equal ab [$r fcall note 0 b]
}

test "FUNCTION LIST and STATS describe the libraries" {
    set code [library lib {redis.register_function{
        function_name = "f", callback = function() end, description = "text", flags = {"allow-oom", "no-writes"}}}]
    $r function load $code
    $r function load [returning other g 1]
    set description {library_name lib engine LUA functions {{name f description text flags {no-writes allow-oom}}}}
    assert_list [list $description] [$r function list libraryname L*]
    assert_equal $code [dict get [lindex [$r function list withcode] 0] library_code]
    assert_list {LUA {libraries_count 2 functions_count 2}} [dict get [$r function stats] engines]
}

test "REPLACE swaps a whole library, and a failure leaves the old one" {
    $r function load [returning lib f old]
    $r function load [returning other taken 1]
    assert_error "ERR Library 'lib' already exists" {$r function load [returning lib f new]}
    assert_error "ERR Function taken already exists" {$r function load replace [returning lib taken new]}
    assert_error "ERR Error compiling function*" {$r function load replace [library lib +]}
    assert_error "ERR No functions registered" {$r function load replace [library lib {}]}
    assert_equal old [$r fcall f 0]
    $r function load replace [returning lib g new]
    assert_equal new [$r fcall g 0]
    assert_error "ERR Function not found" {$r fcall f 0}
}

test "two functions of a library cannot differ only in case" {
    assert_error "*Function already exists in the library" {$r function load [library lib {
        redis.register_function("f", function() end) redis.register_function("F", function() end)
    }]}
}

test "FUNCTION DELETE removes one library" {
    $r function load [returning one f 1]
    $r function load [returning two g 2]
    assert_equal OK [$r function delete one]
    assert_error "ERR Library not found" {$r function delete one}
    assert_error "ERR Function not found" {$r fcall f 0}
    assert_equal 2 [$r fcall g 0]
}

test "loading code can only register functions, and not for long" {
    assert_error "*nonexistent global variable 'call'" {$r function load [library lib {redis.call("ping")}]}
    assert_error "*nonexistent global variable 'math'" {$r function load [library lib {return math.random()}]}
    assert_error "*FUNCTION LOAD timeout" {$r function load [library lib {while true do end}]}
    $r function load [library lib {
        local loader = redis
        redis.register_function("late", function() loader.register_function("g", function() end) end)
        redis.register_function("leak", function() leaked = 1 end)
    }]
    assert_error "*can only be called on FUNCTION LOAD*" {$r fcall late 0}
    assert_error "*readonly table script: leak, on @user_function:5." {$r fcall leak 0}
}

test "FCALL_RO needs the no-writes flag, which is enforced" {
    $r function load [library lib {
        local function run(_, args) return redis.call(unpack(args)) end
        redis.register_function("any", run)
        redis.register_function{function_name = "reader", callback = run, flags = {"no-writes"}}
    }]
    assert_error "ERR Can not execute a script with write flag*" {$r fcall_ro any 0 get k}
    assert_equal (nil) [$r fcall_ro reader 0 get k]
    assert_error "ERR Write commands are not allowed*" {$r fcall reader 0 set k v}
}

test "FUNCTION RESTORE appends, replaces or flushes, and does all or nothing" {
    $r function load [returning one f dumped]
    $r function load [returning two g dumped]
    set payload [$r function dump]
    $r function flush
    $r function load [returning two g present]
    $r function load [returning three h present]

    assert_error "ERR Library*two*already exists" {$r function restore $payload}
    assert_error "ERR Function not found" {$r fcall f 0}
    assert_equal OK [$r function restore $payload replace]
    assert_equal {dumped dumped present} [lmap name {f g h} {$r fcall $name 0}]
    assert_equal OK [$r function restore $payload flush]
    assert_equal {one two} [lmap library [$r function list] {dict get $library library_name}]
}

test "a restored function may take its name only from a library that is replaced" {
    $r function load [returning one f 1]
    $r function load [returning two g 2]
    set payload [$r function dump]
    $r function flush
    $r function load [returning other g 3]
    assert_error "ERR Function g already exists" {$r function restore $payload replace}
    $r function delete other
    $r function load [returning one g 3]
    assert_equal OK [$r function restore $payload replace]
    assert_equal 2 [$r fcall g 0]
}

test "FUNCTION RESTORE refuses other payloads" {
    $r function load [returning one f 1]
    $r set k v
    assert_error "ERR DUMP payload version or checksum are wrong" {$r function restore [$r function dump]x flush}
    assert_error "ERR given type is not a function" {$r function restore [$r dump k] flush}
    assert_equal 1 [$r fcall f 0]
}
