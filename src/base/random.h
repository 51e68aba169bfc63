/* Random numbers: a seedable generator, and secrets from the system. */
#pragma once

#include "base/core.h"

struct rng {
    uint64_t state;
};

struct rng rng_seeded(uint64_t seed);
uint64_t rng_next(struct rng *rng);
/* Uniform in [0, bound); bound is not 0. */
uint64_t rng_below(struct rng *rng, uint64_t bound);
/* Uniform in [0, 1). */
double rng_fraction(struct rng *rng);

/* The main thread's generator, seeded by the system. Not for secrets. */
struct rng *rng_shared(void);

/* Unpredictable bytes. */
void random_secret(void *out, size_t len);
/* `digits` unpredictable hex digits and a NUL. */
void random_hex(char *out, size_t digits);
