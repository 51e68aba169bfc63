#include "store/hash.h"

#include "service/module.h"
#include "store/value.h"
#include "support/unit.h"
#include "unit/relocating.h"
#include "unit/sample_elements.h"

enum { FIELDS = 150, LATEST = 40 };

/* The fields are the numbers below FIELDS. */
struct model_field {
    bool exists;
    struct slice value;
    int64_t expiry;
};

static void check_fields(const struct model_field *model, const struct record *hash)
{
    size_t unseen = 0;
    for (size_t i = 0; i < FIELDS; i++)
        unseen += model[i].exists;
    CHECK_INT(unseen, hash_length(hash));
    struct hash_iterator iterator = hash_iterate(hash);
    for (struct hash_item item; hash_next(&iterator, &item); unseen--) {
        int64_t field;
        CHECK(element_to_integer(item.field, &field) && model[field].exists);
        CHECK_SLICE(model[field].value, ELEMENT_TEXT(item.value));
        CHECK_INT(model[field].expiry, item.expiry);
    }
    hash_iterator_end(&iterator);
    CHECK_INT(0, unseen);
}

static void check_expiry_order(const struct model_field *model, const struct record *hash, int64_t time)
{
    size_t before = 0;
    int64_t earliest = NO_EXPIRY;
    for (size_t i = 0; i < FIELDS; i++) {
        if (!model[i].exists || model[i].expiry == NO_EXPIRY)
            continue;
        before += model[i].expiry < time;
        earliest = earliest == NO_EXPIRY ? model[i].expiry : MIN(earliest, model[i].expiry);
    }
    CHECK_INT(earliest, hash_earliest_expiry(hash));
    CHECK_INT(before, hash_count_expiring_before(hash, time));
}

static void change_at_random(struct rng *rng, struct model_field *model, struct record *hash,
                             size_t longest_value)
{
    int64_t number = (int64_t)rng_below(rng, FIELDS);
    struct slice name = NUMBER_SLICE(number), value = sample_text(rng);
    value.len = MIN(value.len, longest_value);
    struct model_field *field = &model[number];
    int64_t expiry = rng_below(rng, 3) ? 1 + (int64_t)rng_below(rng, LATEST) : NO_EXPIRY;
    uint64_t kind = rng_below(rng, 4);
    if (kind == 0) {
        CHECK_INT(field->exists, hash_delete(hash, name));
        field->exists = false;
    } else if (kind == 1 && field->exists) {
        hash_set_expiry(hash, name, expiry);
        field->expiry = expiry;
    } else if (kind == 2) {
        CHECK_INT(!field->exists, hash_set(hash, name, value, HASH_KEEP_EXPIRY));
        *field = (struct model_field){true, value, field->exists ? field->expiry : NO_EXPIRY};
    } else {
        CHECK_INT(!field->exists, hash_set(hash, name, value, expiry));
        *field = (struct model_field){true, value, expiry};
    }
}

TEST(random_changes_match_an_array_through_every_encoding)
{
    modules_setup(DAEMON_SERVER);
    struct rng rng = unit_rng();
    struct model_field model[FIELDS] = {0};
    struct record *hash = hash_new(SLICE("key"), NO_EXPIRY);
    struct relocation relocation = {every_block};
    for (int step = 0; step < 5000; step++) {
        if (step == 2000)
            CHECK_INT(ENCODING_LISTPACK_EX, hash->encoding);
        change_at_random(&rng, model, hash, step < 2000 ? 64 : 300);
        restart_unless(value_ops_of(hash)->relocate_parts(hash, &relocation), &relocation);
        check_expiry_order(model, hash, (int64_t)rng_below(&rng, LATEST + 2));
        if (step % 16 == 0)
            check_fields(model, hash);
    }
    CHECK_INT(ENCODING_HASHTABLE, hash->encoding);
    struct record *copy = record_copy(hash, SLICE("copy"), NO_EXPIRY);
    record_free(hash);
    check_fields(model, copy);
    check_expiry_order(model, copy, LATEST / 2);
    record_free(copy);
}

/* Each character is one entry. */
static struct record *load(const char *entries, bool with_expiries)
{
    struct listpack *pack = listpack_new();
    for (; *entries; entries++)
        pack = listpack_append(pack, element_of_text((struct slice){entries, 1}));
    return hash_from_listpack(SLICE("key"), pack, with_expiries, NO_EXPIRY);
}

TEST(a_listpack_that_is_no_hash_is_refused)
{
    modules_setup(DAEMON_SERVER);
    CHECK(!load("", false));
    CHECK(!load("axb", false));
    CHECK(!load("axay", false));
    CHECK(!load("ax1b", true));
    CHECK(!load("axt", true));
}

TEST(loaded_expiries_may_come_in_any_order)
{
    modules_setup(DAEMON_SERVER);
    struct record *ordered = load("ax3by5cz0", true), *shuffled = load("cz0by5ax3", true);
    CHECK_INT(ENCODING_LISTPACK_EX, ordered->encoding);
    CHECK_INT(3, hash_earliest_expiry(ordered));
    CHECK_INT(3, hash_earliest_expiry(shuffled));
    record_free(ordered);
    record_free(shuffled);
}
