#include "store/set.h"

#include "base/mem.h"
#include "ds/listpack_keys.h"
#include "store/member_dict.h"

/* A table entry is a length byte and the member, or LONG_MEMBER, 8 bytes of length and the member. */
enum { LONG_MEMBER = 255 };

struct set_limits set_limits;

struct slice set_entry_member(const void *entry)
{
    const char *bytes = entry;
    uint8_t len = (uint8_t)bytes[0];
    if (LIKELY(len != LONG_MEMBER))
        return (struct slice){bytes + 1, len};
    return (struct slice){bytes + 9, (size_t)load_le64(bytes + 1)};
}

static void *entry_new(struct slice member)
{
    size_t header = member.len < LONG_MEMBER ? 1 : 9;
    uint8_t *entry = mem_alloc(header + member.len);
    entry[0] = (uint8_t)MIN(member.len, LONG_MEMBER);
    if (header > 1)
        store_le64(entry + 1, member.len);
    memcpy(entry + header, member.data, member.len);
    return entry;
}

static struct set new_in(enum set_encoding encoding, size_t expected)
{
    static const struct dict_type members = {.key = set_entry_member, .free_entry = mem_free};

    if (encoding == SET_INTSET)
        return (struct set){SET_INTSET, .integers = intset_new()};
    if (encoding == SET_LISTPACK)
        return (struct set){SET_LISTPACK, .pack = listpack_new()};
    struct dict *table = mem_alloc(sizeof *table);
    *table = (struct dict){.type = &members};
    dict_reserve(table, expected);
    return (struct set){SET_TABLE, .table = table};
}

/* `encoding` is not SET_INTSET. */
static struct set copy_in(struct set set, enum set_encoding encoding)
{
    struct set copy = new_in(encoding, set_count(set));
    struct set_iterator members = set_iterate(set);
    for (struct element member; set_next(&members, &member);) {
        if (encoding == SET_LISTPACK)
            copy.pack = listpack_append(copy.pack, member);
        else
            dict_add(copy.table, entry_new(ELEMENT_TEXT(member)));
    }
    set_iterator_end(&members);
    return copy;
}

static void convert(struct set *set, enum set_encoding encoding)
{
    struct set converted = copy_in(*set, encoding);
    set_release(set);
    *set = converted;
}

static bool within(size_t amount, int64_t limit)
{
    return amount <= (uint64_t)limit;
}

static bool fits_intset(size_t count)
{
    return within(count, MIN(set_limits.intset_entries, INT32_MAX / 8));
}

/* Whether a listpack could hold the set's members and `extra` more of `extra_len` bytes. */
static bool fits_listpack(struct set set, size_t extra, size_t extra_len)
{
    size_t count = set_count(set) + extra;
    if (!within(count, set_limits.listpack_entries))
        return false;

    size_t longest = extra_len;
    struct set_iterator members = set_iterate(set);
    for (struct element member; set_next(&members, &member);) {
        size_t len = ELEMENT_TEXT(member).len;
        longest = MAX(longest, len);
    }
    set_iterator_end(&members);
    return within(longest, set_limits.listpack_value) &&
           count <= LISTPACK_SAFE_BYTES / (longest + LISTPACK_ENTRY_OVERHEAD);
}

struct set set_new(struct element first, size_t expected)
{
    int64_t integer;
    if (element_to_integer(first, &integer) && fits_intset(expected))
        return new_in(SET_INTSET, expected);
    return new_in(within(expected, set_limits.listpack_entries) ? SET_LISTPACK : SET_TABLE, expected);
}

struct set set_copy(struct set set)
{
    if (set.encoding == SET_INTSET)
        return (struct set){SET_INTSET, .integers = intset_from_bytes(intset_bytes(set.integers))};
    if (set.encoding == SET_LISTPACK)
        return (struct set){SET_LISTPACK, .pack = listpack_copy(set.pack)};
    return copy_in(set, SET_TABLE);
}

void set_release(struct set *set)
{
    if (set->encoding == SET_INTSET) {
        mem_free(set->integers);
    } else if (set->encoding == SET_LISTPACK) {
        listpack_free(set->pack);
    } else {
        dict_clear(set->table);
        mem_free(set->table);
    }
}

bool set_load_intset(struct set *set, struct slice bytes)
{
    if (!intset_is_valid(bytes))
        return false;
    *set = (struct set){SET_INTSET, .integers = intset_from_bytes(bytes)};
    set_expect(set, set_count(*set));
    return true;
}

bool set_load_listpack(struct set *set, struct slice bytes)
{
    struct listpack *pack = listpack_load(bytes);
    if (!pack || !listpack_keys_are_distinct(pack, 1)) {
        listpack_free(pack);
        return false;
    }
    *set = (struct set){SET_LISTPACK, .pack = pack};
    set_expect(set, set_count(*set));
    return true;
}

size_t set_count(struct set set)
{
    if (set.encoding == SET_TABLE)
        return dict_count(set.table);
    return set.encoding == SET_INTSET ? intset_count(set.integers) : listpack_count(set.pack);
}

bool set_contains(struct set set, struct element member)
{
    if (set.encoding == SET_TABLE)
        return dict_get(set.table, ELEMENT_TEXT(member)) != NULL;
    if (set.encoding == SET_LISTPACK)
        return listpack_find(set.pack, member, 1) != 0;
    int64_t integer;
    return element_to_integer(member, &integer) && intset_contains(set.integers, integer);
}

void set_expect(struct set *set, size_t count)
{
    if (set->encoding == SET_TABLE ||
        (set->encoding == SET_INTSET ? fits_intset(count) : within(count, set_limits.listpack_entries)))
        return;
    convert(set, SET_TABLE);
    dict_reserve(set->table, count);
}

static bool add_to_table(struct dict *table, struct slice member)
{
    uint64_t hash = hash_bytes(member);
    if (dict_find(table, member, hash))
        return false;
    dict_insert(table, entry_new(member), hash);
    return true;
}

bool set_add(struct set *set, struct element member)
{
    int64_t integer;
    if (set->encoding == SET_INTSET && element_to_integer(member, &integer)) {
        if (!intset_add(&set->integers, integer))
            return false;
        set_expect(set, set_count(*set));
        return true;
    }

    struct slice text = ELEMENT_TEXT(member);
    if (set->encoding == SET_INTSET)
        convert(set, fits_listpack(*set, 1, text.len) ? SET_LISTPACK : SET_TABLE);
    if (set->encoding == SET_LISTPACK) {
        if (listpack_find(set->pack, member, 1))
            return false;
        if (within(set_count(*set) + 1, set_limits.listpack_entries) &&
            within(text.len, set_limits.listpack_value) &&
            listpack_has_room(set->pack, text.len + LISTPACK_ENTRY_OVERHEAD)) {
            set->pack = listpack_append(set->pack, member);
            return true;
        }
        convert(set, SET_TABLE);
    }
    return add_to_table(set->table, text);
}

bool set_remove(struct set *set, struct element member)
{
    if (set->encoding == SET_TABLE)
        return dict_delete(set->table, ELEMENT_TEXT(member));
    if (set->encoding == SET_INTSET) {
        int64_t integer;
        return element_to_integer(member, &integer) && intset_remove(&set->integers, integer);
    }
    size_t at = listpack_find(set->pack, member, 1);
    if (at)
        set->pack = listpack_delete(set->pack, at, 1);
    return at != 0;
}

static void pop_one(struct set *set, struct rng *rng, void (*visit)(struct element member, void *context),
                    void *context)
{
    if (set->encoding == SET_LISTPACK) {
        size_t at = listpack_seek(set->pack, (size_t)rng_below(rng, set_count(*set)));
        visit(listpack_get(set->pack, at), context);
        set->pack = listpack_delete(set->pack, at, 1);
        return;
    }
    struct element member =
        set->encoding == SET_TABLE
            ? element_of_text(set_entry_member(dict_random(set->table, rng)))
            : element_of_integer(intset_at(set->integers, (size_t)rng_below(rng, set_count(*set))));
    visit(member, context);
    set_remove(set, member);
}

void set_pop(struct set *set, uint64_t count, struct rng *rng,
             void (*visit)(struct element member, void *context), void *context)
{
    count = MIN(count, set_count(*set));
    for (uint64_t i = 0; i < count; i++)
        pop_one(set, rng, visit, context);

    /* Redis builds a new set from a small remainder, which OBJECT ENCODING shows. */
    size_t left = set_count(*set);
    if (set->encoding == SET_TABLE && left > 0 && left * 5 <= count && fits_listpack(*set, 0, 0))
        convert(set, SET_LISTPACK);
}

struct picks {
    struct set set;
    bool (*visit)(struct element member, void *context);
    void *context;
};

static bool pick_compact(size_t place, void *context)
{
    const struct picks *picks = context;
    struct set set = picks->set;
    return picks->visit(set.encoding == SET_INTSET ? element_of_integer(intset_at(set.integers, place))
                                                   : listpack_get(set.pack, place),
                        picks->context);
}

static bool pick_entry(void *entry, void *context)
{
    const struct picks *picks = context;
    return picks->visit(element_of_text(set_entry_member(entry)), picks->context);
}

void set_sample(struct set set, struct sample sample, bool (*visit)(struct element member, void *context),
                void *context)
{
    struct picks picks = {set, visit, context};
    if (set.encoding == SET_INTSET)
        sample_indexes(set_count(set), sample, pick_compact, &picks);
    else if (set.encoding == SET_LISTPACK)
        sample_listpack(set.pack, 1, sample, pick_compact, &picks);
    else
        sample_dict(set.table, sample, pick_entry, &picks);
}

struct set_iterator set_iterate(struct set set)
{
    if (set.encoding == SET_TABLE)
        return (struct set_iterator){.set = set, .entries = dict_iterate(set.table)};
    return (struct set_iterator){.set = set, .at = set.encoding == SET_LISTPACK ? LISTPACK_START : 0};
}

bool set_next(struct set_iterator *iterator, struct element *member)
{
    struct set set = iterator->set;
    if (set.encoding == SET_TABLE) {
        const void *entry = dict_next(&iterator->entries);
        if (!entry)
            return false;
        *member = element_of_text(set_entry_member(entry));
    } else if (set.encoding == SET_LISTPACK) {
        if (iterator->at == listpack_end(set.pack))
            return false;
        *member = listpack_read(set.pack, &iterator->at);
    } else {
        if (iterator->at == intset_count(set.integers))
            return false;
        *member = element_of_integer(intset_at(set.integers, iterator->at++));
    }
    return true;
}

void set_iterator_end(struct set_iterator *iterator)
{
    if (iterator->set.encoding == SET_TABLE)
        dict_iterator_end(&iterator->entries);
}

size_t set_memory(struct set set, size_t samples)
{
    if (set.encoding != SET_TABLE)
        return set.encoding == SET_INTSET ? mem_size(set.integers) : listpack_memory(set.pack);
    return mem_size(set.table) + member_dict_memory(set.table, samples);
}
