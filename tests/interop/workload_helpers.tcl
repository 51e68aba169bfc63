# The random workload: valid and invalid uses of every data command, on a few keys that often collide.
# Its outcome must not depend on the time, on chance or on the order of a hash table, except in the ways that
# comparison_helpers.tcl allows for.
use grammar_helpers

namespace eval workload {
    namespace path ::grammar
    variable families {strings lists hashes sets zsets geo sort streams bitmaps hll}
    # Stream IDs are drawn from around a clock that rises through a sequence.
    variable stream_clock 0
    variable serial 0

    term @junk {{}} x -1 0 1 2 1.5 nan -inf ( - + nx count withscores limit 01 +1 {{! format " 1"}} \
        4294967296 9223372036854775807 -9223372036854775807 9223372036854775808
    # For commands in which a small number would be a time that is about to pass.
    term @timeless_junk {{}} x -1 0 1.5 ( - + nx count 01 9223372036854775807 9223372036854775808

    term @any s1 s2 l1 l2 h1 h2 t1 t2 z1 z2 x1 b1 p1 missing
    foreach {name letter} {@string s @list l @hash h @set t @zset z @stream x @bitmap b @hll p} {
        term $name {*}[lrepeat 9 ${letter}1] {*}[lrepeat 6 ${letter}2] {*}[lrepeat 3 ${letter}3] @any
    }
    term @small {{int 0 5}}
    term @index {{int -6 6}} {{int -6 6}} {{int -200 200}} 0 -1
    term @integer {{int -3 12}} {{int -3 12}} {{int -70000 70000}} 2147483648 9223372036854775807 \
        -9223372036854775808
    term @word a b c d e ab abc B {{}} "\xff\x01" 007 -0
    term @long {{! string repeat [pick {a b xy}] [pick {30 64 65 300 5000}]}}
    term @value @word @word @word @word @small @small @small @integer @integer 1.5 @long
    # These do not repeat within a command, since 7.2 picks the encoding by the number of arguments.
    term @many {{! format m%d [expr {[incr ::workload::serial 7] % 300}]}}
    term @many_numbers {{! expr {[incr ::workload::serial 7] % 900}}}
    term @fraction 0.5 -1.25 3 1e3 0.1 -7 5.0e-3 inf
    term @pattern * a* ?1 {{! format {[a-c]*}}} *b m1* {{! format {[^a]}}} 1*
    term @scan_options {count 100000 {? match @pattern}}
    term @seconds {{int 1000000 900000000}} {{int 1000000 900000000}} {{int 1000000 900000000}} -5 0
    term @millis {{int 1000000000 900000000000}} {{int 1000000000 900000000000}} -5 0
    term @at_seconds {{int 4000000000 4000000003}} {{int 4000000000 4000000003}} 1
    term @at_millis {{int 4000000000000 4000000003000}} {{int 4000000000000 4000000003000}} 1
    term @expiry {ex @seconds} {px @millis} {exat {int 4000000000 4000000003}} {pxat 4000000000001}
    term @condition {} {} nx xx gt lt {xx gt} {nx lt}
    term @db 0 1 1 16

    rules keys @junk {
        3 {{| del unlink} {+ @any}}
        3 {{| exists touch} {+ @any}}
        3 {type @any}
        6 {object encoding @any}
        3 {{| rename renamenx} @any @any}
        3 {copy @any @any {? db @db} {? replace}}
        2 {persist @any}
        4 {{| ttl pttl expiretime pexpiretime} @any}
        1 {keys @pattern}
        1 {dbsize}
    }
    rules keys @timeless_junk {
        4 {{| {expire @any @seconds} {pexpire @any @millis}} @condition}
        4 {{| {expireat @any @at_seconds} {pexpireat @any @at_millis}} @condition}
    }
    rules keys none {
        1 {move @any @db}
        1 {{| {swapdb 0 @db} {select 1 , flushdb {? {| sync async}} , select 0} {select 1 , del @any , select 0}}}
        1 {scan 0 @scan_options {? type {| string list hash set zset stream}}}
        1 {randomkey}
    }

    rules strings @junk {
        4 {{| get getdel strlen} @string}
        4 {{| setnx getset append} @string @value}
        2 {{| mset msetnx} {+ @string @value}}
        2 {mget {+ @string}}
        3 {{| incr decr} @string}
        3 {{| incrby decrby} @string @integer}
        2 {incrbyfloat @string @fraction}
        3 {{| getrange substr} @string @index @index}
        2 {setrange @string {int 0 70} @value}
        2 {mset s1 @text s2 @text}
        3 {lcs @string @string {? {| len idx idx}} {? minmatchlen @small} {? withmatchlen}}
    }
    term @text {{! join [lmap _ [lrepeat [below 150] 0] {pick {a b c d}}] ""}}
    rules strings @timeless_junk {
        6 {set @string @value {? {| nx xx}} {? get} {? {| @expiry keepttl}}}
        1 {set @string @value {+ {| nx xx get keepttl @expiry}}}
        2 {getex @string {? {| @expiry persist}}}
        2 {{| {setex @string @seconds} {psetex @string @millis}} @value}
    }
    # Redis stores a key that has already expired, and counts it until something reads it.
    rules strings none {
        1 {{| {set s1 @value {? get}} {getex s1}} {| exat pxat} 1 , exists s1}
    }

    term @side left right
    rules lists @junk {
        8 {{| lpush rpush rpush lpushx rpushx} @list {+ @value}}
        1 {rpush @list {++ {| @many @value}}}
        4 {{| lpop rpop} @list {? @small}}
        1 {llen @list}
        2 {lindex @list @index}
        3 {lrange @list @index @index}
        2 {lset @list @index @value}
        3 {linsert @list {| before after} @value @value}
        2 {lrem @list {int -2 2} @value}
        1 {ltrim @list @index @index}
        3 {lpos @list @value {? rank {int -3 3}} {? count @small} {? maxlen {int 0 20}}}
        2 {{| {rpoplpush @list @list} {lmove @list @list @side @side}}}
        2 {lmpop {N @list} @side {? count @small}}
        3 {multi , @blocking_list_pop , exec}
    }
    term @blocking_list_pop {{| blpop brpop} {+ @list} 0.001} {brpoplpush @list @list 0.001} \
        {blmove @list @list @side @side 0.001} {blmpop 0.001 {N @list} @side {? count @small}}
    rules lists none {1 @blocking_list_pop}

    term @field @word @word @word @small @small @many @value
    rules hashes @junk {
        6 {{| hset hset hmset} @hash {+ @field @value}}
        1 {hset @hash {++ @many @small}}
        2 {hsetnx @hash @field @value}
        4 {{| hget hexists hstrlen} @hash @field}
        4 {{| hmget hdel} @hash {+ @field}}
        4 {{| hlen hkeys hvals hgetall} @hash}
        3 {hincrby @hash @field @integer}
        2 {hincrbyfloat @hash @field @fraction}
    }
    rules hashes none {
        2 {hrandfield @hash {? {| @index x} {? {| withvalues withvalues x}}}}
        1 {hscan @hash {| 0 0 x} @scan_options}
    }

    term @member @small @small @small @integer @value @word
    rules sets @junk {
        4 {sadd @set {+ @member}}
        3 {sadd @set {+ @integer}}
        1 {sadd @set {| {{++ @many}} {{++ @many_numbers}}}}
        4 {{| srem smismember} @set {+ @member}}
        2 {sismember @set @member}
        3 {{| scard smembers} @set}
        2 {smove @set @set @member}
        4 {{| sinter sunion sdiff} {+ @set}}
        3 {{| sinterstore sunionstore sdiffstore} @set {+ @set}}
        2 {sintercard {N @set} {? limit @small}}
    }
    rules sets none {
        2 {srandmember @set {? {| @index x}}}
        2 {copy @set scratch , spop scratch {? {| @index x}} , scard scratch , del scratch}
        1 {sscan @set {| 0 0 x} @scan_options}
    }

    term @score @small @small @small {{int -100 100}} 0.5 -2.25 1e10 inf -inf
    term @score_bound @score @score {{! format (%d [below 6]}} -inf +inf (inf
    term @lex_bound - + {{! string cat [pick {( [}] [pick {a ab b c m2 1 {}}]}}
    term @limit {limit {int -1 4} {int -1 4}}
    term @by_score {@zset @score_bound @score_bound}
    # Ranges by name are defined only where all scores are equal.
    term @by_name {names @lex_bound @lex_bound}
    term @zrange {@zset @index @index {? rev}} {@by_score byscore {? rev} {? @limit}} \
        {@zset @index @index {| {{? @limit}} {byscore bylex} {rev rev}}}
    term @operands {1 @zset} {2 @zset {| @zset @set} {? weights @weight @weight}} \
        {3 @zset {| @zset @set} @zset {? weights @weight @weight @weight}}
    term @weight 0 1 2 -1 0.5
    term @aggregate {} {aggregate {| sum min max}}
    rules zsets @junk {
        8 {zadd @zset {+ @score @member}}
        5 {zadd @zset {* {| nx xx gt lt ch incr}} @score @member {? @score @member}}
        1 {zadd @zset {++ {int -20 20} @many}}
        2 {zincrby @zset @score @member}
        3 {{| zrem zmscore} @zset {+ @member}}
        2 {zscore @zset @member}
        1 {zcard @zset}
        2 {{| zcount zcount zremrangebyscore} @by_score}
        5 {zrange @zrange {? withscores}}
        2 {zrangestore @zset @zrange}
        1 {zrevrange @zset @index @index {? withscores}}
        3 {{| zrangebyscore zrevrangebyscore} @by_score {? withscores} {? @limit}}
        1 {zremrangebyrank @zset @index @index}
        2 {{| zpopmin zpopmax} @zset {? @small}}
        2 {zmpop {N @zset} {| min max} {? count @small}}
        3 {{| zunion zinter} @operands @aggregate {? withscores}}
        3 {{| zunionstore zinterstore} @zset @operands @aggregate}
        2 {{| {zdiff {N {| @zset @set}} {? withscores}} {zdiffstore @zset {N {| @zset @set}}}}}
        1 {zintercard {N {| @zset @set}} {? limit @small}}
        2 {multi , @blocking_zset_pop , exec}
    }
    term @blocking_zset_pop {{| bzpopmin bzpopmax} {+ @zset} 0.001} \
        {bzmpop 0.001 {N @zset} {| min max} {? count @small}}
    rules zsets none {
        1 @blocking_zset_pop
        3 {{| zrank zrevrank} @zset @member}
        3 {zadd names {+ 0 {| @member @many}}}
        2 {{| zlexcount zlexcount zremrangebylex} {| @by_name {names @junk +}}}
        2 {{| zrangebylex zrevrangebylex} @by_name {? @limit} {| {} {} {} @junk}}
        2 {{| zrange {zrangestore @zset}} @by_name bylex {? rev} {? @limit} {| {} {} {} withscores}}
        2 {zrandmember @zset {? {| @index x} {? {| withscores withscores x}}}}
        1 {zscan @zset {| 0 0 x} @scan_options}
    }

    # Geo keys hold nothing else, because members at one place come in no defined order.
    term @geo g1 g1 g1 g1 g2 g2 g3
    term @place {{! expr {13 + rand()}} {! expr {38 + rand()}}} {{! expr {13 + rand()}} {! expr {38 + rand()}}} \
        {{! expr {rand() * 362 - 181}} {! expr {rand() * 172 - 86}}}
    term @distance {{int 0 90000} {| m ft}} {{int 0 200} {| km KM mi}} {{int 0 9000} km}
    term @order {} asc desc {{| asc desc {}} count {int 0 5}}
    term @with {{? withcoord} {? withdist} {? withhash}}
    term @area {{| {frommember @word} {fromlonlat @place}} {| {byradius @distance} {bybox {int 0 300} @distance}}}
    rules geo @timeless_junk {
        8 {geoadd @geo {? {| nx xx}} {? ch} {+ @place @word}}
        1 {geoadd @geo {++ @place @many}}
        3 {{| geopos geohash} @geo {* @word}}
        2 {geodist @geo @word @word {? {| m km mi ft}}}
        4 {geosearch @geo @area @order @with}
        1 {geosearch @geo @area {+ {| @area any storedist {store g3}}}}
        2 {{| georadius georadius_ro} @geo @place @distance @with @order}
        2 {{| georadiusbymember georadiusbymember_ro} @geo @word @distance @with @order}
        1 {georadius @geo @place @distance @order store g3 {| {} {} withdist}}
        1 {geosearchstore g3 @geo @area @order}
    }
    rules geo none {
        1 {geosearch @geo @area count {int 1 5} any}
        1 {{| {geosearchstore distances @geo @area storedist} {georadius @geo @place @distance storedist distances}}}
        1 {set scratch 1 , {| {geopos scratch a} {geosearch scratch @area} {geoadd scratch @place a}} , del scratch}
    }

    term @sortable @list @set @zset
    term @gets {{* get {| # w_* o_*->f o_*->none plain}}}
    rules sort @junk {
        3 {{| {rpush @list} {sadd @set} {zadd @zset @small}} @small}
        2 {{| {rpush @list} {sadd @set}} {+ {int -9 9}}}
        1 {{| {rpush @list} {sadd @set}} {| 1.5 a B ab}}
        2 {set {! format w_%d [below 6]} {| @small @small @small 2.5 x}}
        2 {hset {! format o_%d [below 6]} f {int -9 9}}
    }
    rules sort none {
        6 {{| sort sort_ro} @sortable {? {| alpha {by w_*} {by o_*->f}}} {? @limit} @gets {? {| asc desc}}}
        2 {sort @sortable {? {| alpha {by w_*}}} {? @limit} @gets {? desc} store @list}
        2 {zunionstore scratch 1 @zset , sort scratch by nosort {? @limit} @gets {? desc} , del scratch}
        2 {rpush scratch {+ @small} , sort scratch by nosort {? @limit} @gets {? desc} , del scratch}
        1 {sort @sortable by nosort {? @limit} store @list}
        1 {{| sort sort_ro} @any alpha {| @junk {limit @junk @junk} {store l3}}}
    }

    proc new_id {} {
        variable stream_clock
        incr stream_clock [below 2]
        return $stream_clock[pick {-* -* -* -* -1 {}}]
    }
    proc old_id {} {
        variable stream_clock
        return [expr {max(0, $stream_clock - [below [pick {3 10 40}]])}][pick {-0 -0 -1 -2 {}}]
    }
    term @id {{! workload::old_id}}
    term @start - - @id {{! string cat ( [workload::old_id]}}
    term @end + + @id {{! string cat ( [workload::old_id]}}
    term @group g g g g h
    term @consumer alice alice bob {{}}
    term @pairs {f @value} {f @value} {f @value g @small} {{+ @field @value}}
    term @trim {maxlen {? {| = ~}} {int 0 30}} {minid {? {| = ~}} @id} \
        {{| {maxlen ~ @small} {minid ~ @id}} limit @small}
    term @idle 0 0 0 5000000
    rules streams @timeless_junk {
        20 {xadd @stream {! workload::new_id} @pairs}
        3 {xadd @stream {? nomkstream} {? @trim} {! workload::new_id} @pairs}
        1 {xtrim @stream @trim}
        3 {xdel @stream {+ @id}}
        1 {xlen @stream}
        3 {{| {xrange @stream @start @end} {xrevrange @stream @end @start}} {? count @small}}
        2 {xread {? count @small} streams {| {@stream {| @id $}} {@stream @stream @id @id}}}
        1 {multi , xread block 1 streams @stream {| @id $} , exec}
        1 {xgroup {| {destroy @stream @group} {{| createconsumer delconsumer} @stream @group @consumer}}}
        8 {xreadgroup group @group @consumer {? count @small} {| {} {} noack} streams @stream {| > > 0 @id}}
        3 {xack @stream @group {+ @id}}
        3 {xpending @stream @group {? {? idle @idle} @start @end {int 0 9} {? @consumer}}}
        4 {xclaim @stream @group @consumer @idle {+ @id} {* @claim_option}}
        3 {xautoclaim @stream @group @consumer @idle @start {? count @small} {? justid}}
        3 {xinfo {| {groups @stream} {consumers @stream @group} {stream @stream {? full {? count @small}}}}}
    }
    # Redis lets a huge counter overflow.
    term @modest_junk {{}} x -1 -2 1.5 - + mkstream
    rules streams @modest_junk {
        4 {xgroup create @stream @group {| 0 @id $} {? mkstream} {? entriesread @small}}
        1 {xgroup setid @stream @group {| 0 @id $} {? entriesread @small}}
    }
    rules streams none {
        1 {multi , xreadgroup group @group @consumer block 1 streams x1 x2 > {| > 0} , exec}
        1 {xsetid @stream {! incr ::workload::stream_clock} {* @counter}}
        1 {xsetid @stream {| @id x x x} {? @counter}}
    }
    term @counter {entriesadded {int -1 90}} {maxdeletedid {| @id @id 900 x}} entriesadded
    term @claim_option force justid {idle 9000000} {time 1000} {retrycount @small} {lastid @id}

    term @bit {{int 0 70}} {{int 0 70}} {{int 0 5000}}
    term @unit {} {} byte bit
    term @field_type {{! format i%d [expr {1 + [below 64]}]}} {{! format u%d [expr {1 + [below 64]}]}} i8 u4 i64 u63
    term @bit_field {@field_type {| @bit {{! format #%d [below 9]}}}}
    term @operand {{int -300 300}} {{int -3 3}} 4611686018427387904 -4611686018427387904 9223372036854775807
    rules bitmaps @junk {
        6 {setbit @bitmap @bit {| 0 1 1}}
        1 {set @bitmap {| @value {{! string repeat \xff [below 70]}}}}
        2 {getbit @bitmap @bit}
        4 {bitcount @bitmap {? @index @index @unit}}
        4 {bitpos @bitmap {| 0 1} {? @index {? @index @unit}}}
        3 {bitop {| and or xor not} @bitmap @bitmap {* @bitmap}}
        1 {bitfield_ro @bitmap {* get @bit_field} {| {} {} {set i8 0 1}}}
    }
    rules bitmaps @timeless_junk {
        6 {bitfield @bitmap {* {| {get @bit_field} {{| set incrby} @bit_field @operand} {overflow {| wrap sat fail}}}}}
    }

    rules hll @junk {
        6 {pfadd @hll {* {| @value @many}}}
        3 {pfadd @hll {++ {int 0 1000000}}}
        4 {pfcount @hll {? {+ @hll}}}
        2 {pfmerge @hll {* @hll}}
        2 {get @hll}
        1 {pfdebug {| encoding encoding decode decode decode todense} @hll}
    }

    # What Redis 7.0 lacks, and what two servers would do differently. Only replicas can be held to these.
    rules unrepeatable @timeless_junk {
        4 {spop @set {? @small}}
        4 {xadd x3 {? @trim} * @pairs}
    }
    term @fields {fields {N @field}}
    rules newer @timeless_junk {
        4 {{| {hexpire @hash @seconds} {hpexpireat @hash @at_millis}} @condition @fields}
        2 {{| hpersist hgetdel} @hash @fields}
        2 {hgetex @hash {? {| @expiry persist}} @fields}
        3 {hsetex @hash {? {| fnx fxx}} {? {| @expiry keepttl}} fields {N @field @value}}
        2 {{| {set @string @value ifeq @word} {delifeq @string @word}}}
    }
}

proc workload::transaction {family} {
    set inner [concat {*}[lmap _ [lrepeat [below 5] 0] {step [pick [list $family $family keys]]}]]
    # A dropped SELECT or DEL would leave behind what the rest of its step set up.
    set inner [lsearch -all -inline -not -regexp $inner {^(multi|exec|select|flushdb)|scratch}]
    set watch {}
    if {[below 3] == 0} {
        set watch [list [expand {watch {+ @any}}] {*}[step $family] {*}[pick {{} {} {} unwatch}]]
    }
    set mistake [pick [list {} {} {} {} {} {} multi {{watch s1}} no-such-command]]
    list {*}$watch multi {*}$inner {*}$mistake [pick {exec exec exec exec discard}]
}

# A list of steps that dwells on one family, and draws now and then on `others`.
proc workload::sequence {seed family length {others {}}} {
    variable stream_clock 1
    variable serial 0
    variable families
    expr {srand($seed)}
    # The first draws from neighbouring seeds are alike.
    expand {{++ @small}}
    set neighbour [pick [concat $families $others $others]]
    set steps [lmap _ [lrepeat $length 0] {
        set roll [below 100]
        if {$roll < 3} {
            transaction $family
        } else {
            step [expr {$roll < 11 ? "keys" : $roll < 25 ? $neighbour : $family}]
        }
    }]
    # Redis turns a sorted set into a skiplist in order to SORT it, and Redoubt leaves it as it is.
    if {"sort" in [list $family $neighbour]} {
        return [lsearch -all -inline -not $steps "*object *"]
    }
    return $steps
}

# Thresholds that a few elements pass, or the defaults.
proc workload::encoding_options {tiny} {
    set options {}
    foreach {name low default} {
        hash-max-listpack-entries 4 128    hash-max-listpack-value 8 64
        zset-max-listpack-entries 4 128    zset-max-listpack-value 8 64
        set-max-intset-entries 4 512       list-max-listpack-size 3 -2
        list-compress-depth 1 0            hll-sparse-max-bytes 60 3000
        stream-node-max-entries 3 100      stream-node-max-bytes 200 4096
    } {
        lappend options $name [expr {$tiny ? $low : $default}]
    }
    return $options
}
