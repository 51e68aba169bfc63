# The interactive shell, typed into through a private tmux.
use helpers

set tmux [need_program tmux]
set r [start_server]
set prompt "127.0.0.1:[$r port]>"
before_each {$r flushall}

proc tmux {args} {
    exec $::tmux -S $::tmux_socket {*}$args
}

proc open_shell {history args} {
    set ::tmux_socket [temp_dir]/tmux
    spawn env LC_ALL=C.UTF-8 $::tmux -u -D -f /dev/null -S $::tmux_socket
    wait_for {[file exists $::tmux_socket] && ![catch {tmux -N set-option -g remain-on-exit on}]}
    # A wrapper shows the exit status, since tmux can miss the exit of its own child.
    tmux new-session -d -x 80 -y 50 sh -c {trap : INT; "$@"; echo "ended with $?"; read rest} sh \
        env REDOUBT_CLI_HISTORY=$history $::cli -p [$::r port] {*}$args
    wait_for_line $::prompt
}

proc screen {} {
    string trimright [tmux capture-pane -p]
}

proc wait_for_line {text} {
    if {[catch {wait_for {[lindex [split [screen] \n] end] eq $text}}]} {
        fail "the last line is not '$text':\n[screen]"
    }
}

proc press {args} {
    tmux send-keys {*}$args
}

# Types a line, and waits until the screen ends with its output and an empty prompt.
proc enter {output args} {
    press {*}$args Enter
    if {[catch {wait_for {[string match "*\n$output\n127.0.0.1:*>" [screen]]}}]} {
        fail "the screen does not end with '$output':\n[screen]"
    }
}

test "keys move and edit" {
    open_shell ""
    enter {"one two"} {cho "two" junk} C-w BSpace Left Left Left Left "one " Home e
    enter {"ac"} {echo abc} Left Left DC
    enter {"yx"} {echo xy} C-b C-k C-b C-y
    enter {"kept"} dropped C-c {echo kept}
    press {echo "}
    press -H c3 a9 e4 b8 96
    enter {"\\xe4\\xb8\\x96"} Left BSpace End \"
}

test "a long line scrolls, and arrives whole" {
    open_shell ""
    press "set long [string repeat x 200]end"
    wait_for_line "$prompt [string repeat x [expr {75 - [string length $prompt]}]]end"
    enter OK
    assert_equal 203 [$r strlen long]
}

test "Tab completes commands, subcommands and keywords, and hints follow" {
    open_shell ""
    press HGETA Tab
    wait_for_line "$prompt HGETALL key"
    press C-u "config rew" Tab
    wait_for_line "$prompt config rewrite"
    press C-u "set k v keep" Tab Enter
    wait_for {[$r exists k]}
    press lp Tab
    wait_for {[regexp {lpop +lpos +lpush +lpushx} [screen]]}
    enter "LINDEX key index\n    *." C-u "help lindex"
}

test "history is recalled, searched and saved without passwords" {
    set history [temp_dir]/history
    open_shell $history
    enter "(integer) 1" "incr first"
    enter {"second"} "echo second"
    enter "(error) *" "auth hunter2"
    enter "(integer) 2" Up Up Up
    assert_equal "incr first\necho second\nincr first\n" [read_file $history]
    assert_equal 00600 [file attributes $history -permissions]
    open_shell $history
    enter {"second"} C-r sec
    enter "(integer) 3" C-r incr C-r
}

test "the database outlasts a lost connection, but a transaction does not go on" {
    open_shell ""
    press "select 2" Enter multi Enter
    wait_for_line "127.0.0.1:[$r port]\[2\](TX)>"
    $r client kill type normal
    press "set a 1" Enter
    wait_for_line {not connected[2]>}
    assert_match "*The connection was lost*" [screen]
    enter "(integer) 1" "incr b"
    assert_equal b [cli $r -n 2 keys *]
}

test "Ctrl-C leaves a subscription, and Ctrl-D the shell" {
    open_shell ""
    press "subscribe news" Enter
    wait_for {[$r publish news hello] == 1}
    wait_for_line {3) "hello"}
    press C-c
    wait_for_line $prompt
    enter PONG ping
    press C-d
    wait_for_line "ended with 0"
}
