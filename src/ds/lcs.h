/* The longest common subsequence of two byte strings. The table takes one bit for each pair of positions,
 * and is filled 64 pairs at a time. */
#pragma once

#include "base/slice.h"

/* A stretch of the subsequence that is contiguous in both strings. */
struct lcs_match {
    size_t a_start;
    size_t b_start;
    size_t len;
};

struct lcs {
    size_t length;
    /* Private: the parts of the strings that are still to be traced, and the table. */
    struct slice a;
    struct slice b;
    size_t row_words;
    uint64_t *rows;
};

/* Fails when there is no memory for the table. The strings must outlive the result. */
bool lcs_compute(struct lcs *lcs, struct slice a, struct slice b);
/* Yields the matches from the last to the first. Of equally long subsequences, it picks Redis's. */
bool lcs_next_match(struct lcs *lcs, struct lcs_match *match);
void lcs_release(struct lcs *lcs);
