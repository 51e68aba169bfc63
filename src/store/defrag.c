#include "store/defrag.h"

#include "base/clock.h"
#include "base/mem.h"
#include "config/option.h"
#include "service/info.h"
#include "service/module.h"
#include "store/keyspace.h"

enum {
    SLICE_US = 1000,
    KEYS_BETWEEN_CLOCK_READS = 256,
    MOST_KEYS_IN_A_HURRY = 2048,
    HURRY_TOLERATED_BYTES = 1 << 20,
    HURRY_TOLERATED_SHARE = 50
};

static bool enabled, in_pass;
static int64_t ignored_bytes, ignored_percent;
static size_t db_index, visited;
static uint64_t cursor, moved, left_in_place;
/* What the last pass could not win back. Another pass is pointless until there is more than that. */
static size_t stubborn_waste;

static size_t waste(void)
{
    size_t active = mem_active(), used = mem_used();
    return active > used ? active - used : 0;
}

static bool has_work(size_t tolerated_bytes)
{
    if (!enabled || keyspace_is_shared_with_child())
        return false;
    if (!in_pass) {
        size_t now = waste();
        stubborn_waste = MIN(stubborn_waste, now);
        in_pass = now - stubborn_waste > tolerated_bytes;
    }
    return in_pass;
}

static bool is_worth_moving(const void *block)
{
    bool worth_it = mem_is_worth_moving(block);
    ++*(worth_it ? &moved : &left_in_place);
    return worth_it;
}

static void move_payload(struct record *record)
{
    char *payload = record_payload(record);
    bool is_one_block = record->encoding == ENCODING_LISTPACK || record->encoding == ENCODING_LISTPACK_EX ||
                        record->encoding == ENCODING_INTSET;
    if (record->encoding == ENCODING_RAW && is_worth_moving(sds_allocation(payload))) {
        record_set_payload(record, ENCODING_RAW, sds_new(sds_slice(payload)));
        sds_free(payload);
    } else if (is_one_block && is_worth_moving(payload)) {
        record_set_payload(record, record->encoding,
                           memcpy(mem_alloc(mem_size(payload)), payload, mem_size(payload)));
        mem_free(payload);
    }
}

static void visit(void *entry, void *db)
{
    struct record *record = entry;
    visited++;
    if (!record_is_embedded(record))
        move_payload(record);
    if (is_worth_moving(record))
        db_move_record(db, record);
}

static void advance(size_t keys)
{
    for (visited = 0; in_pass && visited < keys; visited++) {
        struct db *db = &keyspace.dbs[db_index];
        cursor = dict_scan(&db->keys, cursor, visit, db);
        if (cursor || ++db_index < keyspace.count)
            continue;
        db_index = 0;
        in_pass = false;
        stubborn_waste = waste();
    }
}

void defrag_hurry(double share)
{
    if (has_work(MAX((size_t)HURRY_TOLERATED_BYTES, mem_used() / HURRY_TOLERATED_SHARE)))
        advance(1 + (size_t)MIN(share * (double)keyspace_key_count(&keyspace), MOST_KEYS_IN_A_HURRY));
}

static bool work(void)
{
    int64_t deadline_us = clock_read_monotonic_us() + SLICE_US;
    while (has_work(MAX((size_t)ignored_bytes, mem_used() / 100 * (size_t)ignored_percent))) {
        advance(KEYS_BETWEEN_CLOCK_READS);
        if (clock_read_monotonic_us() >= deadline_us)
            return true;
    }
    return false;
}

static void write_state(struct buffer *out)
{
    info_number(out, "active_defrag_running", in_pass && enabled);
}

static void write_stats(struct buffer *out)
{
    info_count(out, "active_defrag_hits", moved);
    info_count(out, "active_defrag_misses", left_in_place);
}

static void reset_stats(void)
{
    moved = left_in_place = 0;
}

static const struct info_part info[] = {{"memory", write_state}, {"stats", write_stats}, {0}};

static const struct option options[] = {
    {"activedefrag", .kind = OPTION_BOOL, .flag = &enabled, .initial = "yes",
     .help = "Moves keys out of sparse pages, so that the pages can be given back."},
    {"active-defrag-ignore-bytes", .kind = OPTION_MEMORY, .number = &ignored_bytes, .min = 1,
     .max = INT64_MAX, .initial = "8mb", .help = "The waste that it takes to start defragmenting."},
    {"active-defrag-threshold-lower", .kind = OPTION_INTEGER, .number = &ignored_percent, .max = 1000,
     .initial = "10", .help = "The same, as a percentage of the memory in use."},
    {0},
};

MODULE(defrag, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .info = info, .work = work,
       .reset_stats = reset_stats)
