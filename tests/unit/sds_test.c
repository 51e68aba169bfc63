#include "base/buffer.h"
#include "base/sds.h"
#include "support/unit.h"

enum { MEGABYTE = 1 << 20 };

TEST(matches_a_plain_array_across_header_sizes)
{
    static char model[200000], noise[70000];
    struct rng rng = unit_rng();
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (char)rng_next(&rng);
    sds string = sds_new(SLICE(""));
    size_t len = 0;
    for (unsigned step = 0; step < 3000; step++) {
        size_t amount = rng_below(&rng, 1 + (sizeof noise >> rng_below(&rng, 14)));
        uint64_t action = rng_below(&rng, 3);
        if (action == 0 && len + amount <= sizeof model) {
            string = sds_append(string, (struct slice){noise, amount});
            memcpy(model + len, noise, amount);
            len += amount;
        } else if (action == 1) {
            string = sds_resize(string, amount);
            memset(model + len, 0, amount > len ? amount - len : 0);
            len = amount;
        } else {
            string = sds_shrink(string);
        }
        CHECK_SLICE(((struct slice){model, len}), sds_slice(string));
        CHECK(string[len] == '\0' && sds_capacity(string) >= len &&
              sds_memory(string) > sds_capacity(string));
    }
    sds_free(string);
}

TEST(growth_doubles_and_then_adds_a_megabyte)
{
    sds string = sds_resize(sds_new(SLICE("")), 1000);
    CHECK(sds_capacity(string) >= 2000 && sds_capacity(string) < 2300);
    string = sds_resize(string, 4 * MEGABYTE);
    CHECK(sds_capacity(string) >= 5 * MEGABYTE && sds_capacity(string) < 5 * MEGABYTE + 70000);
    string = sds_resize(string, 10);
    CHECK(sds_capacity(string) >= 5 * MEGABYTE);
    string = sds_shrink(string);
    CHECK(sds_memory(string) <= 16);
    sds_free(string);
}

TEST(a_buffer_inserts_drops_and_formats)
{
    struct buffer buffer = {0};
    buffer_printf(&buffer, "%0200d", 7);
    buffer_drop_front(&buffer, 198);
    buffer_insert(&buffer, 1, SLICE("--"));
    buffer_append_byte(&buffer, '!');
    CHECK_TEXT("0--7!", buffer_text(&buffer));
    buffer_release(&buffer);
    CHECK_SLICE(SLICE(""), buffer_slice(&buffer));
}
