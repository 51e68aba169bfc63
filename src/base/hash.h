/* Hashes for tables. They are keyed with a per-process secret, so nobody can prepare collisions. */
#pragma once

#include "base/slice.h"

uint64_t hash_bytes(struct slice bytes);
/* For tables keyed by address. */
uint64_t hash_address(const void *address);

/* SipHash-1-3, which hash_bytes is, under a chosen key. */
uint64_t hash_keyed(const uint64_t key[2], struct slice bytes);
