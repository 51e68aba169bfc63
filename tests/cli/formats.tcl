use helpers

set r [start_server]
$r set bytes "a\n\xff\x01'\\\t\a"
$r rpush list 1 2 3 4 5 6 7 8 9 10 11
$r hset hash a 1 b 2
$r sadd set 1 2
$r zadd ranks 1.5 a 2 b
$r xadd stream 1-1 field value

set commands [join {
    ping
    {get bytes}
    {get missing}
    {lrange list 0 -1}
    {lrange missing 0 -1}
    {hgetall hash}
    {hgetall missing}
    {smembers set}
    {smembers missing}
    {zrange ranks 0 -1 withscores}
    {xread streams stream 0}
    {debug protocol true}
    {debug protocol verbatim}
    {debug protocol map}
    {info cluster}
    {nonsense}
    {eval 'return {1, {{ok = "fine"}, {err = "ERR inner"}, {map = {a = {1, {2}}}}}, false}' 0}
    multi
    {llen list}
    exec
} \n]

foreach flags {{} --no-raw {--raw -d , -D ";"} --csv --json --quoted-json} {
    test "the output with '$flags' equals redis-cli's" {
        foreach protocol {-2 -3} {
            set arguments [list -p [$r port] {*}$flags $protocol]
            assert_equal [run_with_input $commands [need_program redis-cli] {*}$arguments] \
                [run_with_input $commands $cli {*}$arguments] $protocol
        }
    }
}

test "replies that redis-cli 7.0 cannot print" {
    assert_match "(big number) 1234*" [cli $r -3 --no-raw debug protocol bignum]
    assert_match {"Some real reply*"} [cli $r -3 --no-raw debug protocol attrib]
    assert_equal {"\\\""} [cli $r --quoted-json echo \"]
}

test "pushes are printed only on request" {
    assert_equal 1 [llength [split [cli $r -3 --csv debug protocol push] \n]]
    set lines "client tracking on\nget bytes\nappend bytes x\nping\n"
    assert_run 0 {*"invalidate","bytes"*} [run_with_input $lines $cli -p [$r port] -3 --csv --show-pushes yes]
}
