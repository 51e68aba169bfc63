# Writes releases/VERSION for released_files.tcl, with the build under test.

# Questions the node, ends it with `ending`, and keeps its files without the name of their folder.
proc keep {kind r questions {ending stop}} {
    set answers [join [lmap question $questions {list $question [eval $question]}] \n]\n
    $ending $r
    set folder $::release_folder/$kind
    file mkdir $folder
    foreach path [glob [$r dir]/*] {
        if {$path ni [list [$r config_file] [$r log_file]]} {
            file copy $path $folder
        }
    }
    file delete {*}[glob -nocomplain $folder/*.lock $folder/*/*.lock]
    set name [expr {[string match sentinel* $kind] ? "sentinel.conf" : "server.conf"}]
    write_file $folder/$name [string map [list [$r dir] .] [read_file [$r config_file]]]
    write_file $folder/answers $answers
}

# With these limits a few elements reach every encoding.
proc start_with_data {args} {
    set r [start_server list-max-listpack-size 3 list-compress-depth 1 set-max-listpack-entries 2 \
        hash-max-listpack-entries 2 zset-max-listpack-entries 2 {*}$args]
    set long [string repeat ab 30]
    assert_no_match {*(error)*} [$r pipeline [list {set int -70000} {set embstr "\0\r\n\xff"} [list set raw $long] \
        {set fading 1 pxat 4102444800123} {rpush l:pack a 1} [list rpush l:quick a b c $long $long 6 7 8 9] \
        {sadd s:int 1 5000000000} {sadd s:pack a 1} {sadd s:table a b 1} {hset h:pack a 1} {hset h:table a 1 b 2 c 3} \
        {zadd z:pack 0.5 a -inf b} {zadd z:skip 1 a 2.5 b inf c} {pfadd hll a b} \
        {xadd x 1-1 f v} {xadd x 2-1 f w} {xadd x 3-1 g 1} {xdel x 2-1} {xgroup create x g 0} \
        {xreadgroup group g c count 1 streams x >} {select 9} {set elsewhere 9} {select 0}]]
    return $r
}

set data_questions {
    {$r debug digest}
    {lmap key [lsort [$r keys *:*]] {$r object encoding $key}}
    {$r pexpiretime fading}
    {$r xpending x g}
}
set function_question {$r fcall greet 0}
set field_question {lmap key {h:pack h:table} {$r hpexpiretime $key fields 2 a b}}

proc expire_fields {r} {
    foreach key {h:pack h:table} {
        $r hpexpireat $key 4102444800999 fields 1 a
    }
}

proc record_dumps {} {
    foreach version {9 10 11 12} {
        set r [start_with_data rdb-version $version save "3600 1"]
        set questions $::data_questions
        if {$version >= 10} {
            $r function load $::library_source
            lappend questions $::function_question
        }
        if {$version == 11} {
            # Programs store DUMP's payloads too.
            lappend questions {dict filter [$r xinfo stream x full] key entries-added max-deleted-entry-id groups} \
                "\$r restore copy 0 \[binary decode hex [binary encode hex [$r dump raw]]\]; \$r getdel copy"
        }
        if {$version == 12} {
            expire_fields $r
            lappend questions $::field_question
        }
        keep dump-$version $r $questions
    }
}

proc record_append_only_files {} {
    foreach {kind preamble} {append-only yes append-only-commands no} {
        set r [start_with_data appendonly yes aof-use-rdb-preamble $preamble aof-timestamp-enabled yes]
        $r function load $::library_source
        expire_fields $r
        rewrite_aof $r
        $r pipeline {multi {incr int} {spop s:table} exec {xreadgroup group g d streams x >} {select 9} {del elsewhere}
            {select 0} {eval {redis.call('incrbyfloat', 'real', 0.5)} 0}}
        keep $kind $r [list {*}$::data_questions $::function_question $::field_question]
    }
}

proc record_settings {} {
    set options {maxmemory 100mb maxmemory-policy allkeys-lfu save "900 1 60 500" notify-keyspace-events Ex
        client-output-buffer-limit "pubsub 1mb 512kb 30" masterauth "a \"b\" #c" rdbcompression no sync-timeout 7000}
    set user {app on >secret ~app:* %R~shared:* &news +@read -keys +config|get {(~log +rpush)}}
    set user_questions {{$r acl list} {[connect $r] auth app secret} {$r acl dryrun app rpush log a}}

    set r [start_server]
    $r config set {*}$options
    $r acl setuser {*}$user
    $r config rewrite
    keep config $r [concat [lmap name [dict keys $options] {string cat {config_value $r } $name}] $user_questions] kill

    set r [start_server -dir [folder_with users.acl ""] aclfile users.acl]
    $r acl setuser {*}$user
    $r acl save
    keep acl-file $r $user_questions
}

# A group in synchronous mode after a failover, so that epochs, votes and fences are not 0.
proc record_group {} {
    set group [start_group -direct -sentinels 2 -server-options {sync-replicas 1 shutdown-timeout 0
        repl-ping-replica-period 1000 repl-diskless-load swapdb}]
    lassign [$group sentinels] rewriting separate
    restart $separate sentinel "state-config-file sentinel.state"
    wait_for_discovery $group
    wait_for {[regexp {^1(,[^,>]*){3}$} [info_field [$group primary] sync_roster]]}
    [$group primary] set order:1 paid
    wait_for {[$rewriting sentinel failover mymaster] eq "OK"}
    wait_for_new_primary $group
    wait_for_agreement $group
    wait_for_discovery $group

    foreach kind {sentinel-config sentinel-state} r [$group sentinels] {
        $r sentinel set mymaster parallel-syncs 3
        keep $kind $r {
            {$r sentinel myid}
            {dict filter [$r sentinel master mymaster] key ip port quorum config-epoch parallel-syncs down-after-*}
            {lsort [lmap each [$r sentinel replicas mymaster] {dict filter $each key ip port}]}
            {lmap each [$r sentinel sentinels mymaster] {dict filter $each key ip port runid}}
        }
    }

    # The two ways to stay a witness across a restart. Each starts as a primary, which connects to nobody.
    set questions {
        {dict filter [info_fields $r] key sync_node sync_fence sync_leader sync_epoch sync_offset sync_witness sync_roster}
        {$r debug digest}
    }
    set saved [$group primary]
    set logged [$group replica 0]
    $logged config set appendonly yes appendfsync always
    wait_for_children $logged
    $saved set order:2 paid
    wait_for_offset $logged
    wait_for {[string match "*logs-all yes*" [read_file [$logged dir]/node-[$logged port].state]]}
    $saved config set save "3600 1"
    keep synchronous-saved $saved $questions
    write_file [$logged config_file] "sync-replicas 1\nappendonly yes\nappendfsync always\n"
    keep synchronous-logged $logged $questions kill
}

proc record_release {} {
    set version [lindex [output_of [build_path redoubt-check] --version] 1]
    set ::release_folder [project_path tests/persistence/releases/$version]
    if {[file exists $::release_folder]} {
        fail "$::release_folder exists: a release's files are never written twice"
    }
    foreach step {record_dumps record_append_only_files record_settings record_group} {
        scoped $step
    }
}
