/* The options that several parts of persistence read. */
#pragma once

#include "base/core.h"

struct rdb_settings {
    int64_t version;
    bool compression, checksum;
    /* Microseconds for each key, to slow a save or a load down in tests. */
    int64_t key_save_delay, key_load_delay;
};
extern struct rdb_settings rdb_settings;

/* A key's access history is saved only while the eviction policy uses it. */
enum access_kept { ACCESS_KEPT_NOT, ACCESS_KEPT_IDLE_TIME, ACCESS_KEPT_FREQUENCY };
enum access_kept rdb_access_kept(void);

/* Waits for one of the two delays. A negative one is 1 microsecond for that many keys. */
void delay_for_key(int64_t delay);
