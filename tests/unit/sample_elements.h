/* Random strings that reach every kind of listpack and ziplist entry, and an array of them as a model. */
#pragma once

#include "base/random.h"
#include "ds/element.h"

/* A string that lives as long as the process. There are a few hundred, so equal ones come up often. */
struct slice sample_text(struct rng *rng);

enum { SEQUENCE_CAPACITY = 2048 };

struct sequence {
    struct slice items[SEQUENCE_CAPACITY];
    size_t count;
};

void sequence_insert(struct sequence *sequence, size_t index, struct slice item);
void sequence_delete(struct sequence *sequence, size_t index, size_t count);
/* Deletes the first `most` equal items, or the last. Returns how many there were. */
size_t sequence_remove(struct sequence *sequence, struct slice item, bool last, size_t most);

/* A copy in a block of exactly that size, with a few bytes changed. The caller frees it. */
char *sample_damage(struct rng *rng, struct slice bytes);
