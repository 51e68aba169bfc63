#include "sentinel/saved_state.h"

#include "config/config.h"
#include "sentinel/directives.h"
#include "sentinel/node.h"
#include "sentinel/settings.h"
#include "sentinel/watch.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>

enum { DIGEST_SIZE = 17 };

/* The low 32 bits of FNV-1a: enough to notice an edit, and too few to identify a password. */
static struct slice digest(struct slice value, char storage[DIGEST_SIZE])
{
    uint64_t hash = 0xcbf29ce484222325U;
    for (size_t i = 0; i < value.len; i++)
        hash = (hash ^ (unsigned char)value.data[i]) * 0x100000001b3U;
    (void)snprintf(storage, DIGEST_SIZE, "%08" PRIx32, (uint32_t)hash);
    return slice_of(storage);
}

/* `group` is NULL for the sentinel's own settings. */
static void write_overrides(struct buffer *out, const struct tunable *table, const char *group,
                            const void *live, const void *configured)
{
    for (const struct tunable *tunable = table; tunable->name; tunable++) {
        char numbers[2][NUMBER_TEXT_SIZE];
        char storage[DIGEST_SIZE];
        struct slice value = tunable_get(tunable, live, numbers[0]);
        struct slice original = tunable_get(tunable, configured, numbers[1]);
        if (slice_equal(value, original))
            continue;
        struct slice name = slice_of(tunable->name);
        if (group)
            WRITE_DIRECTIVE(out, SLICE("override"), digest(original, storage), name, slice_of(group), value);
        else
            WRITE_DIRECTIVE(out, SLICE("override"), digest(original, storage), name, value);
    }
}

/* The renames of `from` that differ between the two, as they are in `live`. */
static void write_renames(struct buffer *out, const struct watch *live, const struct watch *configured,
                          const struct watch *from)
{
    for (size_t i = 0; i < from->settings.renamed_count; i++) {
        const char *name = from->settings.renamed[i].name;
        const char *present = settings_command_name(&live->settings, name);
        const char *original = settings_command_name(&configured->settings, name);
        char storage[DIGEST_SIZE];
        if (strcmp(present, original) != 0 && (from == live || present == name))
            WRITE_DIRECTIVE(out, SLICE("override"),
                            digest(slice_of(original == name ? "" : original), storage),
                            SLICE("rename-command"), slice_of(live->name), slice_of(name), slice_of(present));
    }
}

static void write_origin(struct buffer *out, struct slice directive, const struct watch *configured)
{
    struct address address = configured->primary->member.link->address;
    WRITE_DIRECTIVE(out, directive, slice_of(configured->name), slice_of(address.host),
                    NUMBER_SLICE(address.port));
}

static void write_group(struct buffer *out, const struct watch *watch, const struct watch *configured)
{
    buffer_append_byte(out, '\n');
    if (configured) {
        write_origin(out, SLICE("configured"), configured);
        directives_write_monitor(watch, out);
        write_overrides(out, group_tunables, watch->name, &watch->settings, &configured->settings);
        write_renames(out, watch, configured, watch);
        write_renames(out, watch, configured, configured);
    } else {
        directives_write_monitor(watch, out);
        directives_write_settings(watch, out);
    }
    directives_write_state(watch, out);
}

void saved_state_write(struct sentinel *sentinel, struct sentinel *configured, struct buffer *out)
{
    buffer_append(
        out, SLICE("# The state of a Redoubt sentinel, which rewrites this file. Do not edit or copy it.\n"));
    directives_write_identity(sentinel, out);
    write_overrides(out, sentinel_tunables, NULL, &sentinel->settings, &configured->settings);
    for (size_t i = 0; i < configured->watch_count; i++)
        if (!watch_find(sentinel, slice_of(configured->watches[i]->name)))
            write_origin(out, SLICE("removed"), configured->watches[i]);
    for (size_t i = 0; i < sentinel->watch_count; i++)
        write_group(out, sentinel->watches[i], watch_find(configured, slice_of(sentinel->watches[i]->name)));
}

/* A group's lines stand together, and begin with `configured` or `monitor`. */
struct reading {
    struct sentinel *sentinel, *configured;
    bool follows_origin;
    /* The config file no longer has the group. */
    bool skips_group;
    /* The group as the config file has it, if it does; and whether its address there has been edited. */
    const struct watch *original;
    bool was_readdressed;
};

static bool has_address(const struct watch *watch, const struct slice *host_and_port)
{
    struct address address = {.host = host_and_port[0].data};
    return address_parse_port(host_and_port[1], &address.port) &&
           link_leads_to(watch->primary->member.link, address);
}

/* An edited address that is no known node means another group under the old name. */
static void finish_group(struct reading *reading)
{
    if (!reading->was_readdressed)
        return;
    reading->was_readdressed = false;
    struct address address = reading->original->primary->member.link->address;
    struct watch *watch = watch_find(reading->sentinel, slice_of(reading->original->name));
    if (!watch || node_find(watch, address))
        return;
    log_warning("The config file has moved %s to %s:%u, so its saved members are forgotten", watch->name,
                ADDRESS_FORMAT(address));
    watch_replace_primary(watch, address);
    watch_reset(watch);
    watch->config_epoch = 0;
}

static void read_origin(struct reading *reading, const struct slice *words)
{
    finish_group(reading);
    reading->original = watch_find(reading->configured, words[1]);
    reading->follows_origin = true;
    reading->skips_group = !reading->original;
    reading->was_readdressed = reading->original && !has_address(reading->original, words + 2);
    if (reading->skips_group)
        log_notice("The config file no longer has %s, so its saved state is dropped", words[1].data);
}

static void read_removal(const struct reading *reading, const struct slice *words)
{
    const struct watch *original = watch_find(reading->configured, words[1]);
    struct watch *watch = watch_find(reading->sentinel, words[1]);
    if (!watch || !original || !has_address(original, words + 2))
        return;
    log_notice("%s is in the config file, but stays removed by SENTINEL REMOVE", watch->name);
    watch_remove(watch);
}

static bool read_monitor(struct reading *reading, size_t count, const struct slice *words,
                         struct error *error)
{
    if (!reading->follows_origin) {
        finish_group(reading);
        reading->skips_group = false;
        reading->original = watch_find(reading->configured, words[1]);
    }
    reading->follows_origin = false;
    if (reading->skips_group)
        return true;
    if (!directive_apply(reading->sentinel, count, words, error))
        return false;
    if (reading->original)
        watch_find(reading->sentinel, words[1])->settings.quorum = reading->original->settings.quorum;
    return true;
}

/* `words` are the directive that is overridden. */
static struct slice configured_value(const struct reading *reading, size_t count, const struct slice *words,
                                     char storage[NUMBER_TEXT_SIZE])
{
    const struct tunable *tunable = tunable_find(count == 2 ? sentinel_tunables : group_tunables, words[0]);
    if (count == 2 && tunable)
        return tunable_get(tunable, &reading->configured->settings, storage);
    if (count == 2 || !reading->original)
        return SLICE("");
    if (tunable)
        return tunable_get(tunable, &reading->original->settings, storage);
    const char *name = settings_command_name(&reading->original->settings, words[2].data);
    return slice_of(name == words[2].data ? "" : name);
}

static bool read_override(const struct reading *reading, size_t count, const struct slice *words,
                          struct error *error)
{
    char number[NUMBER_TEXT_SIZE];
    char storage[DIGEST_SIZE];
    if (slice_equal(words[1], digest(configured_value(reading, count - 2, words + 2, number), storage)))
        return directive_apply(reading->sentinel, count - 2, words + 2, error);
    log_notice("The config file has changed %s, which replaces the value that a command had set",
               words[2].data);
    return true;
}

static bool read_line(void *context, const struct option_input *line, struct error *error)
{
    struct reading *reading = context;
    if (line->count < 3 || !slice_is(line->words[0], "sentinel"))
        return error_set(error, "this is not a line of a sentinel's state");
    const struct slice *words = line->words + 1;
    size_t count = line->count - 1;
    if (slice_is(words[0], "monitor"))
        return read_monitor(reading, count, words, error);
    if (slice_is(words[0], "configured") && count == 4)
        read_origin(reading, words);
    else if (slice_is(words[0], "removed") && count == 4)
        read_removal(reading, words);
    else if (reading->skips_group)
        return true;
    else if (slice_is(words[0], "override") && count >= 4)
        return read_override(reading, count, words, error);
    /* A group that a command added and the config file has since taken over keeps only its state. */
    else if (!reading->original ||
             !(tunable_find(group_tunables, words[0]) || slice_is(words[0], "rename-command")))
        return directive_apply(reading->sentinel, count, words, error);
    return true;
}

bool saved_state_read(const char *path, struct sentinel *sentinel, struct sentinel *configured,
                      struct error *error)
{
    struct reading reading = {.sentinel = sentinel, .configured = configured};
    if (!config_read_file(path, read_line, &reading, error))
        return errno == ENOENT;
    finish_group(&reading);
    return true;
}
