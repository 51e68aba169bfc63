#include "ds/listpack.h"

#include "base/mem.h"
#include "support/unit.h"
#include "unit/sample_elements.h"

static void check_against(const struct sequence *model, const struct listpack *pack)
{
    CHECK(listpack_is_valid(listpack_slice(pack)));
    CHECK_INT(model->count, listpack_count(pack));
    size_t at = LISTPACK_START;
    for (size_t i = 0; i < model->count; i++)
        CHECK_SLICE(model->items[i], ELEMENT_TEXT(listpack_read(pack, &at)));
    CHECK_INT(listpack_end(pack), at);
    for (size_t i = model->count; i > 0; i--) {
        at = listpack_previous(pack, at);
        CHECK_SLICE(model->items[i - 1], ELEMENT_TEXT(listpack_get(pack, at)));
    }
    CHECK_INT(LISTPACK_START, at);
}

TEST(bytes_are_those_of_an_rdb_file)
{
    const char *const texts[] = {"ab", "127", "-1", "4096", "-32769", "8388608", "2147483648", ""};
    struct listpack *pack = listpack_new();
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        pack = listpack_append(pack, element_of_text(slice_of(texts[i])));
    CHECK_SLICE(SLICE("\x2b\0\0\0\x08\0"
                      "\x82\x61\x62\x03"
                      "\x7f\x01"
                      "\xdf\xff\x02"
                      "\xf1\x00\x10\x03"
                      "\xf2\xff\x7f\xff\x04"
                      "\xf3\x00\x00\x80\x00\x05"
                      "\xf4\x00\x00\x00\x80\x00\x00\x00\x00\x09"
                      "\x80\x01"
                      "\xff"),
                listpack_slice(pack));
    listpack_free(pack);
}

TEST(malformed_bytes_are_refused)
{
    const struct slice malformed[] = {
        SLICE(""),
        SLICE("\x08\0\0\0\0\0\xff"),                           /* wrong total */
        SLICE("\x07\0\0\0\0\0\0"),                             /* no end mark */
        SLICE("\x07\0\0\0\x01\0\xff"),                         /* wrong count */
        SLICE("\x09\0\0\0\x01\0\x05\x02\xff"),                 /* wrong trailer */
        SLICE("\x09\0\0\0\x01\0\xf5\x01\xff"),                 /* unknown head */
        SLICE("\x09\0\0\0\x01\0\xff\x01\xff"),                 /* early end mark */
        SLICE("\x09\0\0\0\x01\0\xf0\x01\xff"),                 /* cut-off head */
        SLICE("\x0d\0\0\0\x01\0\xf0\xff\xff\xff\xff\x05\xff"), /* string past the end */
    };
    for (size_t i = 0; i < COUNT_OF(malformed); i++)
        CHECK(!listpack_load(malformed[i]));
}

TEST(digits_loaded_as_a_string_are_found)
{
    struct listpack *pack = listpack_load(SLICE("\x0b\0\0\0\xff\xff\x82\x34\x32\x03\xff"));
    CHECK_INT(1, listpack_count(pack));
    CHECK_INT(LISTPACK_START, listpack_find(pack, element_of_integer(42), 1));
    CHECK_INT(LISTPACK_START, listpack_find(pack, element_of_text(SLICE("42")), 1));
    listpack_free(pack);
}

TEST(the_count_saturates_and_recovers)
{
    struct listpack *pack = listpack_new();
    for (int64_t i = 0; i < 65540; i++)
        pack = listpack_append(pack, element_of_integer(i % 100));
    CHECK(listpack_is_valid(listpack_slice(pack)));
    CHECK_INT(65540, listpack_count(pack));
    CHECK_INT(39, listpack_get(pack, listpack_seek(pack, 65539)).integer);
    pack = listpack_delete(pack, LISTPACK_START, 10);
    CHECK_INT(65530, load_le16(listpack_slice(pack).data + 4));
    listpack_free(pack);
}

static struct listpack *splice_at_random(struct rng *rng, struct sequence *model, struct listpack *pack)
{
    size_t index = (size_t)rng_below(rng, model->count + 1);
    size_t remove = (size_t)rng_below(rng, MIN(model->count - index, model->count / 16) + 1);
    size_t count = (size_t)rng_below(rng, 4);
    struct element elements[3];
    sequence_delete(model, index, remove);
    for (size_t i = 0; i < count; i++) {
        sequence_insert(model, index + i, sample_text(rng));
        elements[i] = element_of_text(model->items[index + i]);
    }
    return listpack_splice(pack, listpack_seek(pack, index), remove, elements, count);
}

static void check_find(const struct sequence *model, const struct listpack *pack, struct slice text,
                       size_t stride)
{
    size_t index = 0;
    while (index < model->count && !slice_equal(model->items[index], text))
        index += stride;
    CHECK_INT(index < model->count ? listpack_seek(pack, index) : 0,
              listpack_find(pack, element_of_text(text), stride));
}

TEST(random_changes_match_an_array)
{
    struct rng rng = unit_rng();
    static struct sequence model;
    struct listpack *pack = listpack_new();
    for (int step = 0; step < 3000; step++) {
        pack = splice_at_random(&rng, &model, pack);
        struct slice text = sample_text(&rng);
        check_find(&model, pack, text, 1 + (size_t)rng_below(&rng, 3));
        bool last = rng_below(&rng, 2);
        size_t most = (size_t)rng_below(&rng, 4);
        CHECK_INT(sequence_remove(&model, text, last, most),
                  listpack_remove(&pack, element_of_text(text), last, most));
        check_against(&model, pack);
    }
    listpack_free(pack);
}

TEST(damaged_bytes_are_refused_or_walk_both_ways)
{
    struct rng rng = unit_rng();
    for (int round = 0; round < 5000; round++) {
        struct listpack *pack = listpack_new();
        for (int i = 0; i < 4; i++)
            pack = listpack_append(pack, element_of_text(sample_text(&rng)));
        char *damaged = sample_damage(&rng, listpack_slice(pack));
        struct listpack *loaded = listpack_load((struct slice){damaged, listpack_bytes(pack)});
        if (loaded) {
            size_t at = listpack_skip(loaded, LISTPACK_START, listpack_count(loaded));
            CHECK_INT(listpack_end(loaded), at);
            for (size_t left = listpack_count(loaded); left > 0; left--)
                at = listpack_previous(loaded, at);
            CHECK_INT(LISTPACK_START, at);
        }
        listpack_free(loaded);
        listpack_free(pack);
        mem_free(damaged);
    }
}
