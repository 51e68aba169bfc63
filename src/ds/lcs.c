/* Row i describes the first i + 1 bytes of `a`. Its bit j is clear where taking in b[j] makes the common
 * subsequence longer. */
#include "ds/lcs.h"

#include "base/mem.h"

/* For each distinct byte of `a`, a row that marks where it occurs in `b`. */
struct occurrences {
    uint64_t *rows;
    uint64_t *of_byte[256];
};

static uint64_t *try_alloc_rows(size_t count, size_t row_words)
{
    size_t size;
    return __builtin_mul_overflow(count, row_words * sizeof(uint64_t), &size) ? NULL : mem_try_alloc(size);
}

static bool find_occurrences(struct occurrences *found, const struct lcs *lcs)
{
    bool in_a[256] = {0};
    size_t distinct = 0;
    for (size_t i = 0; i < lcs->a.len; i++) {
        distinct += !in_a[(uint8_t)lcs->a.data[i]];
        in_a[(uint8_t)lcs->a.data[i]] = true;
    }
    found->rows = try_alloc_rows(distinct, lcs->row_words);
    if (!found->rows)
        return false;
    memset(found->rows, 0, distinct * lcs->row_words * sizeof(uint64_t));

    for (size_t byte = 0, used = 0; byte < 256; byte++)
        found->of_byte[byte] = in_a[byte] ? found->rows + used++ * lcs->row_words : NULL;
    for (size_t j = 0; j < lcs->b.len; j++) {
        uint64_t *row = found->of_byte[(uint8_t)lcs->b.data[j]];
        if (row)
            row[j / 64] |= UINT64_C(1) << (j % 64);
    }
    return true;
}

/* The carries of one long addition move each step of the row above to the nearest match before it. */
static void fill_row(uint64_t *row, const uint64_t *above, const uint64_t *matches, size_t words)
{
    uint64_t carry = 0;
    for (size_t i = 0; i < words; i++) {
        uint64_t flat = above ? above[i] : UINT64_MAX;
        uint64_t sum;
        bool overflowed = __builtin_add_overflow(flat, flat & matches[i], &sum);
        overflowed |= __builtin_add_overflow(sum, carry, &sum);
        carry = overflowed;
        row[i] = sum | (flat & ~matches[i]);
    }
}

bool lcs_compute(struct lcs *lcs, struct slice a, struct slice b)
{
    *lcs = (struct lcs){.a = a, .b = b, .row_words = (b.len + 63) / 64};
    if (a.len == 0 || b.len == 0)
        return true;

    struct occurrences occurrences;
    lcs->rows = try_alloc_rows(a.len, lcs->row_words);
    if (!lcs->rows || !find_occurrences(&occurrences, lcs)) {
        lcs_release(lcs);
        return false;
    }
    const uint64_t *above = NULL;
    for (size_t i = 0; i < a.len; i++) {
        uint64_t *row = lcs->rows + i * lcs->row_words;
        fill_row(row, above, occurrences.of_byte[(uint8_t)a.data[i]], lcs->row_words);
        above = row;
    }
    for (size_t i = 0; i < lcs->row_words; i++)
        lcs->length += (size_t)__builtin_popcountll(~above[i]);
    mem_free(occurrences.rows);
    return true;
}

bool lcs_next_match(struct lcs *lcs, struct lcs_match *match)
{
    size_t len = 0;
    while (lcs->a.len && lcs->b.len) {
        size_t i = lcs->a.len - 1;
        size_t j = lcs->b.len - 1;
        if (lcs->a.data[i] == lcs->b.data[j]) {
            lcs->a.len--;
            lcs->b.len--;
            len++;
        } else if (len) {
            break;
        } else if (lcs->rows[i * lcs->row_words + j / 64] >> (j % 64) & 1) {
            lcs->b.len--;
        } else {
            lcs->a.len--;
        }
    }
    *match = (struct lcs_match){.a_start = lcs->a.len, .b_start = lcs->b.len, .len = len};
    return len > 0;
}

void lcs_release(struct lcs *lcs)
{
    mem_free(lcs->rows);
    lcs->rows = NULL;
}
