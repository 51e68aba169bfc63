#include "unit/sample_elements.h"

#include "base/mem.h"
#include "support/unit.h"

static struct slice sample_integer(struct rng *rng)
{
    /* Each power of two and the number before it, in both signs: the edges of every width. */
    static char texts[64 * 4][NUMBER_TEXT_SIZE];
    size_t pick = (size_t)rng_below(rng, COUNT_OF(texts));
    uint64_t value = (UINT64_C(1) << pick / 4) - pick % 2;
    return number_format_int64(texts[pick], (int64_t)(pick & 2 ? ~value : value));
}

static struct slice sample_letters(size_t len)
{
    static char letters[20000];
    if (!letters[0])
        for (size_t i = 0; i < sizeof letters; i++)
            letters[i] = (char)('a' + i * i % 23);
    return (struct slice){letters, len};
}

struct slice sample_text(struct rng *rng)
{
    static const char *const near_integers[] = {"", "-0", "007", "+1", "1 ", "-", "9223372036854775808"};
    static const size_t edges[] = {63, 64, 125, 126, 250, 251, 252};
    static const size_t long_edges[] = {4095, 4096, 16377, 16378, 16379, 16383, 16384};
    uint64_t kind = rng_below(rng, 100);
    if (kind < 35)
        return sample_integer(rng);
    if (kind < 45)
        return slice_of(near_integers[rng_below(rng, COUNT_OF(near_integers))]);
    if (kind < 85)
        return sample_letters((size_t)rng_below(rng, 12));
    if (kind < 98)
        return sample_letters(edges[rng_below(rng, COUNT_OF(edges))]);
    return sample_letters(long_edges[rng_below(rng, COUNT_OF(long_edges))]);
}

void sequence_insert(struct sequence *sequence, size_t index, struct slice item)
{
    CHECK(sequence->count < SEQUENCE_CAPACITY);
    struct slice *at = sequence->items + index;
    memmove(at + 1, at, (sequence->count++ - index) * sizeof *at);
    *at = item;
}

void sequence_delete(struct sequence *sequence, size_t index, size_t count)
{
    struct slice *at = sequence->items + index;
    sequence->count -= count;
    memmove(at, at + count, (sequence->count - index) * sizeof *at);
}

size_t sequence_remove(struct sequence *sequence, struct slice item, bool last, size_t most)
{
    size_t removed = 0;
    for (size_t kept = 0; kept < sequence->count && removed < most;) {
        size_t index = last ? sequence->count - 1 - kept : kept;
        if (slice_equal(sequence->items[index], item)) {
            sequence_delete(sequence, index, 1);
            removed++;
        } else {
            kept++;
        }
    }
    return removed;
}

char *sample_damage(struct rng *rng, struct slice bytes)
{
    char *copy = memcpy(mem_alloc(bytes.len), bytes.data, bytes.len);
    for (uint64_t changes = 1 + rng_below(rng, 3); changes > 0; changes--)
        copy[rng_below(rng, bytes.len)] = (char)rng_next(rng);
    return copy;
}
