#include "store/hash_table.h"

#include "base/mem.h"
#include "store/hash.h"
#include "store/member_dict.h"

enum { SMALLEST_HEAP = 4 };

/* The optional parts of an entry. They are not aligned. */
struct wide_lengths {
    uint64_t field, value;
};

struct timing {
    int64_t expiry;
    uint64_t heap_position;
};

static size_t timing_offset(const struct hash_entry *entry)
{
    return entry->wide ? sizeof(struct wide_lengths) : 0;
}

static size_t field_offset(const struct hash_entry *entry)
{
    return timing_offset(entry) + (entry->expires ? sizeof(struct timing) : 0);
}

static struct wide_lengths lengths_of(const struct hash_entry *entry)
{
    struct wide_lengths lengths = {entry->field_len, entry->value_len};
    if (UNLIKELY(entry->wide))
        memcpy(&lengths, entry->body, sizeof lengths);
    return lengths;
}

static struct timing timing_of(const struct hash_entry *entry)
{
    struct timing timing;
    memcpy(&timing, entry->body + timing_offset(entry), sizeof timing);
    return timing;
}

static void set_timing(struct hash_entry *entry, struct timing timing)
{
    memcpy(entry->body + timing_offset(entry), &timing, sizeof timing);
}

struct slice hash_entry_field(const struct hash_entry *entry)
{
    return (struct slice){entry->body + field_offset(entry), (size_t)lengths_of(entry).field};
}

struct slice hash_entry_value(const struct hash_entry *entry)
{
    struct wide_lengths lengths = lengths_of(entry);
    return (struct slice){entry->body + field_offset(entry) + lengths.field, (size_t)lengths.value};
}

int64_t hash_entry_expiry(const struct hash_entry *entry)
{
    return entry->expires ? timing_of(entry).expiry : NO_EXPIRY;
}

static struct hash_entry *entry_new(struct slice field, struct slice value, int64_t expiry)
{
    struct hash_entry header = {.wide = field.len > UINT8_MAX || value.len > UINT16_MAX,
                                .expires = expiry != NO_EXPIRY,
                                .field_len = (uint8_t)field.len,
                                .value_len = (uint16_t)value.len};
    size_t offset = field_offset(&header);
    struct hash_entry *entry = mem_alloc(sizeof *entry + offset + field.len + value.len);
    *entry = header;
    if (header.wide)
        memcpy(entry->body, &(struct wide_lengths){field.len, value.len}, sizeof(struct wide_lengths));
    if (header.expires)
        set_timing(entry, (struct timing){.expiry = expiry});
    slice_copy(entry->body + offset, field);
    slice_copy(entry->body + offset + field.len, value);
    return entry;
}

/* The heap */

static void heap_put(struct hash_table *table, size_t position, struct hash_entry *entry)
{
    table->heap[position] = entry;
    set_timing(entry, (struct timing){timing_of(entry).expiry, position});
}

static int64_t heap_expiry(const struct hash_table *table, size_t position)
{
    return timing_of(table->heap[position]).expiry;
}

/* Puts the entry where it belongs, starting from a vacant position. */
static void heap_settle(struct hash_table *table, size_t position, struct hash_entry *entry)
{
    int64_t expiry = timing_of(entry).expiry;
    while (position > 0 && heap_expiry(table, (position - 1) / 2) > expiry) {
        heap_put(table, position, table->heap[(position - 1) / 2]);
        position = (position - 1) / 2;
    }
    for (size_t child; (child = 2 * position + 1) < table->heap_count; position = child) {
        if (child + 1 < table->heap_count && heap_expiry(table, child + 1) < heap_expiry(table, child))
            child++;
        if (heap_expiry(table, child) >= expiry)
            break;
        heap_put(table, position, table->heap[child]);
    }
    heap_put(table, position, entry);
}

static size_t heap_capacity(const struct hash_table *table)
{
    return table->heap ? mem_size(table->heap) / sizeof(struct hash_entry *) : 0;
}

static void heap_fit(struct hash_table *table)
{
    table->heap =
        mem_realloc(table->heap, MAX(2 * table->heap_count, SMALLEST_HEAP) * sizeof(struct hash_entry *));
}

static void heap_add(struct hash_table *table, struct hash_entry *entry)
{
    if (!entry->expires)
        return;
    if (table->heap_count == heap_capacity(table))
        heap_fit(table);
    heap_settle(table, table->heap_count++, entry);
}

static void heap_remove(struct hash_table *table, const struct hash_entry *entry)
{
    if (!entry->expires)
        return;
    struct hash_entry *last = table->heap[--table->heap_count];
    if (last != entry)
        heap_settle(table, (size_t)timing_of(entry).heap_position, last);
    if (table->heap_count < heap_capacity(table) / 8)
        heap_fit(table);
}

size_t hash_table_count_expiring_before(const struct hash_table *table, int64_t time)
{
    /* A depth-first walk that turns back at the first later entry. Left children have odd positions. */
    size_t count = 0;
    for (size_t position = 0;;) {
        if (position < table->heap_count && heap_expiry(table, position) < time) {
            count++;
            position = 2 * position + 1;
            continue;
        }
        while (position > 0 && position % 2 == 0)
            position = (position - 1) / 2;
        if (position == 0)
            return count;
        position++;
    }
}

/* The table */

static struct slice entry_key(const void *entry)
{
    return hash_entry_field(entry);
}

struct hash_table *hash_table_new(size_t capacity)
{
    static const struct dict_type type = {.key = entry_key, .free_entry = mem_free};
    struct hash_table *table = mem_alloc(sizeof *table);
    *table = (struct hash_table){.entries = {.type = &type}};
    dict_reserve(&table->entries, capacity);
    return table;
}

struct hash_table *hash_table_copy(struct hash_table *table)
{
    struct hash_table *copy = hash_table_new(dict_count(&table->entries));
    struct dict_iterator iterator = dict_iterate(&table->entries);
    for (const struct hash_entry *entry; (entry = dict_next(&iterator));) {
        struct hash_entry *twin =
            entry_new(hash_entry_field(entry), hash_entry_value(entry), hash_entry_expiry(entry));
        dict_add(&copy->entries, twin);
        heap_add(copy, twin);
    }
    dict_iterator_end(&iterator);
    return copy;
}

void hash_table_free(struct hash_table *table)
{
    dict_clear(&table->entries);
    mem_free(table->heap);
    mem_free(table);
}

size_t hash_table_memory(struct hash_table *table, size_t samples)
{
    return mem_size(table) + member_dict_memory(&table->entries, samples) +
           heap_capacity(table) * sizeof(struct hash_entry *);
}

static void *relocate_entry(void *old, void *owner, block_filter *wanted)
{
    struct hash_table *table = owner;
    struct hash_entry *entry = relocate_if(wanted, old);
    if (entry != old && entry->expires)
        table->heap[timing_of(entry).heap_position] = entry;
    return entry;
}

bool hash_table_relocate(struct hash_table *table, struct relocation *relocation)
{
    if (relocation->position == 0)
        table->heap = relocate_if(relocation->wanted, table->heap);
    return dict_relocate(&table->entries, relocation, relocate_entry, table);
}

static void replace_entry(struct hash_table *table, struct hash_entry *old, struct hash_entry *entry,
                          uint64_t hash)
{
    dict_replace(&table->entries, old, entry, hash);
    heap_remove(table, old);
    heap_add(table, entry);
    mem_free(old);
}

/* Gives the entry this expiry, if its layout allows that. */
static bool retime_in_place(struct hash_table *table, struct hash_entry *entry, int64_t expiry)
{
    if (expiry == hash_entry_expiry(entry))
        return true;
    if (!entry->expires || expiry == NO_EXPIRY)
        return false;
    uint64_t position = timing_of(entry).heap_position;
    set_timing(entry, (struct timing){expiry, position});
    heap_settle(table, (size_t)position, entry);
    return true;
}

bool hash_table_set(struct hash_table *table, struct slice field, struct slice value, int64_t expiry)
{
    uint64_t hash = hash_bytes(field);
    struct hash_entry *old = dict_find(&table->entries, field, hash);
    if (expiry == HASH_KEEP_EXPIRY)
        expiry = old ? hash_entry_expiry(old) : NO_EXPIRY;

    if (!old) {
        struct hash_entry *entry = entry_new(field, value, expiry);
        dict_insert(&table->entries, entry, hash);
        heap_add(table, entry);
    } else if (lengths_of(old).value == value.len && retime_in_place(table, old, expiry)) {
        slice_copy(old->body + field_offset(old) + field.len, value);
    } else {
        replace_entry(table, old, entry_new(field, value, expiry), hash);
    }
    return !old;
}

void hash_table_set_expiry(struct hash_table *table, struct slice field, int64_t expiry)
{
    uint64_t hash = hash_bytes(field);
    struct hash_entry *old = dict_find(&table->entries, field, hash);
    ASSERT(old);
    if (!retime_in_place(table, old, expiry))
        replace_entry(table, old, entry_new(field, hash_entry_value(old), expiry), hash);
}

bool hash_table_delete(struct hash_table *table, struct slice field)
{
    uint64_t hash = hash_bytes(field);
    struct hash_entry *entry = dict_find(&table->entries, field, hash);
    if (!entry)
        return false;
    dict_remove(&table->entries, entry, hash);
    heap_remove(table, entry);
    mem_free(entry);
    return true;
}
