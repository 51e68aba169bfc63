# Groups on the IPv6 loopback address. The test's own connections stay on 127.0.0.1.
use helpers

if {[catch {close [socket -server list -myaddr ::1 0]}]} {
    skip "needs the address ::1"
}

set both {bind "127.0.0.1 ::1"}

proc wait_for_primary {sentinels node} {
    foreach s $sentinels {
        wait_for {[$s sentinel get-master-addr-by-name mymaster] eq "::1 [$node port]"}
    }
}

# Returns the primary, its replicas and a sentinel for each spelling of the primary's address.
proc start_ipv6_group {spellings args} {
    set primary [start_server {*}$::both {*}$args]
    set replicas [lmap index {0 1} {start_server {*}$::both replicaof "::1 [$primary port]" {*}$args}]
    set sentinels [lmap host $spellings {
        start_sentinel -config "sentinel monitor mymaster $host [$primary port] [llength $spellings]
            sentinel down-after-milliseconds mymaster 600000" {*}$::both
    }]
    foreach s $sentinels {
        $s sentinel debug tilt-trigger 600000
        wait_for {[group_field $s num-other-sentinels] == [llength $spellings] - 1}
        foreach replica $replicas {
            wait_for {[replica_flags $s $replica] eq "slave"}
        }
        wait_for {[string match OK* [$s sentinel ckfailover mymaster]]}
    }
    list $primary $replicas $sentinels
}

foreach copies {0 1} {
    test "with sync-replicas $copies, a group is discovered, fails over and is saved" {
        lassign [start_ipv6_group {::1 ::1} sync-replicas $copies] primary replicas sentinels
        lassign $sentinels s peer
        lassign $replicas target other
        assert_equal "\[::1\]:[$target port]" [dict get [member_entry $s replicas [$target port]] name]
        assert_equal ::1 [dict get [member_entry $s sentinels [$peer port]] ip]

        $primary set order paid
        wait_for {[$s sentinel failover mymaster to ::1 [$target port]] eq "OK"}
        wait_for_primary $sentinels $target
        wait_for_sync $other $target
        assert_equal paid [output_of [build_path redoubt-cli] --sentinel "\[::1\]:[$s port]" get order]

        restart $s
        assert_equal "::1 [$target port]" [$s sentinel get-master-addr-by-name mymaster]
        assert_equal {2 1} [list [group_field $s num-slaves] [group_field $s num-other-sentinels]]
    }
}

test "sentinels that spell the primary's address differently agree that it is down" {
    lassign [start_ipv6_group {0:0:0:0:0:0:0:1 0::0001}] primary replicas sentinels
    set s [lindex $sentinels 0]
    kill $primary
    foreach sentinel $sentinels {
        $sentinel sentinel set mymaster down-after-milliseconds 300
    }
    wait_for {[group_field $s port] != [$primary port]}
    assert_equal 2 [group_field $s num-slaves]
}

test "a primary whose address was spelled out can get its role back" {
    lassign [start_ipv6_group 0:0:0:0:0:0:0:1] primary replicas s
    foreach target [list [lindex $replicas 0] $primary] {
        wait_for {[$s sentinel failover mymaster to 0::1 [$target port]] eq "OK"}
        wait_for_primary $s $target
    }
    assert_equal 2 [group_field $s num-slaves]
}
