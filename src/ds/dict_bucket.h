/* The dict's bucket: one cache line. Private to the dict.
 *
 * Nine slots each have a tag (a byte of the hash, 0 for an empty slot) and a 48-bit pointer. In a chained
 * bucket the last slot points to the next bucket and has tag 0. */
#pragma once

#include "base/bytes.h"
#include "base/core.h"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { BUCKET_SLOTS = 9, LINK_SLOT = BUCKET_SLOTS - 1, ALL_SLOTS = (1 << BUCKET_SLOTS) - 1 };

struct dict_bucket {
    uint8_t tags[BUCKET_SLOTS];
    bool chained;
#ifdef REDOUBT_SANITIZE
    void *pointers[BUCKET_SLOTS]; /* whole and aligned, or the leak checker would not follow them */
#else
    uint8_t pointers[BUCKET_SLOTS][6];
#endif
};

#ifdef REDOUBT_SANITIZE
static inline void *bucket_get(const struct dict_bucket *bucket, unsigned slot)
{
    return bucket->pointers[slot];
}

static inline void bucket_set(struct dict_bucket *bucket, unsigned slot, void *pointer)
{
    bucket->pointers[slot] = pointer;
}
#else
_Static_assert(sizeof(struct dict_bucket) == 64, "a bucket is one cache line");

static inline void *bucket_get(const struct dict_bucket *bucket, unsigned slot)
{
    const char *two_before =
        (const char *)bucket + offsetof(struct dict_bucket, pointers) - 2 + (size_t)slot * 6;
    return (void *)(uintptr_t)(load_le64(two_before) >> 16); // NOLINT(performance-no-int-to-ptr)
}

static inline void bucket_set(struct dict_bucket *bucket, unsigned slot, void *pointer)
{
    uint64_t address = (uintptr_t)pointer;
    ASSERT(address >> 48 == 0);
    store_le32(bucket->pointers[slot], (uint32_t)address);
    store_le16(bucket->pointers[slot] + 4, (uint16_t)(address >> 32));
}
#endif

static inline uint8_t tag_of(uint64_t hash)
{
    uint8_t tag = (uint8_t)(hash >> 56);
    return tag ? tag : 1;
}

/* A bit for each slot that has this tag. */
static inline unsigned bucket_match(const struct dict_bucket *bucket, uint8_t tag)
{
#ifdef __SSE2__
    __m128i tags = _mm_loadu_si128((const __m128i *)(const void *)bucket);
    return (unsigned)_mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8((char)tag))) & ALL_SLOTS;
#else
    const uint64_t low_bits = 0x7f7f7f7f7f7f7f7f;
    uint64_t differences = load_le64(bucket->tags) ^ (uint64_t)tag * 0x0101010101010101;
    uint64_t equal = ~(((differences & low_bits) + low_bits) | differences | low_bits);
    return (unsigned)((equal >> 7) * 0x0102040810204080 >> 56) | (unsigned)(bucket->tags[8] == tag) << 8;
#endif
}

static inline unsigned bucket_occupied(const struct dict_bucket *bucket)
{
    return bucket_match(bucket, 0) ^ ALL_SLOTS;
}

static inline unsigned bucket_vacant(const struct dict_bucket *bucket)
{
    return bucket_match(bucket, 0) & ~((unsigned)bucket->chained << LINK_SLOT);
}

static inline struct dict_bucket *bucket_next(const struct dict_bucket *bucket)
{
    return bucket->chained ? bucket_get(bucket, LINK_SLOT) : NULL;
}

static inline unsigned first_slot(unsigned slots)
{
    return (unsigned)__builtin_ctz(slots);
}

static inline void bucket_move(struct dict_bucket *to, unsigned to_slot, struct dict_bucket *from,
                               unsigned from_slot)
{
    to->tags[to_slot] = from->tags[from_slot];
    bucket_set(to, to_slot, bucket_get(from, from_slot));
    from->tags[from_slot] = 0;
}

/* Asks for the start of each entry, where a short key is, and for the next bucket. */
static inline void bucket_prefetch_entries(const struct dict_bucket *bucket)
{
    for (unsigned slots = bucket_occupied(bucket) | (unsigned)bucket->chained << LINK_SLOT; slots;
         slots &= slots - 1) {
        const char *entry = bucket_get(bucket, first_slot(slots));
        PREFETCH(entry);
        PREFETCH(entry + 31);
    }
}
