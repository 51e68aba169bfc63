#include "sentinel/directives.h"

#include "base/words.h"
#include "sentinel/node.h"
#include "sentinel/settings.h"
#include "sentinel/watch.h"

#include <inttypes.h>

/* The words of a line: the directive, perhaps a group's name, and the values. */
struct line {
    struct sentinel *sentinel;
    struct watch *watch;
    const struct slice *words;
    size_t count;
    struct error *error;
};

static bool parse_epoch(const struct line *line, int64_t *epoch)
{
    struct slice word = line->words[line->count - 1];
    int64_t value;
    if (!number_parse_int64(word, &value) || value < 0)
        return error_set(line->error, "'%.*s' is not an epoch", SLICE_FORMAT_MAX(word, 64));
    *epoch = MAX(*epoch, value);
    return true;
}

static bool parse_address(const struct line *line, struct address *address)
{
    address->host = line->words[2].data;
    if (!address_host_is_valid(line->words[2]))
        return error_set(line->error, "'%.*s' is not an IP address or a host name",
                         SLICE_FORMAT_MAX(line->words[2], 64));
    return address_parse_port(line->words[3], &address->port) ||
           error_set(line->error, "Invalid port number.");
}

static bool apply_monitor(const struct line *line)
{
    struct address address;
    int64_t quorum;
    if (!watch_name_is_valid(line->words[1]))
        return error_set(line->error, "A master name has 1 to %d bytes and no control characters.",
                         WATCH_NAME_MAX_LEN);
    if (!parse_address(line, &address))
        return false;
    if (!number_parse_int64(line->words[4], &quorum) || quorum < 1 || quorum > INT32_MAX)
        return error_set(line->error, "Quorum must be 1 or greater.");
    struct watch *watch = watch_find(line->sentinel, line->words[1]);
    if (!watch) {
        watch_add(line->sentinel, line->words[1], address, quorum);
        return true;
    }
    watch->settings.quorum = quorum;
    watch_replace_primary(watch, address);
    return true;
}

static bool apply_id(const struct line *line)
{
    return hex_id_parse(line->words[1], &line->sentinel->id) ||
           error_set(line->error, "Malformed Sentinel id in myid option.");
}

static bool apply_current_epoch(const struct line *line)
{
    return parse_epoch(line, &line->sentinel->current_epoch);
}

static bool apply_config_epoch(const struct line *line)
{
    return parse_epoch(line, &line->watch->config_epoch);
}

static bool apply_leader_epoch(const struct line *line)
{
    return parse_epoch(line, &line->watch->vote.epoch);
}

static bool apply_known_replica(const struct line *line)
{
    struct address address;
    if (!parse_address(line, &address))
        return false;
    return node_find(line->watch, address) || watch_add_node(line->watch, address) ||
           error_set(line->error, "A group has at most %d data nodes.", WATCH_MAX_NODES);
}

static bool apply_known_sentinel(const struct line *line)
{
    /* Redis ignores a line without an id, and writes port 0 for a peer whose address another has taken. */
    if (line->count == 4 || slice_is(line->words[3], "0"))
        return true;
    struct address address;
    struct hex_id id;
    if (!parse_address(line, &address))
        return false;
    if (!hex_id_parse(line->words[4], &id))
        return error_set(line->error, "Malformed Sentinel id in known-sentinel option.");
    return watch_find_peer(line->watch, address) || watch_find_peer_by_id(line->watch, &id) ||
           watch_add_peer(line->watch, address, &id) ||
           error_set(line->error, "A group has at most %d other sentinels.", WATCH_MAX_PEERS);
}

static bool apply_rename(const struct line *line)
{
    return settings_rename_command(&line->watch->settings, line->words[2], line->words[3]) ||
           error_set(line->error, "A command's name cannot be empty.");
}

static const struct directive {
    const char *name;
    bool (*apply)(const struct line *line);
    bool is_about_group;
    size_t least_words, most_words;
    const char *syntax;
} directives[] = {
    {"monitor", apply_monitor, false, 5, 5, "NAME HOST PORT QUORUM"},
    {"myid", apply_id, false, 2, 2, "ID"},
    {"current-epoch", apply_current_epoch, false, 2, 2, "EPOCH"},
    {"config-epoch", apply_config_epoch, true, 3, 3, "NAME EPOCH"},
    {"leader-epoch", apply_leader_epoch, true, 3, 3, "NAME EPOCH"},
    {"known-replica", apply_known_replica, true, 4, 4, "NAME HOST PORT"},
    {"known-slave", apply_known_replica, true, 4, 4, "NAME HOST PORT"},
    {"known-sentinel", apply_known_sentinel, true, 4, 5, "NAME HOST PORT ID"},
    {"rename-command", apply_rename, true, 4, 4, "NAME COMMAND NEW-NAME"},
};

static bool find_group(struct line *line)
{
    line->watch = watch_find(line->sentinel, line->words[1]);
    return line->watch || error_set(line->error, "No such master with specified name: '%.*s'",
                                    SLICE_FORMAT_MAX(line->words[1], 64));
}

static bool apply_tunable(const struct line *line, const struct tunable *tunable, void *owner)
{
    struct slice value = line->words[line->count - 1];
    if (tunable_accepts(tunable, value)) {
        tunable_set(tunable, owner, value);
        return true;
    }
    if (tunable->kind == TUNABLE_NUMBER)
        return error_set(line->error, "%s must be a whole number from %" PRId64 " to %" PRId64, tunable->name,
                         tunable->min, tunable->max);
    const char *expected =
        tunable->kind == TUNABLE_HOST ? "an IP address or a host name" : "at most 4096 bytes, without a NUL";
    return error_set(line->error, "%s must be %s", tunable->name,
                     tunable->kind == TUNABLE_FLAG ? "yes or no" : expected);
}

static bool refuse_syntax(const struct line *line, const char *name, const char *syntax)
{
    return error_set(line->error, "wrong number of arguments; the form is 'sentinel %s %s'", name, syntax);
}

bool directive_apply(struct sentinel *sentinel, size_t count, const struct slice *words, struct error *error)
{
    struct line line = {.sentinel = sentinel, .words = words, .count = count, .error = error};
    if (count == 0)
        return error_set(error, "Unrecognized sentinel configuration statement.");
    for (const struct directive *directive = directives; directive < directives + COUNT_OF(directives);
         directive++) {
        if (!slice_is(words[0], directive->name))
            continue;
        if (count < directive->least_words || count > directive->most_words)
            return refuse_syntax(&line, directive->name, directive->syntax);
        return (!directive->is_about_group || find_group(&line)) && directive->apply(&line);
    }
    const struct tunable *tunable = tunable_find(sentinel_tunables, words[0]);
    if (tunable)
        return count == 2 ? apply_tunable(&line, tunable, &sentinel->settings)
                          : refuse_syntax(&line, tunable->name, "VALUE");
    tunable = tunable_find(group_tunables, words[0]);
    if (!tunable)
        return error_set(error, "Unrecognized sentinel configuration statement: '%.*s'",
                         SLICE_FORMAT_MAX(words[0], 64));
    return count == 3 ? find_group(&line) && apply_tunable(&line, tunable, &line.watch->settings)
                      : refuse_syntax(&line, tunable->name, "NAME VALUE");
}

bool directives_check(const struct sentinel *sentinel, struct error *error)
{
    for (size_t i = 0; i < sentinel->watch_count && !sentinel->settings.resolve_hostnames; i++) {
        const struct watch *watch = sentinel->watches[i];
        const char *host = watch->primary->member.link->address.host;
        if (!address_host_is_numeric(host))
            return error_set(error,
                             "the primary of %s is the host name '%s', which needs 'sentinel "
                             "resolve-hostnames yes'",
                             watch->name, host);
    }
    return true;
}

void directives_write_line(struct buffer *out, size_t count, const struct slice *words)
{
    buffer_append(out, SLICE("sentinel"));
    for (size_t i = 0; i < count; i++) {
        buffer_append_byte(out, ' ');
        words_append(out, words[i]);
    }
    buffer_append_byte(out, '\n');
}

void directives_write_identity(const struct sentinel *sentinel, struct buffer *out)
{
    if (hex_id_is_set(&sentinel->id))
        WRITE_DIRECTIVE(out, SLICE("myid"), slice_of(sentinel->id.text));
    WRITE_DIRECTIVE(out, SLICE("current-epoch"), NUMBER_SLICE(sentinel->current_epoch));
}

void directives_write_monitor(const struct watch *watch, struct buffer *out)
{
    struct address primary = watch->primary->member.link->address;
    WRITE_DIRECTIVE(out, SLICE("monitor"), slice_of(watch->name), slice_of(primary.host),
                    NUMBER_SLICE(primary.port), NUMBER_SLICE(watch->settings.quorum));
}

void directives_write_settings(const struct watch *watch, struct buffer *out)
{
    const struct watch_settings *settings = &watch->settings;
    for (const struct tunable *tunable = group_tunables; tunable->name; tunable++) {
        char storage[NUMBER_TEXT_SIZE];
        struct slice value = tunable_get(tunable, settings, storage);
        /* The quorum is on the monitor line. Older Redis versions do not know the period, which is 0. */
        bool is_unset = value.len == 0 || (tunable->kind == TUNABLE_NUMBER && slice_is(value, "0"));
        if (!is_unset && tunable->offset != offsetof(struct watch_settings, quorum))
            WRITE_DIRECTIVE(out, slice_of(tunable->name), slice_of(watch->name), value);
    }
    for (size_t i = 0; i < settings->renamed_count; i++)
        WRITE_DIRECTIVE(out, SLICE("rename-command"), slice_of(watch->name),
                        slice_of(settings->renamed[i].name), slice_of(settings->renamed[i].replacement));
}

void directives_write_state(const struct watch *watch, struct buffer *out)
{
    struct slice name = slice_of(watch->name);
    WRITE_DIRECTIVE(out, SLICE("config-epoch"), name, NUMBER_SLICE(watch->config_epoch));
    WRITE_DIRECTIVE(out, SLICE("leader-epoch"), name, NUMBER_SLICE(watch->vote.epoch));
    for (size_t i = 0; i < watch->node_count; i++) {
        struct address address = watch->nodes[i]->member.link->address;
        if (watch->nodes[i] != watch->primary)
            WRITE_DIRECTIVE(out, SLICE("known-replica"), name, slice_of(address.host),
                            NUMBER_SLICE(address.port));
    }
    for (size_t i = 0; i < watch->peer_count; i++) {
        const struct member *peer = &watch->peers[i]->member;
        WRITE_DIRECTIVE(out, SLICE("known-sentinel"), name, slice_of(peer->link->address.host),
                        NUMBER_SLICE(peer->link->address.port), slice_of(peer->id.text));
    }
}

void directives_write(const struct sentinel *sentinel, struct buffer *out)
{
    for (size_t i = 0; i < sentinel->watch_count; i++) {
        directives_write_monitor(sentinel->watches[i], out);
        directives_write_settings(sentinel->watches[i], out);
    }
    for (const struct tunable *tunable = sentinel_tunables; tunable->name; tunable++) {
        char storage[NUMBER_TEXT_SIZE];
        struct slice value = tunable_get(tunable, &sentinel->settings, storage);
        if (value.len && !(tunable->kind == TUNABLE_NUMBER && slice_is(value, "0")))
            WRITE_DIRECTIVE(out, slice_of(tunable->name), value);
    }
    directives_write_identity(sentinel, out);
    for (size_t i = 0; i < sentinel->watch_count; i++)
        directives_write_state(sentinel->watches[i], out);
}
