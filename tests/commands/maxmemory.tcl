set r [start_server]
set value [string repeat v 1000]

before_each {
    $r config set maxmemory 0 maxmemory-policy noeviction
    $r flushall
    $r config resetstat
}

proc allow_growth {r bytes} {
    set limit [expr {[info_field $r used_memory] + $bytes}]
    $r config set maxmemory $limit
    return $limit
}

proc names {prefix count} {
    set names {}
    for {set i 0} {$i < $count} {incr i} {lappend names $prefix$i}
    return $names
}

proc store {r prefix count args} {
    $r pipeline [lmap name [names $prefix $count] {list set $name $::value {*}$args}]
}

test "noeviction refuses what needs memory and serves the rest" {
    allow_growth $r 200000
    assert_match "(error) OOM command not allowed*" [lindex [store $r k 400] end]
    $r config set maxmemory 1
    assert_list [list $value 1] [$r pipeline {{get k0} {del k0}}]
    assert_match "OK *OOM*EXECABORT*" [$r pipeline {multi {set a 1} exec}]
    assert_equal 0 [info_field $r evicted_keys]
}

test "INFO times the spells above the limit" {
    $r config set maxmemory 1
    wait_for {[info_field $r current_eviction_exceeded_time] >= 30}
    $r config set maxmemory 1gb
    assert_equal 0 [info_field $r current_eviction_exceeded_time]
    set total [info_field $r total_eviction_exceeded_time]
    assert {$total >= 30}
    assert_stays 50 {[info_field $r total_eviction_exceeded_time] == $total}
    $r config resetstat
    assert_equal 0 [info_field $r total_eviction_exceeded_time]
}

foreach policy {allkeys-lru allkeys-lfu allkeys-random volatile-lru volatile-lfu volatile-random volatile-ttl} {
    test "$policy keeps to the limit" {
        $r config set maxmemory-policy $policy
        store $r lasting 100
        set limit [allow_growth $r 500000]
        assert_equal OK [lsort -unique [store $r k 2000 ex 1000]]
        wait_for {[info_field $r used_memory] < $limit + 20000}
        assert_equal 2100 [expr {[$r dbsize] + [info_field $r evicted_keys]}]
        assert {[$r dbsize] > 200}
        if {[string match volatile-* $policy]} {assert_equal 100 [$r exists {*}[names lasting 100]]}
    }
}

test "a volatile policy without expiring keys refuses writes" {
    $r set k v
    $r config set maxmemory-policy volatile-lru maxmemory 1
    assert_error "OOM *" {$r set other v}
    assert_equal v [$r get k]
}

foreach {policy make_dear} {
    allkeys-lru {wait_for {[$r object idletime cheap999] >= 1}; $r touch {*}[names dear 1000]}
    allkeys-lfu {$r touch {*}[names dear 1000]}
    volatile-ttl {store $r dear 1000 ex 9000}
} {
    test "$policy evicts the less valuable keys first" {
        $r config set maxmemory-policy $policy
        store $r dear 1000 ex 1000
        store $r cheap 1000 ex 1000
        eval $make_dear
        allow_growth $r -500000
        wait_for {[$r dbsize] < 1600}
        assert {[$r exists {*}[names dear 1000]] > 950}
    }
}

test "evictions reach replicas, which evict nothing themselves" {
    set group [start_group -replicas 1 -sentinels 0 -direct]
    set primary [$group primary]
    set replica [$group replica 0]
    $replica config set maxmemory 1 maxmemory-policy allkeys-random
    store $primary k 2000
    $primary config set maxmemory-policy allkeys-random maxmemory-eviction-tenacity 100
    allow_growth $primary -500000
    wait_for {[$primary dbsize] < 1700}
    $primary config set maxmemory 0
    wait_for_offset $replica
    assert_equal [$primary debug digest] [$replica debug digest]
    assert_equal 0 [info_field $replica evicted_keys]
}

test "MEMORY accounts for keys" {
    $r set k $value
    assert_between 1000 1200 [$r memory usage k]
    $r rpush list {*}[lrepeat 100 $value]
    assert_between 100000 130000 [$r memory usage list samples 0]
    assert_equal (nil) [$r memory usage none]
    assert_equal 2 [dict get [$r memory stats] keys.count]
    assert_match "*too little memory*" [$r memory doctor]
}

# The sanitizers replace the allocator, and with it what these two are about.
if {![is_sanitized]} {
    test "after FLUSHALL memory goes back to the system" {
        foreach mode {sync async} {
            $r debug populate 60000 key 1000
            set full [info_field $r used_memory_rss]
            $r flushall $mode
            wait_for {[info_field $r used_memory_rss] < $full - 50000000}
        }
    }

    test "sparse pages are emptied, and every key survives the move" {
        $r config set activedefrag no
        $r debug populate 40000 key 1000
        $r del {*}[lsearch -all -inline -not [names key: 40000] *0]
        $r pipeline [lmap name [names key: 500] {list expire $name 1000}]
        set digest [$r debug digest]
        assert {[info_field $r allocator_frag_bytes] > 30000000}
        $r config set activedefrag yes
        wait_for {[info_field $r allocator_frag_bytes] < 10000000}
        assert_equal $digest [$r debug digest]
        assert_match "keys=4000,expires=50,*" [info_field $r db0]
    }
}
