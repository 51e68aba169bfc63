#include "store/defrag.h"

#include "base/clock.h"
#include "base/list.h"
#include "config/option.h"
#include "ds/relocate.h"
#include "service/info.h"
#include "service/module.h"
#include "store/keyspace.h"
#include "store/value.h"

/* Effort counts the blocks that were looked at, and the bytes that were copied in units of this size. */
enum {
    BYTES_PER_EFFORT = 4096,
    SLICE_US = 1000,
    EFFORT_BETWEEN_CLOCK_READS = 256,
    MOST_EFFORT_IN_A_HURRY = 2048,
    HURRY_TOLERATED_BYTES = 1 << 20,
    HURRY_TOLERATED_SHARE = 50
};

/* A large value whose walk has begun. It is found again by name, since commands run between the steps. */
struct unfinished {
    struct list_link link;
    struct db *db;
    sds name;
    struct relocation relocation;
    bool moved_some;
};

static bool enabled;
static int64_t ignored_bytes, ignored_percent;

static struct pass {
    bool running;
    int64_t started_ms;
    size_t db_index;
    uint64_t cursor;
    struct linked_list unfinished;
} pass;

static struct counts {
    uint64_t blocks_moved, blocks_left, keys_moved, keys_left, past_passes_ms;
} counts;

static size_t effort;
/* What the last pass could not win back. Another pass is pointless until there is more than that. */
static size_t stubborn_waste;

static size_t waste(void)
{
    size_t active = mem_active(), used = mem_used();
    return active > used ? active - used : 0;
}

static uint64_t pass_ms(void)
{
    return pass.running ? (uint64_t)(clock_monotonic_ms() - pass.started_ms) : 0;
}

static void count_key(bool moved_some)
{
    ++*(moved_some ? &counts.keys_moved : &counts.keys_left);
}

static void finish_value(struct unfinished *value)
{
    count_key(value->moved_some);
    list_unlink(&pass.unfinished, &value->link);
    sds_free(value->name);
    mem_free(value);
}

static void end_pass(void)
{
    LIST_FOR_EACH (link, &pass.unfinished)
        finish_value(CONTAINER_OF(link, struct unfinished, link));
    counts.past_passes_ms += pass_ms();
    pass = (struct pass){0};
}

static bool has_work(size_t tolerated_bytes)
{
    if (!enabled && pass.running)
        end_pass();
    if (!enabled || keyspace_is_shared_with_child())
        return false;
    if (!pass.running) {
        size_t now = waste();
        stubborn_waste = MIN(stubborn_waste, now);
        pass.running = now - stubborn_waste > tolerated_bytes;
        pass.started_ms = clock_monotonic_ms();
    }
    return pass.running;
}

static bool is_worth_moving(const void *block)
{
    bool worth_it = mem_is_worth_moving(block);
    ++*(worth_it ? &counts.blocks_moved : &counts.blocks_left);
    effort += 1 + (worth_it ? mem_size(block) / BYTES_PER_EFFORT : 0);
    return worth_it;
}

static void move_payload(struct record *record)
{
    char *payload = record_payload(record);
    if (record->encoding != ENCODING_RAW) {
        record_set_payload(record, record->encoding, relocate_if(is_worth_moving, payload));
    } else if (is_worth_moving(sds_allocation(payload))) {
        record_set_payload(record, ENCODING_RAW, sds_new(sds_slice(payload)));
        sds_free(payload);
    }
}

/* Returns whether more remain. */
static bool move_some_parts(struct record *record, struct relocation *relocation)
{
    const struct value_ops *ops = value_ops_of(record);
    return ops->relocate_parts && ops->relocate_parts(record, relocation);
}

static void visit(void *entry, void *db)
{
    struct record *record = entry;
    uint64_t moved_before = counts.blocks_moved;
    struct relocation relocation = {.wanted = is_worth_moving};
    struct unfinished *value = NULL;
    if (!record_is_embedded(record))
        move_payload(record);
    if (move_some_parts(record, &relocation)) {
        value = mem_alloc(sizeof *value);
        *value = (struct unfinished){.db = db, .name = sds_new(record_key(record)), .relocation = relocation};
        list_link_tail(&pass.unfinished, &value->link);
    }
    if (is_worth_moving(record))
        db_move_record(db, record);

    if (value)
        value->moved_some = counts.blocks_moved != moved_before;
    else
        count_key(counts.blocks_moved != moved_before);
}

static void go_on_with(struct unfinished *value, size_t most_effort)
{
    struct record *record = dict_get(&value->db->keys, sds_slice(value->name));
    uint64_t moved_before = counts.blocks_moved;
    bool more = record != NULL;
    for (; more && effort < most_effort; effort++)
        more = move_some_parts(record, &value->relocation);
    value->moved_some |= counts.blocks_moved != moved_before;
    if (!more)
        finish_value(value);
}

static void advance(size_t most_effort)
{
    for (effort = 0; pass.running && effort < most_effort; effort++) {
        if (pass.unfinished.head) {
            go_on_with(CONTAINER_OF(pass.unfinished.head, struct unfinished, link), most_effort);
        } else if (pass.db_index < keyspace.count) {
            struct db *db = &keyspace.dbs[pass.db_index];
            pass.cursor = dict_scan(&db->keys, pass.cursor, visit, db);
            pass.db_index += pass.cursor == 0;
        } else {
            end_pass();
            stubborn_waste = waste();
        }
    }
}

void defrag_hurry(double share)
{
    if (has_work(MAX((size_t)HURRY_TOLERATED_BYTES, mem_used() / HURRY_TOLERATED_SHARE)))
        advance(1 + (size_t)MIN(share * (double)keyspace_key_count(&keyspace), MOST_EFFORT_IN_A_HURRY));
}

static bool work(void)
{
    int64_t deadline_us = clock_read_monotonic_us() + SLICE_US;
    while (has_work(MAX((size_t)ignored_bytes, mem_used() / 100 * (size_t)ignored_percent))) {
        advance(EFFORT_BETWEEN_CLOCK_READS);
        if (clock_read_monotonic_us() >= deadline_us)
            return true;
    }
    return false;
}

static void write_state(struct buffer *out)
{
    info_number(out, "active_defrag_running", pass.running && enabled);
}

static void write_stats(struct buffer *out)
{
    info_count(out, "active_defrag_hits", counts.blocks_moved);
    info_count(out, "active_defrag_misses", counts.blocks_left);
    info_count(out, "active_defrag_key_hits", counts.keys_moved);
    info_count(out, "active_defrag_key_misses", counts.keys_left);
    info_count(out, "total_active_defrag_time", counts.past_passes_ms + pass_ms());
    info_count(out, "current_active_defrag_time", pass_ms());
}

static void reset_stats(void)
{
    counts = (struct counts){0};
    pass.started_ms = clock_monotonic_ms();
}

static const struct info_part info[] = {{"memory", write_state}, {"stats", write_stats}, {0}};

static const struct option options[] = {
    {"activedefrag", .kind = OPTION_BOOL, .flag = &enabled, .initial = "yes",
     .help = "Moves keys and values out of sparse pages, so that the pages can be given back."},
    {"active-defrag-ignore-bytes", .kind = OPTION_MEMORY, .number = &ignored_bytes, .min = 1,
     .max = INT64_MAX, .initial = "8mb", .help = "The waste that it takes to start defragmenting."},
    {"active-defrag-threshold-lower", .kind = OPTION_INTEGER, .number = &ignored_percent, .max = 1000,
     .initial = "10", .help = "The same, as a percentage of the memory in use."},
    {0},
};

MODULE(defrag, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .info = info, .work = work,
       .reset_stats = reset_stats)
