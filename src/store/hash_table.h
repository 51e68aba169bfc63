/* The large form of a hash: a dict of entries, and a binary heap of those that expire, the earliest on top.
 * An entry is one allocation:
 *
 *     header (4 bytes) | lengths (16, if too long for the header) | expiry and heap position (16, if any) |
 *     field | value
 */
#pragma once

#include "ds/dict.h"
#include "store/record.h"

struct hash_entry {
    bool wide : 1, expires : 1;
    uint8_t field_len;
    uint16_t value_len;
    char body[];
};

struct hash_table {
    struct dict entries;
    struct hash_entry **heap;
    size_t heap_count;
};

struct slice hash_entry_field(const struct hash_entry *entry);
struct slice hash_entry_value(const struct hash_entry *entry);
int64_t hash_entry_expiry(const struct hash_entry *entry);

struct hash_table *hash_table_new(size_t capacity);
struct hash_table *hash_table_copy(struct hash_table *table);
void hash_table_free(struct hash_table *table);
/* Estimated from `samples` entries, or exact for 0. */
size_t hash_table_memory(struct hash_table *table, size_t samples);
/* One step, as in dict_relocate. */
bool hash_table_relocate(struct hash_table *table, struct relocation *relocation);

/* As their namesakes in store/hash.h. */
bool hash_table_set(struct hash_table *table, struct slice field, struct slice value, int64_t expiry);
void hash_table_set_expiry(struct hash_table *table, struct slice field, int64_t expiry);
bool hash_table_delete(struct hash_table *table, struct slice field);
size_t hash_table_count_expiring_before(const struct hash_table *table, int64_t time);
