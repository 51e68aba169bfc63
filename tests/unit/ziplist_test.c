#include "ds/ziplist.h"

#include "base/mem.h"
#include "support/unit.h"
#include "unit/sample_elements.h"

TEST(bytes_are_those_of_an_rdb_file)
{
    const char *const texts[] = {"ab", "12", "13", "-129", "32768", "8388608", "2147483648"};
    struct buffer ziplist = {0};
    ziplist_start(&ziplist);
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        CHECK(ziplist_append(&ziplist, element_of_text(slice_of(texts[i]))));
    CHECK_SLICE(SLICE("\x2d\0\0\0\x22\0\0\0\x07\0"
                      "\x00\x02\x61\x62"
                      "\x04\xfd"
                      "\x02\xfe\x0d"
                      "\x03\xc0\x7f\xff"
                      "\x04\xf0\x00\x80\x00"
                      "\x05\xd0\x00\x00\x80\x00"
                      "\x06\xe0\x00\x00\x00\x80\x00\x00\x00\x00"
                      "\xff"),
                buffer_slice(&ziplist));
    buffer_release(&ziplist);
}

TEST(a_small_previous_size_may_take_five_bytes)
{
    struct listpack *pack =
        ziplist_to_listpack(SLICE("\x13\0\0\0\x0c\0\0\0\x02\0\x00\xf2\xfe\x02\0\0\0\xf3\xff"));
    CHECK_SLICE(SLICE("\x0b\0\0\0\x02\0\x01\x01\x02\x01\xff"), listpack_slice(pack));
    listpack_free(pack);
}

TEST(malformed_bytes_are_refused)
{
    const struct slice malformed[] = {
        SLICE(""),
        SLICE("\x0c\0\0\0\x0a\0\0\0\0\0\xff"),                           /* wrong total */
        SLICE("\x0b\0\0\0\x0a\0\0\0\x01\0\xff"),                         /* wrong count */
        SLICE("\x0d\0\0\0\x0b\0\0\0\x01\0\x00\xf2\xff"),                 /* wrong tail */
        SLICE("\x0d\0\0\0\x0a\0\0\0\x01\0\x01\xf2\xff"),                 /* wrong previous size */
        SLICE("\x0d\0\0\0\x0a\0\0\0\x01\0\x00\xc1\xff"),                 /* unknown head */
        SLICE("\x0d\0\0\0\x0a\0\0\0\x01\0\x00\xe0\xff"),                 /* cut-off integer */
        SLICE("\x11\0\0\0\x0a\0\0\0\x01\0\x00\x80\xff\xff\xff\xff\xff"), /* string past the end */
    };
    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        CHECK(!ziplist_to_listpack(malformed[i]));
}

TEST(the_count_saturates)
{
    struct buffer ziplist = {0};
    ziplist_start(&ziplist);
    for (int64_t i = 0; i < 65540; i++)
        CHECK(ziplist_append(&ziplist, element_of_integer(i)));
    CHECK_INT(65535, load_le16(ziplist.data + 8));
    CHECK(ziplist_is_valid(buffer_slice(&ziplist)));
    CHECK_INT(65540, ziplist_count(buffer_slice(&ziplist)));
    buffer_release(&ziplist);
}

static struct listpack *random_pack(struct rng *rng, uint64_t most)
{
    struct listpack *pack = listpack_new();
    for (uint64_t left = rng_below(rng, most + 1); left > 0; left--)
        pack = listpack_append(pack, element_of_text(sample_text(rng)));
    return pack;
}

static void check_backwards(struct slice ziplist, const struct listpack *pack)
{
    size_t at = ziplist_end(ziplist);
    for (size_t pack_at = listpack_end(pack); pack_at > LISTPACK_START;) {
        pack_at = listpack_previous(pack, pack_at);
        at = ziplist_previous(ziplist, at);
        size_t read_at = at;
        CHECK(element_equal(listpack_get(pack, pack_at), ziplist_read(ziplist, &read_at)));
    }
    CHECK_INT(ZIPLIST_START, at);
}

TEST(random_listpacks_survive_the_round_trip)
{
    struct rng rng = unit_rng();
    struct buffer ziplist = {0};
    for (int round = 0; round < 500; round++) {
        struct listpack *pack = random_pack(&rng, 40);
        CHECK(ziplist_from_listpack(&ziplist, pack));
        struct listpack *back = ziplist_to_listpack(buffer_slice(&ziplist));
        CHECK_SLICE(listpack_slice(pack), listpack_slice(back));
        check_backwards(buffer_slice(&ziplist), pack);
        listpack_free(pack);
        listpack_free(back);
    }
    buffer_release(&ziplist);
}

TEST(damaged_bytes_are_refused_or_walk_both_ways)
{
    struct rng rng = unit_rng();
    struct buffer ziplist = {0};
    for (int round = 0; round < 5000; round++) {
        struct listpack *pack = random_pack(&rng, 5);
        CHECK(ziplist_from_listpack(&ziplist, pack));
        char *damaged = sample_damage(&rng, buffer_slice(&ziplist));
        struct listpack *loaded = ziplist_to_listpack((struct slice){damaged, ziplist.len});
        if (loaded)
            check_backwards((struct slice){damaged, ziplist.len}, loaded);
        listpack_free(loaded);
        listpack_free(pack);
        mem_free(damaged);
    }
    buffer_release(&ziplist);
}
