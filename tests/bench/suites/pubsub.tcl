benchmark "PUBLISH to 10" -interleaved -goals {cpu_ns 1x} {
    measure [bench_server] -subscribers 10 -requests 1000000 {publish news <value:32>}
}
