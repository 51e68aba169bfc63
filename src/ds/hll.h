/* HyperLogLog sketches in Redis's byte format, with its hash and estimator.
 *
 * A sketch is "HYLL", an encoding byte (0 dense, 1 sparse), three unused bytes, a cached count (8 bytes,
 * little-endian, stale when the top bit is set) and 16,384 registers.
 *
 * Dense registers take 6 bits each, least significant first. Sparse ones are a sequence of runs:
 *
 *     00llllll           l + 1 zeros
 *     01llllll llllllll  l + 1 zeros
 *     1vvvvvll           l + 1 registers of value v + 1
 *
 * Every function needs a sketch that passed hll_has_header, and trusts nothing else about it. */
#pragma once

#include "base/buffer.h"

enum {
    HLL_REGISTERS = 16384,
    HLL_HEADER_SIZE = 16,
    HLL_DENSE_SIZE = HLL_HEADER_SIZE + HLL_REGISTERS * 6 / 8,
};

/* A byte for each register. Zero-initialised is the empty set. */
struct hll_registers {
    uint8_t values[HLL_REGISTERS];
};

/* A register and a value below 64 that it should reach. */
struct hll_mark {
    unsigned index;
    uint8_t value;
};

enum hll_result { HLL_UNCHANGED, HLL_CHANGED, HLL_CORRUPT };

struct hll_run {
    unsigned length;
    uint8_t value;
    uint8_t size; /* in bytes */
};

/* An empty sparse sketch. */
struct slice hll_empty(void);
bool hll_has_header(struct slice sketch);
bool hll_is_dense(struct slice sketch);

struct hll_mark hll_mark_of(struct slice element);

/* Raises a register. A sparse sketch turns dense when it would grow past `sparse_limit` bytes or cannot hold
 * the value. The caller marks the cached count as stale. */
enum hll_result hll_raise(struct buffer *sketch, struct hll_mark mark, size_t sparse_limit);
/* The same for a dense sketch, in place. Returns whether it changed. */
bool hll_raise_dense(char *sketch, struct hll_mark mark);
/* Fails on a corrupt sketch, which stays as it was. */
bool hll_make_dense(struct buffer *sketch);

/* Raises each of `registers` to the sketch's value. Fails on a corrupt sketch. */
bool hll_merge_into(struct hll_registers *registers, struct slice sketch);
/* Overwrites the registers of a dense sketch. */
void hll_store_dense(char *sketch, const struct hll_registers *registers);

/* Estimates of the number of distinct elements, at most INT64_MAX. hll_count ignores the cached count, and
 * fails on a corrupt sketch. */
int64_t hll_estimate(const struct hll_registers *registers);
bool hll_count(struct slice sketch, int64_t *count);

bool hll_cached_count(struct slice sketch, int64_t *count);
void hll_cache_count(char *sketch, int64_t count);
void hll_forget_count(char *sketch);

/* Reads the run at byte `at` of a sparse sketch. Fails at the end, and on a run that is cut short. */
bool hll_run_at(struct slice sketch, size_t at, struct hll_run *run);
