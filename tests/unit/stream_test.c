#include "store/stream_group.h"

#include "base/mem.h"
#include "support/unit.h"
#include "unit/relocating.h"

/* The model: entry n has the ID id_of(n) and the pairs of pairs_of(n), and is live or not. */
enum { MOST_ENTRIES = 600, MOST_FIELDS = 30 };

struct model {
    bool live[MOST_ENTRIES];
    size_t added;
    size_t length;
};

static struct stream_id id_of(size_t n)
{
    return (struct stream_id){1 + n / 3 * 1000, n % 3 * (UINT64_MAX / 2)};
}

static size_t pairs_of(size_t n, struct slice pairs[2 * MOST_FIELDS])
{
    static const char *const words[] = {"a", "17", "", "-5000", "a rather longer word"};
    size_t field_count = n % 11 ? 2 : MOST_FIELDS;
    for (size_t i = 0; i < field_count; i++) {
        pairs[2 * i] = slice_of(words[(i + (n % 7 == 0)) % COUNT_OF(words)]);
        pairs[2 * i + 1] = slice_of(words[(i + n) % COUNT_OF(words)]);
    }
    return field_count;
}

static void append_next(struct stream *stream, struct model *model, int64_t node_entries)
{
    struct slice pairs[2 * MOST_FIELDS];
    size_t field_count = pairs_of(model->added, pairs);
    stream_append(stream, id_of(model->added), pairs, field_count,
                  (struct stream_node_limits){.bytes = 4096, .entries = node_entries});
    model->live[model->added++] = true;
    model->length++;
}

static void check_entry(size_t n, struct stream_entry *entry)
{
    struct slice pairs[2 * MOST_FIELDS];
    CHECK(stream_id_equal(id_of(n), entry->id));
    CHECK_INT(pairs_of(n, pairs), entry->field_count);
    for (size_t i = 0; i < entry->field_count; i++) {
        struct element field;
        struct element value;
        stream_entry_read(entry, &field, &value);
        CHECK_SLICE(pairs[2 * i], ELEMENT_TEXT(field));
        CHECK_SLICE(pairs[2 * i + 1], ELEMENT_TEXT(value));
    }
}

static void check_range(const struct stream *stream, const struct model *model, size_t low, size_t high,
                        bool backward)
{
    struct stream_cursor cursor = stream_walk(stream, id_of(low), id_of(high), backward);
    struct stream_entry entry;
    for (size_t i = low; i <= high; i++) {
        size_t n = backward ? high - (i - low) : i;
        if (model->live[n]) {
            CHECK(stream_cursor_next(&cursor, &entry));
            check_entry(n, &entry);
        }
    }
    CHECK(!stream_cursor_next(&cursor, &entry));
}

static void trim_both(struct stream *stream, struct model *model, const struct stream_trim *trim)
{
    uint64_t removed = stream_trim(stream, trim);
    for (size_t n = 0; n < model->added; n++) {
        if (!model->live[n])
            continue;
        bool unwanted = model->length > trim->max_length || stream_id_less(id_of(n), trim->min_id);
        if (removed == 0) {
            CHECK(!unwanted || trim->whole_nodes_only);
            return;
        }
        CHECK(unwanted);
        model->live[n] = false;
        model->length--;
        removed--;
    }
    CHECK_INT(0, removed);
}

static struct stream *reloaded(const struct stream *stream)
{
    struct stream *loaded = stream_new();
    struct error error;
    for (const struct stream_node *node = NULL; (node = stream_node_next(stream, node));)
        CHECK(stream_load_node(loaded, STREAM_KEY(node->base), listpack_slice(node->pack), &error));
    loaded->last_id = stream->last_id;
    CHECK(stream_finish_load(loaded, STREAM_FORM_PLAIN, stream->length, &error));
    CHECK(stream_id_equal(stream->first_id, loaded->first_id));
    return loaded;
}

static void random_change(struct stream *stream, struct model *model, struct rng *rng, int64_t node_entries)
{
    uint64_t choice = rng_below(rng, 100);
    size_t n = model->added - rng_below(rng, MIN(model->added, 40U) + 1);
    struct stream_trim trim = {.max_length = UINT64_MAX, .whole_nodes_only = choice % 2};
    if (choice < 55) {
        append_next(stream, model, node_entries);
    } else if (choice < 96) {
        CHECK(stream_delete(stream, id_of(n)) == model->live[n]);
        model->length -= model->live[n];
        model->live[n] = false;
    } else {
        if (choice < 98)
            trim.max_length = rng_below(rng, 60);
        else
            trim.min_id = id_of(n);
        trim_both(stream, model, &trim);
    }
}

TEST(agrees_with_an_array)
{
    struct rng rng = unit_rng();
    size_t used = mem_used();
    for (int64_t node_entries = 0; node_entries < 12; node_entries++) {
        struct stream *stream = stream_new();
        struct model model = {0};
        struct relocation relocation = {every_block};
        while (model.added < MOST_ENTRIES) {
            random_change(stream, &model, &rng, node_entries);
            restart_unless(stream_relocate(stream, &relocation), &relocation);
            CHECK_INT(model.length, stream->length);
            size_t low = rng_below(&rng, MOST_ENTRIES);
            check_range(stream, &model, low, rng_below(&rng, MOST_ENTRIES), low % 2);
            if (low % 16 == 0) {
                struct stream *successor = low % 32 ? stream_copy(stream) : reloaded(stream);
                stream_free(stream);
                stream = successor;
            }
        }
        CHECK_INT(mem_used() - used, stream_memory(stream));
        stream_free(stream);
    }
}

/* A node that passes the checks must be safe to read both ways and to empty. */
static bool loads_and_works(struct slice key, struct slice bytes)
{
    struct stream *stream = stream_new();
    struct error error;
    bool loaded = stream_load_node(stream, key, bytes, &error);
    struct stream_entry entry;
    while (stream_last_entry(stream, &entry)) {
        struct element field;
        struct element value;
        for (size_t i = 0; i < entry.field_count; i++)
            stream_entry_read(&entry, &field, &value);
        CHECK(stream_delete(stream, entry.id));
    }
    CHECK_INT(0, stream->length);
    stream_free(stream);
    return loaded;
}

TEST(damaged_nodes_are_refused_or_harmless)
{
    struct rng rng = unit_rng();
    struct stream *stream = stream_new();
    struct model model = {0};
    for (model.added = 1; model.added < 10;)
        append_next(stream, &model, 0);
    stream_delete(stream, id_of(4));

    struct slice original = listpack_slice(stream->tail->pack);
    char *bytes = mem_alloc(original.len);
    unsigned refused = 0;
    for (unsigned round = 0; round < 20000; round++) {
        memcpy(bytes, original.data, original.len);
        for (unsigned i = 0; i <= round % 2; i++) {
            size_t at = rng_below(&rng, original.len);
            bytes[at] = (char)rng_below(&rng, round % 4 ? 8 : 256);
        }
        refused += !loads_and_works(STREAM_KEY(id_of(1)), (struct slice){bytes, original.len});
    }
    CHECK(refused > 10000 && refused < 20000);
    mem_free(bytes);
    stream_free(stream);
}

TEST(loading_refuses_parts_that_disagree)
{
    struct stream *stream = stream_new();
    struct model model = {0};
    while (model.added < 4)
        append_next(stream, &model, 0);
    struct slice pack = listpack_slice(stream->tail->pack);
    struct error error;
    CHECK(!stream_load_node(stream, SLICE("short"), pack, &error));
    CHECK(!stream_load_node(stream, STREAM_KEY(id_of(3)), pack, &error));
    CHECK_TEXT("a stream has nodes out of order", error.text);
    CHECK(!stream_finish_load(stream, STREAM_FORM_COUNTERS, 5, &error));

    struct stream_group *group = stream_group_create(stream, SLICE("g"), id_of(0), 1);
    struct stream_consumer *consumer = stream_consumer_create(group, SLICE("c"), 77);
    CHECK(stream_pending_create(group, id_of(0), 70, 1));
    CHECK(!stream_finish_load(stream, STREAM_FORM_COUNTERS, 4, &error));
    CHECK_TEXT("a consumer group has a pending entry without a consumer", error.text);
    CHECK(!stream_pending_load_owner(group, id_of(1), consumer, &error));
    CHECK(stream_pending_load_owner(group, id_of(0), consumer, &error));
    CHECK(!stream_pending_load_owner(group, id_of(0), consumer, &error));
    CHECK(stream_finish_load(stream, STREAM_FORM_COUNTERS, 4, &error));
    CHECK_INT(77, consumer->active_ms);

    stream->last_id = id_of(2);
    CHECK(!stream_finish_load(stream, STREAM_FORM_COUNTERS, 4, &error));
    CHECK_TEXT("a stream has an entry above its last ID", error.text);
    stream_free(stream);
}
