/* The settings of a sentinel and of its groups, in tables that the config file, the state file, SENTINEL SET,
 * SENTINEL CONFIG and SENTINEL DEBUG share. */
#pragma once

#include "base/number.h"
#include "sentinel/model.h"

enum tunable_kind { TUNABLE_NUMBER, TUNABLE_FLAG, TUNABLE_TEXT, TUNABLE_HOST };

enum {
    TUNABLE_SECRET = 1 << 0,
    TUNABLE_CREDENTIAL = 1 << 1, /* connections are made again when it changes */
    TUNABLE_SCRIPT = 1 << 2,
    TUNABLE_FILE_ONLY = 1 << 3,
};

struct tunable {
    const char *name;
    enum tunable_kind kind;
    size_t offset;
    int64_t min, max;
    unsigned flags;
};

/* Each ends with a NULL name. The `owner` below is a watch_settings, a sentinel_settings or a timing. */
extern const struct tunable group_tunables[], sentinel_tunables[], timing_tunables[];

const struct tunable *tunable_find(const struct tunable *table, struct slice name);
bool tunable_accepts(const struct tunable *tunable, struct slice value);
/* The value must be acceptable. An empty text unsets. */
void tunable_set(const struct tunable *tunable, void *owner, struct slice value);
/* Valid until the setting or `storage` changes. */
struct slice tunable_get(const struct tunable *tunable, const void *owner, char storage[NUMBER_TEXT_SIZE]);

/* The name under which the group's nodes know a command. */
const char *settings_command_name(const struct watch_settings *settings, const char *name);
bool settings_is_command_name(struct slice name);
/* Renaming a command to itself removes the entry. Fails if either name is empty or holds a NUL. */
bool settings_rename_command(struct watch_settings *settings, struct slice name, struct slice replacement);
