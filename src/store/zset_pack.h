/* The listpack form of a sorted set. For store/zset.c. */
#pragma once

#include "store/zset.h"

/* The entry at a member's position, moving `*at` to the next member. */
struct zset_entry zset_pack_read(const struct listpack *pack, size_t *at);
/* The score that follows the member at this position. */
double zset_pack_score(const struct listpack *pack, size_t member_at);

/* Whether the limits let the pack take one more member of this length. */
bool zset_pack_can_take(const struct listpack *pack, size_t member_len);
/* Puts a new member where it belongs. */
struct listpack *zset_pack_insert(struct listpack *pack, struct zset_entry entry);
/* For a new member that belongs last. */
struct listpack *zset_pack_append(struct listpack *pack, struct zset_entry entry);

enum zset_pack_state { ZSET_PACK_INVALID, ZSET_PACK_UNSORTED, ZSET_PACK_SORTED };

/* Judges a well-formed listpack from outside. */
enum zset_pack_state zset_pack_check(const struct listpack *pack);
