# EVALSHA of two scripts that applications run all the time, and of one that only computes.

# Every lock is held and released once, so the script always finds its token and deletes.
benchmark "compare-and-delete script" -goals {cpu_ns 1.5x} {
    set server [bench_server]
    set release [$server script load {
        if redis.call("get", KEYS[1]) == ARGV[1] then
            return redis.call("del", KEYS[1])
        end
        return 0
    }]
    set token [string repeat t 32]
    fill $server [list set lock:<next:11> $token px 3600000]
    measure $server -requests [expr {max(1, $keys / 2)}] [list evalsha $release 1 lock:<next:11> $token]
}

# A window of a second with room for 10, over 10,000 clients.
benchmark "sorted-set rate limiter script" -goals {cpu_ns 1.5x} {
    set server [bench_server]
    set limit [$server script load {
        local window, most = tonumber(ARGV[1]), tonumber(ARGV[2])
        local time = redis.call("time")
        local now = time[1] * 1000 + math.floor(time[2] / 1000)
        redis.call("zremrangebyscore", KEYS[1], 0, now - window)
        if redis.call("zcard", KEYS[1]) >= most then
            return 0
        end
        redis.call("zadd", KEYS[1], now, ARGV[3])
        redis.call("pexpire", KEYS[1], window)
        return 1
    }]
    measure $server -keys 10000 -requests 300000 [list evalsha $limit 1 rate:<random:11> 1000 10 m:<next:8>]
}

benchmark "computing script" -goals {cpu_ns 1x} {
    set server [bench_server]
    set compute [$server script load {
        local function fibonacci(n)
            if n < 2 then return n end
            return fibonacci(n - 1) + fibonacci(n - 2)
        end
        local composite, primes = {}, {}
        for n = 2, 2000 do
            if not composite[n] then
                primes[#primes + 1] = n
                for multiple = n * n, 2000, n do composite[multiple] = true end
            end
        end
        local text, hash = table.concat(primes, ","), 0
        for i = 1, #text do hash = (hash * 31 + text:byte(i)) % 1000003 end
        return {fibonacci(15), #primes, hash}
    }]
    assert_match {610 303 *} [$server evalsha $compute 0]
    measure $server -connections 4 -depth 4 -requests 8000 [list evalsha $compute 0]
}
