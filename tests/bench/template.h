/* A request that is encoded once, and has only its numbers rewritten for each use.
 *
 * The word ";" separates commands. These stand for N bytes inside any word:
 *
 *     <random:N>  a random number below the key count
 *     <zipf:N>    the same, where the k-th number is picked in proportion to 1/k
 *     <next:N>    the operation's number, modulo the key count
 *     <same:N>    the number before it, again
 *     <digits:N>  any number of N digits
 *     <value:N>   fixed letters
 */
#pragma once

#include "base/buffer.h"
#include "base/error.h"
#include "base/random.h"

struct template
{
    struct buffer bytes;
    struct buffer holes; /* of struct hole */
    size_t commands;
};

bool template_parse(struct template *template, size_t count, char *const *words, uint64_t keys,
                    struct error *error);
void template_expand(const struct template *template, uint64_t operation, uint64_t keys, struct rng *rng,
                     struct buffer *out);
