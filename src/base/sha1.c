#include "base/sha1.h"

#include "base/sha_blocks.h"

enum { STATE_WORDS = 5 };

static uint32_t rotate(uint32_t word, unsigned bits)
{
    return word << bits | word >> (32 - bits);
}

static uint32_t mix(unsigned round, uint32_t b, uint32_t c, uint32_t d)
{
    if (round < 20)
        return ((b & c) | (~b & d)) + 0x5a827999;
    if (round < 40)
        return (b ^ c ^ d) + 0x6ed9eba1;
    if (round < 60)
        return ((b & c) | (b & d) | (c & d)) + 0x8f1bbcdc;
    return (b ^ c ^ d) + 0xca62c1d6;
}

static void absorb(uint32_t state[STATE_WORDS], const char *block)
{
    uint32_t window[16];
    for (size_t t = 0; t < 16; t++)
        window[t] = load_be32(block + 4 * t);

    uint32_t a = state[0], b = state[1], c = state[2], d = state[3], e = state[4];
#pragma GCC unroll 80
    for (unsigned t = 0; t < 80; t++) {
        uint32_t *word = &window[t % 16];
        if (t >= 16)
            *word = rotate(window[(t - 3) % 16] ^ window[(t - 8) % 16] ^ window[(t - 14) % 16] ^ *word, 1);
        uint32_t sum = rotate(a, 5) + mix(t, b, c, d) + e + *word;
        e = d;
        d = c;
        c = rotate(b, 30);
        b = a;
        a = sum;
    }
    state[0] += a;
    state[1] += b;
    state[2] += c;
    state[3] += d;
    state[4] += e;
}

struct sha1_digest sha1(struct slice message)
{
    uint32_t state[STATE_WORDS] = {0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0};
    sha_absorb_message(state, absorb, message);

    struct sha1_digest digest;
    for (size_t i = 0; i < STATE_WORDS; i++)
        store_be32(digest.bytes + 4 * i, state[i]);
    return digest;
}

struct slice sha1_hex(char out[SHA1_HEX_SIZE], struct sha1_digest digest)
{
    static const char digits[] = "0123456789abcdef";
    for (size_t i = 0; i < SHA1_SIZE; i++) {
        out[2 * i] = digits[digest.bytes[i] >> 4];
        out[2 * i + 1] = digits[digest.bytes[i] & 15];
    }
    out[SHA1_HEX_SIZE - 1] = '\0';
    return (struct slice){out, SHA1_HEX_SIZE - 1};
}
