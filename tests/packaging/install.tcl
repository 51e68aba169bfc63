set make [need_program [setting MAKE make]]

# "-o all" takes the programs as they are, whatever settings built them.
proc make_command {args} {
    list env MAKEFLAGS= $::make -s -C [project_path] -o all BUILD=[setting BUILD build] {*}$args
}

proc make {args} {
    output_of {*}[make_command {*}$args]
}

proc files_in {folder} {
    lsort [lmap path [split [exec find $folder ! -type d] \n] {string range $path [string length $folder/] end}]
}

test "install stages under DESTDIR, and uninstall leaves nothing" {
    set stage [temp_dir]
    make install PREFIX=/usr DESTDIR=$stage
    set expected {}
    foreach program {server sentinel cli check} {
        lappend expected usr/bin/redoubt-$program usr/share/man/man1/redoubt-$program.1
    }
    foreach daemon {server sentinel} {
        lappend expected etc/redoubt/$daemon.conf usr/share/redoubt/$daemon.conf \
            usr/lib/systemd/system/redoubt-$daemon.service
    }
    assert_same_members $expected [files_in $stage]
    assert_match {*ExecStart="/usr/bin/redoubt-server" "/etc/redoubt/server.conf" *} \
        [read_file $stage/usr/lib/systemd/system/redoubt-server.service]
    make uninstall PREFIX=/usr DESTDIR=$stage
    assert_equal {} [files_in $stage]
}

test "an upgrade spares a running server and its config, under any prefix" {
    set prefix "[temp_dir]/it's R&D|100%"
    set config $prefix/etc/redoubt/server.conf
    make install PREFIX=$prefix
    assert_match "*\"$prefix%/bin/redoubt-sentinel\"*" [read_file $prefix/lib/systemd/system/redoubt-sentinel.service]

    set port [free_port]
    append_file $config "port $port\nbind 127.0.0.1\ndir [temp_dir]\n"
    set edited [read_file $config]
    spawn $prefix/bin/redoubt-server $config
    wait_for {[run_program $prefix/bin/redoubt-cli -p $port ping] eq [list 0 PONG\n]}
    assert_match "*kept $config*" [make install PREFIX=$prefix]
    assert_equal PONG [output_of $prefix/bin/redoubt-cli -p $port ping]

    make uninstall PREFIX=$prefix
    assert_equal etc/redoubt/server.conf [files_in $prefix]
    assert_equal $edited [read_file $config]
}

test "a relative PREFIX is refused" {
    assert_match "2 *is not an absolute path*" [run_program {*}[make_command install PREFIX=here DESTDIR=[temp_dir]/]]
}
