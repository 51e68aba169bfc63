#include "persist/settings.h"

#include "config/option.h"
#include "persist/rdb_format.h"
#include "service/module.h"
#include "store/access.h"
#include "store/eviction.h"

#include <time.h>

struct rdb_settings rdb_settings;

enum access_kept rdb_access_kept(void)
{
    if (access_counts_frequency())
        return ACCESS_KEPT_FREQUENCY;
    return strstr(eviction_policy_name(), "lru") ? ACCESS_KEPT_IDLE_TIME : ACCESS_KEPT_NOT;
}

void delay_for_key(int64_t delay)
{
    static int64_t keys;
    if (delay < 0)
        delay = ++keys % -delay == 0;
    if (delay)
        nanosleep(&(struct timespec){delay / 1000000, delay % 1000000 * 1000}, NULL);
}

static const struct option options[] = {
    {"rdb-version", .kind = OPTION_INTEGER, .number = &rdb_settings.version, .min = RDB_VERSION_ZIPLISTS,
     .max = RDB_VERSION_NEWEST, .initial = "11",
     .help = "The version of RDB files and DUMP payloads; 11 becomes 12 when a hash field has an expiry."},
    {"rdbcompression", .kind = OPTION_BOOL, .flag = &rdb_settings.compression, .initial = "yes",
     .help = "Compresses long strings in RDB files and DUMP payloads."},
    {"rdbchecksum", .kind = OPTION_BOOL, .flags = OPTION_IMMUTABLE, .flag = &rdb_settings.checksum,
     .initial = "yes", .help = "Writes and verifies the checksum of RDB files."},
    {"rdb-key-save-delay", .kind = OPTION_INTEGER, .flags = OPTION_HIDDEN,
     .number = &rdb_settings.key_save_delay, .min = INT32_MIN, .max = INT32_MAX, .initial = "0",
     .help = "For tests: microseconds to wait after saving each key."},
    {"key-load-delay", .kind = OPTION_INTEGER, .flags = OPTION_HIDDEN, .number = &rdb_settings.key_load_delay,
     .min = INT32_MIN, .max = INT32_MAX, .initial = "0",
     .help = "For tests: microseconds to wait after loading each key or command."},
    {"replica-ignore-disk-write-errors", .kind = OPTION_IGNORED, .initial = "yes",
     .help = "a replica whose disk fails always goes on applying its primary's writes"},
    {"aof-disable-auto-gc", .kind = OPTION_IGNORED, .flags = OPTION_HIDDEN, .initial = "no",
     .help = "Redoubt always removes the files that a rewrite has replaced"},
    {0},
};

MODULE(rdb_settings, .daemons = DAEMON_SERVER, .stage = STAGE_PERSIST, .options = options)
