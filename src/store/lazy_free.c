#include "store/lazy_free.h"

#include "base/mem.h"
#include "config/option.h"
#include "event/jobs.h"
#include "service/info.h"
#include "service/module.h"
#include "store/value.h"

#include <stdatomic.h>

/* Handing a value to another thread costs about as much as freeing this many blocks. */
enum { WORTH_A_JOB = 64 };

static bool lazy[] = {[REMOVAL_UNLINK] = true, [REMOVAL_EVICTED] = false};
static bool lazy_flush;
static atomic_size_t pending, freed;

size_t lazy_free_pending(void)
{
    return pending;
}

static void free_record_job(void *record)
{
    record_free(record);
    freed++;
    pending--;
}

void lazy_free_record(struct record *record, enum removal why)
{
    if (record_is_embedded(record) || !lazy[why] ||
        value_ops_of(record)->allocations(record) <= WORTH_A_JOB) {
        record_free(record);
        return;
    }
    pending++;
    jobs_submit(LANE_FREE, free_record_job, NULL, record);
}

static void clear(struct db *db)
{
    dict_clear(&db->expiring);
    dict_clear(&db->parts_expiring);
    dict_clear(&db->keys);
}

static void free_keys_job(void *context)
{
    struct db *db = context;
    size_t count = dict_count(&db->keys);
    clear(db);
    mem_free(db);
    freed += count;
    pending -= count;
}

void lazy_free_keys(struct db *db, enum flush_mode mode)
{
    if (dict_count(&db->keys) && (mode == FLUSH_IN_BACKGROUND || (mode == FLUSH_DEFAULT && lazy_flush))) {
        struct db *detached = mem_alloc(sizeof *detached);
        *detached = *db;
        pending += dict_count(&db->keys);
        jobs_submit(LANE_FREE, free_keys_job, NULL, detached);
    } else {
        clear(db);
    }
}

static void write_info(struct buffer *out)
{
    info_count(out, "lazyfree_pending_objects", pending);
    info_count(out, "lazyfreed_objects", freed);
}

static void reset_stats(void)
{
    freed = 0;
}

static const struct info_part info[] = {{"memory", write_info}, {0}};

static const struct option options[] = {
    {"lazyfree-lazy-eviction", .kind = OPTION_BOOL, .flag = &lazy[REMOVAL_EVICTED], .initial = "no",
     .help = "Frees large evicted values in the background."},
    {"lazyfree-lazy-expire", .kind = OPTION_BOOL, .flag = &lazy[REMOVAL_EXPIRED], .initial = "yes",
     .help = "Frees large expired values in the background."},
    {"lazyfree-lazy-server-del", .kind = OPTION_BOOL, .flag = &lazy[REMOVAL_IMPLIED], .initial = "yes",
     .help = "Frees large overwritten values in the background."},
    {"lazyfree-lazy-user-del", .kind = OPTION_BOOL, .flag = &lazy[REMOVAL_DEL], .initial = "no",
     .help = "Makes DEL behave as UNLINK."},
    {"lazyfree-lazy-user-flush", .kind = OPTION_BOOL, .flag = &lazy_flush, .initial = "no",
     .help = "Makes ASYNC the default of FLUSHDB and FLUSHALL."},
    {0},
};

MODULE(lazy_free, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .info = info,
       .reset_stats = reset_stats)
