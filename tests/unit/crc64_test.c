#include "support/unit.h"

#include "base/cpu.h"
#include "base/crc64.h"

static uint64_t bit_by_bit(uint64_t crc, struct slice bytes)
{
    for (size_t i = 0; i < bytes.len * 8; i++)
        crc =
            crc >> 1 ^ ((crc ^ (uint64_t)((uint8_t)bytes.data[i / 8] >> i % 8)) & 1 ? 0x95ac9329ac4bc9b5 : 0);
    return crc;
}

static void check_every_length(void)
{
    struct rng rng = unit_rng();
    char bytes[600];
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (char)rng_next(&rng);
    for (size_t len = 0; len < sizeof bytes - 16; len++) {
        struct slice part = {bytes + len % 16, len};
        uint64_t start = rng_next(&rng);
        CHECK_INT(bit_by_bit(start, part), crc64(start, part));
    }
}

TEST(gives_the_published_check_value)
{
    CHECK_INT(0xe9c6d914c4b8d9ca, crc64(0, SLICE("123456789")));
}

TEST(the_fastest_way_agrees_with_the_definition)
{
    check_every_length();
}

TEST(the_tables_agree_with_the_definition)
{
    cpu_allow_only(0);
    check_every_length();
}
