/* Each eviction samples a few keys into a pool of the best candidates seen lately, and takes the best. */
#include "store/eviction.h"

#include "config/option.h"
#include "service/module.h"
#include "store/access.h"
#include "store/keyspace.h"

enum { POOL_SIZE = 32, MOST_SAMPLES = 64 };

enum ranking { BY_IDLE_TIME, BY_FREQUENCY, BY_EXPIRY, AT_RANDOM, NEVER };

static const char *const policy_names[] = {"volatile-lru",    "volatile-lfu", "volatile-ttl",
                                           "volatile-random", "allkeys-lru",  "allkeys-lfu",
                                           "allkeys-random",  "noeviction",   NULL};

static const struct {
    bool all_keys;
    enum ranking ranking;
} policies[] = {{false, BY_IDLE_TIME}, {false, BY_FREQUENCY}, {false, BY_EXPIRY}, {false, AT_RANDOM},
                {true, BY_IDLE_TIME},  {true, BY_FREQUENCY},  {true, AT_RANDOM},  {false, NEVER}};

/* The record may be gone by now, so it is looked up by address before it is read. */
struct candidate {
    uint64_t score, hash;
    const struct record *record;
    struct db *db;
};

static int policy;
static int64_t samples;
static struct candidate pool[POOL_SIZE]; /* the best last */
static size_t pool_count;

const char *eviction_policy_name(void)
{
    return policy_names[policy];
}

static struct dict *eligible_keys(struct db *db)
{
    return policies[policy].all_keys ? &db->keys : &db->expiring;
}

/* The higher, the sooner it goes. */
static uint64_t score_of(const struct record *record)
{
    switch (policies[policy].ranking) {
    case BY_IDLE_TIME:
        return (uint64_t)access_idle_seconds(record);
    case BY_FREQUENCY:
        return UINT8_MAX - access_frequency(record);
    default:
        return (uint64_t)INT64_MAX - (uint64_t)record_expiry(record);
    }
}

static void offer(struct db *db, const struct record *record)
{
    uint64_t score = score_of(record);
    if (pool_count == POOL_SIZE) {
        if (score <= pool[0].score)
            return;
        memmove(pool, pool + 1, --pool_count * sizeof *pool);
    }
    size_t place = pool_count++;
    for (; place && pool[place - 1].score > score; place--)
        pool[place] = pool[place - 1];
    pool[place] = (struct candidate){score, hash_bytes(record_key(record)), record, db};
}

/* Every eligible key is as likely as any other to have its database picked. */
static struct db *pick_db(void)
{
    size_t total = 0;
    for (size_t i = 0; i < keyspace.count; i++)
        total += dict_count(eligible_keys(&keyspace.dbs[i]));
    if (total == 0)
        return NULL;
    struct db *db = keyspace.dbs;
    for (uint64_t pick = rng_below(rng_shared(), total); pick >= dict_count(eligible_keys(db)); db++)
        pick -= dict_count(eligible_keys(db));
    return db;
}

static void sample_into_pool(struct db *db)
{
    void *records[MOST_SAMPLES];
    size_t count = dict_sample(eligible_keys(db), rng_shared(), records, (size_t)MIN(samples, MOST_SAMPLES));
    for (size_t i = 0; i < count; i++)
        PREFETCH(records[i]);
    for (size_t i = 0; i < count; i++)
        offer(db, records[i]);
}

static bool still_deserves_it(const struct candidate *candidate)
{
    return dict_holds(&candidate->db->keys, candidate->record, candidate->hash) &&
           (policies[policy].all_keys || candidate->record->expires) &&
           score_of(candidate->record) >= candidate->score;
}

static struct candidate choose(struct db *db)
{
    if (policies[policy].ranking == AT_RANDOM)
        return (struct candidate){.record = dict_random(eligible_keys(db), rng_shared()), .db = db};
    for (;;) {
        sample_into_pool(db);
        while (pool_count)
            if (still_deserves_it(&pool[--pool_count]))
                return pool[pool_count];
    }
}

bool eviction_remove_one(void)
{
    struct db *db = policies[policy].ranking == NEVER ? NULL : pick_db();
    if (!db)
        return false;
    struct candidate chosen = choose(db);
    db_discard(chosen.db, chosen.record, REMOVAL_EVICTED);
    feed_commit();
    return true;
}

static bool apply_policy(struct error *error)
{
    (void)error;
    pool_count = 0;
    access_count_frequency(policies[policy].ranking == BY_FREQUENCY);
    return true;
}

static const struct option options[] = {
    {"maxmemory-policy", .kind = OPTION_CHOICE, .choice = &policy, .choices = policy_names,
     .initial = "noeviction", .apply = apply_policy, .help = "Which keys are evicted at maxmemory."},
    {"maxmemory-samples", .kind = OPTION_INTEGER, .number = &samples, .min = 1, .max = INT32_MAX,
     .initial = "5", .help = "How many keys each eviction looks at, up to 64."},
    {0},
};

MODULE(eviction, .daemons = DAEMON_SERVER, .stage = STAGE_STORE, .options = options, .start = apply_policy)
