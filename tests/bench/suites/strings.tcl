# Keys of 16 bytes with values of 32.

set create {set key:<next:12> <value:32>}
set commands {GET {get key:<random:12>} SET {set key:<random:12> <value:32>}}

benchmark "depth 32" -floor -interleaved -goals {cpu_ns 3x} {
    set server [bench_server]
    fill $server $create
    foreach {name command} $commands {
        measure $server -as $name $command
    }
}

benchmark "depth 1" -floor -interleaved -goals {cpu_ns 1.1x cpu_ns 0.91xfloor p99_us 1x} {
    set server [bench_server]
    fill $server $create
    foreach {name command} $commands {
        measure $server -as $name -depth 1 -requests 200000 $command
    }
}

benchmark "INCR" -interleaved -goals {cpu_ns 2.5x} {
    set server [bench_server]
    fill $server {set key:<next:12> <digits:6>}
    measure $server {incr key:<random:12>}
}

benchmark "MGET of 10" -interleaved -goals {cpu_ns 1x} {
    set server [bench_server]
    fill $server $create
    measure $server -requests 400000 [list mget {*}[lrepeat 10 key:<random:12>]]
}

# Fewer keys, so that the data is 100 MB.
foreach {size bytes depth requests} {"1 KB" 1024 32 600000 "100 KB" 102400 1 20000} {
    benchmark "values of $size" -interleaved -goals {cpu_ns 1x} {
        set server [bench_server]
        set count [expr {max(1, $keys * 100 / $bytes)}]
        fill $server -count $count [list set key:<next:12> <value:$bytes>]
        set flags [list -keys $count -depth $depth -requests $requests]
        measure $server -as GET {*}$flags {get key:<random:12>}
        measure $server -as SET {*}$flags [list set key:<random:12> <value:$bytes>]
    }
}
