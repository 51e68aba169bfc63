#include "base/sha1.h"

#include "support/unit.h"

static void check_hash(const char *expected, struct slice message)
{
    char hex[SHA1_HEX_SIZE];
    CHECK_SLICE(slice_of(expected), sha1_hex(hex, sha1(message)));
}

TEST(matches_the_published_examples)
{
    static char million[1000000];
    memset(million, 'a', sizeof million);
    check_hash("da39a3ee5e6b4b0d3255bfef95601890afd80709", SLICE(""));
    check_hash("a9993e364706816aba3e25717850c26c9cd0d89d", SLICE("abc"));
    check_hash("84983e441c3bd26ebaae4aa1f95129e5e54670f1",
               SLICE("abcdbcdecdefdefgefghfghighijhijkijkljklmklmnlmnomnopnopq"));
    check_hash("34aa973cd4c4daa4f61eeb2bdbad27316534016f", (struct slice){million, sizeof million});
}
