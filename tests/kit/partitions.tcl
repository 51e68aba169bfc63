# The kit's network faults, shown on Redis so that they do not depend on the code under test.

set group [start_group -redis all -replicas 2 -sentinels 0]
set primary [$group primary]
lassign [$group replicas] near far

test "a cut holds bytes until it heals, and spares other links" {
    cut $primary $far
    $primary set key cut
    wait_for_offset $near
    assert_stays 100 {[$far get key] eq "(nil)"}
    heal
    wait_for {[$far get key] eq "cut"}
}

test "a cut holds for new connections" {
    cut -outgoing $far $primary
    sever $primary $far
    $primary set key redialed
    wait_for {[info_field $far master_link_status] eq "down"}
    assert_stays 1200 {[$far get key] ne "redialed"}
    heal $primary $far
    wait_for {[$far get key] eq "redialed"}
}

test "a one-way cut lets the stream through and holds the confirmations" {
    cut -one-way $far $primary
    $primary set key one-way
    wait_for {[$far get key] eq "one-way"}
    wait_for {[$primary wait 2 100] == 1}
    assert_equal 1 [$primary wait 2 100]
}

test "a throttled link is slow and loses nothing" {
    throttle $primary $far 1000
    set value [string repeat x 3000000]
    $primary set large $value
    wait_for_offset $near
    assert_equal 0 [$far exists large]
    heal
    wait_for {[$far get large] eq $value}
}

test "peers know a node by its proxied address" {
    assert_match "*ip=[$far host],port=[$far port],*" [$primary info replication]
}
