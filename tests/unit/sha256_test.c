#include "support/unit.h"

#include "base/buffer.h"
#include "base/sha256.h"

static void check_digest(const char *expected, struct slice message)
{
    struct sha256_digest digest = sha256(message);
    struct buffer hex = {0};
    for (size_t i = 0; i < SHA256_SIZE; i++)
        buffer_printf(&hex, "%02x", digest.bytes[i]);
    CHECK_TEXT(expected, buffer_text(&hex));
    buffer_release(&hex);
}

TEST(digests_agree_with_sha256sum_around_the_block_size)
{
    char letters[200];
    memset(letters, 'a', sizeof letters);
    check_digest("e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855",
                 (struct slice){letters, 0});
    check_digest("9f4390f8d30c2dd92ec9f095b65e2b9ae9b0a925a5258e241c9f1e910f734318",
                 (struct slice){letters, 55});
    check_digest("b35439a4ac6f0948b6d6f9e3c6af0f5f590ce20f1bde7090ef7970686ec6738a",
                 (struct slice){letters, 56});
    check_digest("ffe054fe7ae0cb6dc65c3af9b61d5209f439851db43d0ba5997337df154668eb",
                 (struct slice){letters, 64});
    check_digest("c2a908d98f5df987ade41b5fce213067efbcc21ef2240212a41e54b5e7c28ae5",
                 (struct slice){letters, 200});
}

TEST(any_differing_byte_makes_digests_unequal)
{
    const struct sha256_digest digest = sha256(SLICE("x"));
    CHECK(sha256_equal(&digest, &digest));
    for (size_t i = 0; i < SHA256_SIZE; i++) {
        struct sha256_digest other = digest;
        other.bytes[i] ^= 1;
        CHECK(!sha256_equal(&digest, &other));
    }
}
