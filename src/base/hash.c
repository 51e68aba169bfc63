#include "base/hash.h"

#include "base/bytes.h"
#include "base/random.h"

struct sip {
    uint64_t a, b, c, d;
};

static uint64_t secret[2];

__attribute__((constructor)) static void choose_secret(void)
{
    random_secret(secret, sizeof secret);
}

static inline uint64_t rotate(uint64_t bits, unsigned by)
{
    return bits << by | bits >> (64 - by);
}

static inline void sip_round(struct sip *s)
{
    s->a += s->b;
    s->c += s->d;
    s->b = rotate(s->b, 13) ^ s->a;
    s->d = rotate(s->d, 16) ^ s->c;
    s->a = rotate(s->a, 32) + s->d;
    s->c += s->b;
    s->b = rotate(s->b, 17) ^ s->c;
    s->d = rotate(s->d, 21) ^ s->a;
    s->c = rotate(s->c, 32);
}

static inline void sip_absorb(struct sip *s, uint64_t word)
{
    s->d ^= word;
    sip_round(s);
    s->a ^= word;
}

/* The bytes after the last whole word. */
static inline uint64_t load_tail(struct slice bytes)
{
    if (bytes.len < 8)
        return load_le_short(bytes.data, bytes.len);
    return load_le64(bytes.data + bytes.len - 8) >> 8 >> (56 - 8 * (bytes.len % 8));
}

uint64_t hash_keyed(const uint64_t key[2], struct slice bytes)
{
    struct sip s = {key[0] ^ 0x736f6d6570736575, key[1] ^ 0x646f72616e646f6d, key[0] ^ 0x6c7967656e657261,
                    key[1] ^ 0x7465646279746573};
    for (size_t at = 0; at + 8 <= bytes.len; at += 8)
        sip_absorb(&s, load_le64(bytes.data + at));
    sip_absorb(&s, (uint64_t)bytes.len << 56 | load_tail(bytes));
    s.c ^= 0xff;
    sip_round(&s);
    sip_round(&s);
    sip_round(&s);
    return s.a ^ s.b ^ s.c ^ s.d;
}

uint64_t hash_bytes(struct slice bytes)
{
    return hash_keyed(secret, bytes);
}

uint64_t hash_address(const void *address)
{
    return rng_next(&(struct rng){(uintptr_t)address});
}
