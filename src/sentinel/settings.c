#include "sentinel/settings.h"

#include "base/mem.h"

#define IN_GROUP(field) .offset = offsetof(struct watch_settings, field)
#define IN_SENTINEL(field) .offset = offsetof(struct sentinel_settings, field)
#define PERIOD(field) TUNABLE_NUMBER, .offset = offsetof(struct timing, field), .min = 1, .max = DURATION_MAX

enum { TEXT_MAX_LEN = 4096 };

const struct tunable group_tunables[] = {
    {"quorum", TUNABLE_NUMBER, IN_GROUP(quorum), .min = 1, .max = INT32_MAX},
    {"down-after-milliseconds", TUNABLE_NUMBER, IN_GROUP(down_after), .min = 1, .max = DURATION_MAX},
    {"failover-timeout", TUNABLE_NUMBER, IN_GROUP(failover_timeout), .min = 1, .max = DURATION_MAX},
    {"parallel-syncs", TUNABLE_NUMBER, IN_GROUP(parallel_syncs), .min = 1, .max = INT32_MAX},
    {"master-reboot-down-after-period", TUNABLE_NUMBER, IN_GROUP(reboot_down_after), .max = DURATION_MAX},
    {"notification-script", TUNABLE_TEXT, IN_GROUP(notification_script), .flags = TUNABLE_SCRIPT},
    {"client-reconfig-script", TUNABLE_TEXT, IN_GROUP(reconfig_script), .flags = TUNABLE_SCRIPT},
    {"auth-pass", TUNABLE_TEXT, IN_GROUP(auth_pass), .flags = TUNABLE_SECRET | TUNABLE_CREDENTIAL},
    {"auth-user", TUNABLE_TEXT, IN_GROUP(auth_user), .flags = TUNABLE_CREDENTIAL},
    {0},
};

const struct tunable sentinel_tunables[] = {
    {"resolve-hostnames", TUNABLE_FLAG, IN_SENTINEL(resolve_hostnames)},
    {"announce-hostnames", TUNABLE_FLAG, IN_SENTINEL(announce_hostnames)},
    {"announce-ip", TUNABLE_HOST, IN_SENTINEL(announce_ip)},
    {"announce-port", TUNABLE_NUMBER, IN_SENTINEL(announce_port), .max = UINT16_MAX},
    {"sentinel-user", TUNABLE_TEXT, IN_SENTINEL(user), .flags = TUNABLE_CREDENTIAL},
    {"sentinel-pass", TUNABLE_TEXT, IN_SENTINEL(pass), .flags = TUNABLE_SECRET | TUNABLE_CREDENTIAL},
    {"deny-scripts-reconfig", TUNABLE_FLAG, IN_SENTINEL(deny_scripts_reconfig), .flags = TUNABLE_FILE_ONLY},
    {0},
};

const struct tunable timing_tunables[] = {
    {"INFO-PERIOD", PERIOD(info_period)},
    {"PING-PERIOD", PERIOD(ping_period)},
    {"ASK-PERIOD", PERIOD(ask_period)},
    {"PUBLISH-PERIOD", PERIOD(publish_period)},
    {"DEFAULT-DOWN-AFTER", PERIOD(default_down_after)},
    {"DEFAULT-FAILOVER-TIMEOUT", PERIOD(default_failover_timeout)},
    {"TILT-TRIGGER", PERIOD(tilt_trigger)},
    {"TILT-PERIOD", PERIOD(tilt_period)},
    {"SLAVE-RECONF-TIMEOUT", PERIOD(reconf_timeout)},
    {"MIN-LINK-RECONNECT-PERIOD", PERIOD(link_reconnect_period)},
    {"ELECTION-TIMEOUT", PERIOD(election_timeout)},
    {"SCRIPT-MAX-RUNTIME", PERIOD(script_max_runtime)},
    {"SCRIPT-RETRY-DELAY", PERIOD(script_retry_delay)},
    {0},
};

const struct tunable *tunable_find(const struct tunable *table, struct slice name)
{
    for (; table->name; table++)
        if (slice_is(name, table->name))
            return table;
    return NULL;
}

static bool is_text(struct slice value)
{
    return value.len <= TEXT_MAX_LEN && (value.len == 0 || !memchr(value.data, '\0', value.len));
}

bool tunable_accepts(const struct tunable *tunable, struct slice value)
{
    int64_t number;
    switch (tunable->kind) {
    case TUNABLE_NUMBER:
        return number_parse_int64(value, &number) && number >= tunable->min && number <= tunable->max;
    case TUNABLE_FLAG:
        return slice_is(value, "yes") || slice_is(value, "no");
    case TUNABLE_TEXT:
        return is_text(value);
    case TUNABLE_HOST:
        return value.len == 0 || address_host_is_valid(value);
    }
    return false;
}

void tunable_set(const struct tunable *tunable, void *owner, struct slice value)
{
    void *field = (char *)owner + tunable->offset;
    if (tunable->kind == TUNABLE_NUMBER) {
        number_parse_int64(value, field);
    } else if (tunable->kind == TUNABLE_FLAG) {
        *(bool *)field = slice_is(value, "yes");
    } else {
        mem_free(*(char **)field);
        *(char **)field = value.len ? mem_copy_text(value) : NULL;
    }
}

struct slice tunable_get(const struct tunable *tunable, const void *owner, char storage[NUMBER_TEXT_SIZE])
{
    const void *field = (const char *)owner + tunable->offset;
    if (tunable->kind == TUNABLE_NUMBER)
        return number_format_int64(storage, *(const int64_t *)field);
    if (tunable->kind == TUNABLE_FLAG)
        return slice_of(*(const bool *)field ? "yes" : "no");
    const char *text = *(char *const *)field;
    return slice_of(text ? text : "");
}

const char *settings_command_name(const struct watch_settings *settings, const char *name)
{
    for (size_t i = 0; i < settings->renamed_count; i++)
        if (slice_is(slice_of(name), settings->renamed[i].name))
            return settings->renamed[i].replacement;
    return name;
}

bool settings_is_command_name(struct slice name)
{
    return name.len > 0 && is_text(name);
}

bool settings_rename_command(struct watch_settings *settings, struct slice name, struct slice replacement)
{
    if (!settings_is_command_name(name) || !settings_is_command_name(replacement))
        return false;
    size_t kept = 0;
    for (size_t i = 0; i < settings->renamed_count; i++) {
        struct renamed_command entry = settings->renamed[i];
        if (slice_is(name, entry.name)) {
            mem_free(entry.name);
            mem_free(entry.replacement);
        } else {
            settings->renamed[kept++] = entry;
        }
    }
    settings->renamed_count = kept;
    char *original = mem_copy_text(name);
    if (slice_is(replacement, original)) {
        mem_free(original);
        return true;
    }
    settings->renamed = mem_realloc(settings->renamed, (kept + 1) * sizeof *settings->renamed);
    settings->renamed[settings->renamed_count++] =
        (struct renamed_command){original, mem_copy_text(replacement)};
    return true;
}
