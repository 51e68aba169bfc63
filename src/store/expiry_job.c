/* The periodic job that removes expired keys and fields. It walks each database's index of expiring keys with
 * a scan cursor, a sample at a time, and goes on for as long as the samples are worth it. */
#include "config/option.h"
#include "service/info.h"
#include "service/latency.h"
#include "service/module.h"
#include "store/expiry.h"
#include "store/keyspace.h"
#include "store/value.h"

enum {
    SLICE_US = 1000,
    SAMPLE_KEYS = 48,
    /* One scan step can bring more than was asked for. What does not fit waits for the next pass. */
    SAMPLE_CAPACITY = 256,
    SAMPLE_MOST_STEPS = 400,
    /* At effort 1, a database is left for now once at most this share of a sample was due. */
    TOLERATED_PERCENT = 10,
};

struct sample {
    size_t count;
    struct record *records[SAMPLE_CAPACITY];
};

static int64_t effort;
static size_t next_db;
static double stale_share;
static uint64_t slices_cut_short, spent_us;

static void add_to_sample(void *record, void *context)
{
    struct sample *sample = context;
    PREFETCH(record);
    PREFETCH((char *)record + 32);
    if (sample->count < SAMPLE_CAPACITY)
        sample->records[sample->count++] = record;
}

/* Stops at the end of a pass, so that no record is taken twice. */
static void take_sample(struct dict *index, uint64_t *cursor, struct sample *sample)
{
    sample->count = 0;
    for (unsigned steps = 0; steps < SAMPLE_MOST_STEPS && sample->count < SAMPLE_KEYS; steps++) {
        *cursor = dict_scan(index, *cursor, add_to_sample, sample);
        if (*cursor == 0)
            break;
    }
}

static bool is_worth_going_on(const struct dict *index, size_t due, size_t sampled)
{
    return dict_count(index) &&
           (sampled == 0 || due * 100 > sampled * (size_t)(TOLERATED_PERCENT + 1 - effort));
}

static void average_in(struct db *db, double ttl_ms)
{
    double average = db->average_ttl_ms ? (double)db->average_ttl_ms * 0.98 + ttl_ms * 0.02 : ttl_ms;
    db->average_ttl_ms = average < 0x1p63 ? (int64_t)average : INT64_MAX;
}

/* Returns whether another sample is called for. */
static bool expire_keys(struct db *db)
{
    struct sample sample;
    take_sample(&db->expiring, &db->expiring_cursor, &sample);
    size_t due = 0;
    double ttl_sum_ms = 0;
    for (size_t i = 0; i < sample.count; i++) {
        struct record *record = sample.records[i];
        if (expiry_is_due(record_expiry(record))) {
            dict_prefetch_bucket(&db->keys, hash_bytes(record_key(record)));
            sample.records[due++] = record;
        } else {
            ttl_sum_ms += (double)(record_expiry(record) - clock_unix_ms());
        }
    }
    for (size_t i = 0; i < due; i++) {
        db_discard(db, sample.records[i], REMOVAL_EXPIRED);
        feed_commit();
    }
    if (due < sample.count)
        average_in(db, ttl_sum_ms / (double)(sample.count - due));
    if (sample.count)
        stale_share = stale_share * 0.95 + (double)due / (double)sample.count * 0.05;
    if (!dict_count(&db->expiring))
        db->average_ttl_ms = 0;
    return is_worth_going_on(&db->expiring, due, sample.count);
}

static bool expire_parts_of(struct db *db, struct record *record)
{
    int64_t next = value_next_part_expiry(record);
    if (next == NO_EXPIRY)
        dict_remove(&db->parts_expiring, record, hash_address(record));
    if (!expiry_is_due(next))
        return false;
    db_discard_expired_parts(db, record);
    feed_commit();
    return true;
}

static bool expire_parts(struct db *db, int64_t deadline_us)
{
    struct sample sample;
    take_sample(&db->parts_expiring, &db->parts_cursor, &sample);
    size_t due = 0;
    for (size_t i = 0; i < sample.count; i++) {
        if (!expire_parts_of(db, sample.records[i]))
            continue;
        due++;
        if (clock_read_monotonic_us() >= deadline_us)
            return true;
    }
    return is_worth_going_on(&db->parts_expiring, due, sample.count);
}

/* Returns whether the deadline cut it short. */
static bool expire_in(struct db *db, int64_t deadline_us)
{
    bool keys_left = dict_count(&db->expiring), parts_left = dict_count(&db->parts_expiring);
    while (keys_left || parts_left) {
        keys_left = keys_left && expire_keys(db);
        parts_left = parts_left && expire_parts(db, deadline_us);
        if (clock_read_monotonic_us() >= deadline_us)
            return true;
    }
    return false;
}

static bool expire_slice(void)
{
    if (expiry_state.job_stopped || !expiry_may_remove())
        return false;
    int64_t start_us = clock_read_monotonic_us();
    bool cut_short = false;
    for (size_t i = 0; i < keyspace.count && !cut_short; i++)
        cut_short = expire_in(&keyspace.dbs[next_db++ % keyspace.count], start_us + SLICE_US);
    slices_cut_short += cut_short;
    int64_t elapsed_us = clock_read_monotonic_us() - start_us;
    spent_us += (uint64_t)elapsed_us;
    latency_record("expire-cycle", elapsed_us / 1000);
    return cut_short;
}

static void write_info(struct buffer *out)
{
    info_line(out, "expired_stale_perc:%.2f", stale_share * 100);
    info_count(out, "expired_time_cap_reached_count", slices_cut_short);
    info_count(out, "expire_cycle_cpu_milliseconds", spent_us / 1000);
}

static void reset_stats(void)
{
    stale_share = 0;
    slices_cut_short = spent_us = 0;
}

static const struct info_part info[] = {{"stats", write_info}, {0}};

static const struct option options[] = {
    {"active-expire-effort", .kind = OPTION_INTEGER, .number = &effort, .min = 1, .max = 10, .initial = "1",
     .help = "The higher, the fewer expired keys the periodic job leaves in memory."},
    {0},
};

MODULE(expiry, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .info = info,
       .work = expire_slice, .reset_stats = reset_stats)
