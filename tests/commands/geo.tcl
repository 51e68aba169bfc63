use helpers

set r [start_server]
before_each {
    $r flushall
    $r geoadd places 2.3522 48.8566 paris 4.3517 50.8503 brussels -0.1276 51.5072 london 4.9041 52.3676 amsterdam
}

test "positions, hashes and distances" {
    assert_replies {
        {zscore places paris} 3663832779122514
        {geopos places london none} {{-0.12760072946548462 51.50720053692975853} (nil)}
        {geohash places paris none} {u09tvw0f640 (nil)}
        {geodist places paris london} 343626.8434
        {geodist places paris london km} 343.6268
        {geodist places paris london MI} 213.5204
        {geodist places paris london ft} 1127384.6568
        {geodist places paris paris} 0.0000
        {geodist places paris none} (nil)
        {geopos none paris} {(nil)}
    }
}

test "the options of GEOADD" {
    assert_replies {
        {geoadd places nx ch 0 0 paris 1 1 new} 1
        {geoadd places xx ch 0 0 paris 1 1 other} 1
        {geoadd places 2 2 paris} 0
        {geohash places paris other} {s037ms06g70 (nil)}
        {geoadd places 180 85.05112878 corner -180 -85.05112878 opposite} 2
        {geopos places corner} {{180 85.0511287799999991}}
    }
}

test "searches in a circle and in a box" {
    assert_replies {
        {geosearch places frommember brussels byradius 300 km} {brussels amsterdam paris}
        {geosearch places frommember brussels byradius 400 km desc} {london paris amsterdam brussels}
        {geosearch places frommember brussels byradius 0 m} {brussels}
        {geosearch places fromlonlat 3 51 byradius 500 km count 2 withdist}
            {{brussels 96.2176} {amsterdam 200.9335}}
        {geosearch places fromlonlat 3 51 byradius 500 km count 1 any} {paris}
        {geosearch places fromlonlat 3 51 bybox 500 150 km asc} {brussels london}
        {geosearch places fromlonlat 3 51 bybox 150 500 km asc} {paris}
        {geosearch places frommember paris byradius 1 mi withhash withcoord withdist}
            {{paris 0.0000 3663832779122514 {2.35219806432723999 48.8565995303492997}}}
        {geosearch none frommember paris byradius 1 km} {}
        {georadius places 0 51 100 km} {london}
        {georadius_ro places 0 0 50000 km asc} {paris brussels london amsterdam}
        {georadiusbymember places amsterdam 200 km asc withdist} {{amsterdam 0.0000} {brussels 173.0219}}
        {georadiusbymember_ro places london 10 ft} {london}
    }
}

test "a search reaches across the date line" {
    assert_replies {
        {geoadd sea 179.99 -16 west -179.99 -16 east} 2
        {geosearch sea frommember west byradius 5 km asc} {west east}
        {geosearch sea frommember east bybox 10 10 km asc} {east west}
    }
}

test "searches that store" {
    assert_replies {
        {geosearchstore near places frommember brussels byradius 200 km} 2
        {zrange near 0 -1 withscores} {brussels 3665377323230698 amsterdam 3665667335078076}
        {georadiusbymember places brussels 300 km storedist near} 3
        {zrange near 0 -1} {brussels amsterdam paris}
        {zcount near 173 174} 1
        {georadius places 0 0 1 km store near} 0
        {exists near} 0
    }
    assert_equal {places last} [$r command getkeys georadius places 0 0 1 km store first storedist last]
}

test "bad arguments to geo commands" {
    assert_errors {
        {geoadd places 181 0 far} {ERR invalid longitude,latitude pair 181.000000,0.000000}
        {geoadd places 0 0 a 1} {ERR syntax error}
        {geoadd places nx xx 0 0 a} {ERR syntax error}
        {geodist places paris london yards} {ERR unsupported unit provided. please use M, KM, FT, MI}
        {georadius places 0 0 -1 m} {ERR radius cannot be negative}
        {georadius places 0 0 x m} {ERR need numeric radius}
        {georadius places 0 0 1 m count 0} {ERR COUNT must be > 0}
        {georadius places 0 0 1 m any} {ERR the ANY argument requires COUNT argument}
        {georadius places 0 0 1 m withdist store to}
            {ERR STORE option in GEORADIUS is not compatible with WITHDIST, WITHHASH and WITHCOORD options}
        {georadius_ro places 0 0 1 m store to} {ERR syntax error}
        {georadiusbymember places none 1 m} {ERR could not decode requested zset member}
        {geosearch places frommember paris bybox 1 -1 m} {ERR height or width cannot be negative}
        {geosearch places frommember paris fromlonlat 0 0 byradius 1 m} {ERR syntax error}
        {geosearch places byradius 1 m asc withdist}
            {ERR exactly one of FROMMEMBER or FROMLONLAT can be specified for geosearch}
        {geosearch places fromlonlat 0 0 asc withdist}
            {ERR exactly one of BYRADIUS and BYBOX can be specified for geosearch}
    }
    $r set text x
    assert_wrong_type {{geoadd text 0 0 a} {geopos text} {georadius text 0 0 -1 m}}
}

test "RESP3 gets coordinates as doubles and distances as text" {
    set client [connect $r -resp 3]
    assert_match "\\*1\r\n\\*2\r\n,2.35*\r\n,48.85*" [$client raw geopos places paris]
    assert_list {bulk 0.0000} [$client typed geodist places paris paris]
}

test "keyspace events of places" {
    assert_list {zadd places geosearchstore near georadiusstore near} [events_of {
        $r geoadd places 0 0 origin
        $r geosearchstore near places frommember origin byradius 1 m
        $r georadius places 0 0 1 km store near
    }]
}

test "a replica gets places as scores" {
    set replica [synced_replica]
    $r geoadd places xx ch 10 20 paris 30 40 none
    wait_for_offset $replica $r
    assert_equal [$r zrange places 0 -1 withscores] [$replica zrange places 0 -1 withscores]
    assert_no_match *cmdstat_geoadd* [$replica info commandstats]
}
