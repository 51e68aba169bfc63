use helpers

set r [start_server lua-memory-limit 8mb]

test "files, processes and the interpreter's insides are out of reach" {
    foreach name {io os require package dofile loadfile module debug print newproxy getfenv setfenv} {
        assert_error "*nonexistent global variable '$name'*" {lua "return $name"}
    }
}

test "bytecode is neither made nor loaded" {
    assert_error "*bytecode is not supported*" {lua {return string.dump(function() end)}}
    assert_match "*unexpected symbol*" [lua {return select(2, loadstring("\27LuaQ\0"))}]
    assert_error "ERR Error compiling script*" {lua "\033LuaQ"}
}

test "globals, libraries and their metatables are read-only" {
    foreach script {
        {x = 1} {redis = nil} {function tostring() end} {_G.x = 1} {rawset(_G, "x", 1)} {setmetatable(_G, nil)}
        {getmetatable(_G).__index = nil} {redis.call = nil} {string.rep = nil} {cjson.encode = 1} {math[1] = 1}
        {getmetatable("").__index = {}} {table.insert(table, 1)} {table.sort(bit)} {table.remove(struct)}
        {setmetatable({}, {__newindex = math}).pi = 3} {loadstring("x = 1")()}
    } {
        assert_error "*Attempt to modify a readonly table*" {lua $script}
    }
}

test "a script leaves nothing for the next" {
    lua {KEYS.left = 1 ARGV[1] = "left"}
    assert_equal {nil nil} [lua {return {tostring(KEYS.left), tostring(ARGV[1])}}]
}

test "a decoded NaN cannot pose as an object" {
    assert_equal {number number} [lua {
        local bits = "\255\250\0\0\0\0\16\0"
        return {type(struct.unpack(">d", bits)), type(cmsgpack.unpack("\203" .. bits))}
    }]
    assert_equal {number number} [lua {
        return {type(tonumber("-nan(0x2000000001000)")), type(cjson.decode("-nan(0x2000000001000)"))}
    }]
}

foreach {limit error script} {
    "call depth" "*stack overflow*" {local function f() return 1 + f() end f()}
    "nested runs" "*C stack overflow*" {local function f() ("x"):gsub(".", f) end f()}
    "nested coroutines" "*C stack overflow*" {local function f() coroutine.wrap(f)() end assert(false, select(2, pcall(f)):sub(-30))}
    "unpack" "*too many results to unpack*" {unpack({}, -2^31, 2^31)}
    "syntax nesting" "*too many syntax levels*" {assert(loadstring("return " .. ("("):rep(1e5)))}
    "expression depth" "*too many syntax levels*" {assert(loadstring("local a return a" .. ("+a"):rep(1e4)))}
    "registers" "*too complex*" {assert(loadstring("return " .. ("1,"):rep(300) .. "1"))}
    "pattern choices" "*pattern too complex*" {("a"):rep(300):find(("a?"):rep(300))}
    "pattern steps" "*more than 200000000 steps*" {("("):rep(1e5):find("%b()")}
    "JSON decoding depth" "*too many nested data structures (1001)*" {cjson.decode(("["):rep(1e5))}
    "JSON encoding depth" "*excessive nesting (1001)*" {local t = {} t[1] = t cjson.encode(t)}
    "a raised JSON depth" "*too many nested data structures (4001)*" {
        local json = cjson.new() json.decode_max_depth(1e9) json.decode(("["):rep(1e5))
    }
    "MessagePack depth" "*nested more than 1000 deep*" {cmsgpack.unpack(("\145"):rep(1e5))}
    "a MessagePack length" "*Missing bytes*" {cmsgpack.unpack("\221\255\255\255\255")}
    "memory, in one string" "*not enough memory*" {return #("x"):rep(2^40)}
    "memory, in many strings" "*not enough memory*" {local t = {} for i = 1, 1e9 do t[i] = ("x"):rep(1e4) end}
    "memory, in a table" "*not enough memory*" {local t = {} for i = 1, 1e9 do t[i] = i end}
    "memory, by doubling" "*not enough memory*" {local s = "x" while true do s = s .. s end}
    "memory, on the stack" "*not enough memory*" {local function f(...) f(1, 2, 3, ...) end f()}
    "memory, in an encoder" "*not enough memory*" {local t = {("x"):rep(999)} for _ = 1, 15 do t = {t, t, t} end cjson.encode(t)}
    "the size of the reply" "*larger than lua-memory-limit*" {local t = {("x"):rep(999)} for _ = 1, 60 do t = {t, t} end return t}
} {
    test "passing the limit on $limit is a script error" {
        assert_error $error {lua $script}
        assert_equal alive [lua {return "alive"}]
        assert {[info_field $r used_memory_lua] < 2000000}
    }
}

test "garbage does not count toward the memory limit" {
    assert_equal 5000000 [lua {local kept = ("x"):rep(5e6) for _ = 1, 100 do local _ = ("y"):rep(1e6) end return #kept}]
}

test "a script can catch the memory error and go on" {
    assert_equal {{not enough memory} 3} [lua {
        local _, problem = pcall(function() local t = {} for i = 1, 1e9 do t[i] = ("x"):rep(1e4) end end)
        return {problem, #("x"):rep(3)}
    }]
}

test "a reply that contains itself ends in an error" {
    set expected [string repeat "*2\r\n" 1000][string repeat "-ERR reached lua stack limit\r\n" 1001]+PONG\r\n
    set c [connect $r]
    $c send eval {local t = {} t[1] = t t[2] = t return t} 0
    $c send ping
    assert_equal $expected [$c read_bytes [string length $expected]]
}

test "a long chain of tables is collected without recursion" {
    assert_equal done [lua {local t for _ = 1, 8e4 do t = {t} end collectgarbage() return "done"}]
}
