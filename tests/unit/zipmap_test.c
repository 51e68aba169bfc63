#include "support/unit.h"

#include "ds/zipmap.h"

static const char sample[] = "\x02"
                             "\x01k\x02\x01vw?"
                             "\xfe\x01\0\0\0l\x01\0"
                             "7"
                             "\xff";

TEST(reads_spare_bytes_and_long_lengths)
{
    struct listpack *pack = zipmap_to_listpack((struct slice){sample, sizeof sample - 1});
    const char *const expected[] = {"k", "vw", "l", "7"};
    CHECK_INT(COUNT_OF(expected), listpack_count(pack));
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        CHECK_SLICE(slice_of(expected[i]), ELEMENT_TEXT(listpack_get(pack, listpack_seek(pack, i))));
    listpack_free(pack);
}

TEST(refuses_every_shortened_copy)
{
    for (size_t len = 1; len < sizeof sample - 1; len++) {
        char copy[sizeof sample];
        memcpy(copy, sample, len);
        copy[len - 1] = '\xff';
        CHECK(!zipmap_to_listpack((struct slice){copy, len}));
    }
}
