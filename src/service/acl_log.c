#include "service/acl_log.h"

#include "base/clock.h"
#include "base/mem.h"
#include "base/words.h"
#include "config/option.h"
#include "service/args.h"
#include "service/client_list.h"
#include "service/info.h"
#include "service/module.h"

enum {
    /* A repeat of one of the latest entries, within this time, only raises its count. */
    MERGE_DEPTH = 10,
    MERGE_WINDOW_MS = 60 * 1000,
    LONGEST_NAME = 1024,
    DEFAULT_SHOWN = 10,
};

struct entry {
    struct list_link link;
    enum denial_reason reason;
    enum denial_context context;
    struct words *names; /* the object and the user */
    struct buffer client;
    uint64_t id, count;
    int64_t created_ms, updated_ms;
};

static const char *const reason_names[] = {
    [DENIED_COMMAND] = "command", [DENIED_KEY] = "key", [DENIED_AUTH] = "auth", [DENIED_CHANNEL] = "channel"};
static const char *const context_names[] = {
    [DENIED_AT_TOP_LEVEL] = "toplevel", [DENIED_IN_TRANSACTION] = "multi", [DENIED_IN_SCRIPT] = "lua"};

static struct linked_list entries; /* the latest first */
static uint64_t next_id;
static uint64_t denials[COUNT_OF(reason_names)];
static int64_t most_entries;

static struct entry *entry_of(const struct list_link *link)
{
    return CONTAINER_OF(link, struct entry, link);
}

static void trim_to(size_t count)
{
    while (entries.length > count) {
        struct entry *entry = entry_of(entries.tail);
        list_unlink(&entries, &entry->link);
        buffer_release(&entry->client);
        mem_free(entry->names);
        mem_free(entry);
    }
}

static struct entry *find_recent(enum denial_reason reason, enum denial_context context,
                                 const struct slice names[2])
{
    const struct list_link *link = entries.head;
    for (int depth = 0; link && depth < MERGE_DEPTH; depth++, link = link->next) {
        struct entry *entry = entry_of(link);
        if (entry->reason == reason && entry->context == context &&
            clock_unix_ms() - entry->updated_ms <= MERGE_WINDOW_MS &&
            slice_equal(entry->names->at[0], names[0]) && slice_equal(entry->names->at[1], names[1]))
            return entry;
    }
    return NULL;
}

void acl_log_record(const struct client *client, enum denial_reason reason, enum denial_context context,
                    struct slice object, struct slice user_name)
{
    denials[reason]++;
    const struct slice names[] = {{object.data, MIN(object.len, LONGEST_NAME)},
                                  {user_name.data, MIN(user_name.len, LONGEST_NAME)}};
    struct entry *entry = find_recent(reason, context, names);
    if (entry) {
        list_unlink(&entries, &entry->link);
    } else {
        entry = mem_alloc(sizeof *entry);
        *entry = (struct entry){.reason = reason,
                                .context = context,
                                .names = words_copy(COUNT_OF(names), names),
                                .id = next_id++,
                                .created_ms = clock_unix_ms()};
    }
    entry->count++;
    entry->updated_ms = clock_unix_ms();
    entry->client.len = 0;
    client_describe(client, &entry->client);
    list_link_head(&entries, &entry->link);
    trim_to((size_t)most_entries);
}

static void reply_entry(struct call *call, const struct entry *entry)
{
    reply_map(call, 10);
    reply_text(call, "count");
    reply_count(call, entry->count);
    reply_text(call, "reason");
    reply_text(call, reason_names[entry->reason]);
    reply_text(call, "context");
    reply_text(call, context_names[entry->context]);
    reply_text(call, "object");
    reply_bulk(call, entry->names->at[0]);
    reply_text(call, "username");
    reply_bulk(call, entry->names->at[1]);
    reply_text(call, "age-seconds");
    reply_double(call, (double)(clock_unix_ms() - entry->updated_ms) / 1000);
    reply_text(call, "client-info");
    reply_bulk(call, buffer_slice(&entry->client));
    reply_text(call, "entry-id");
    reply_count(call, entry->id);
    reply_text(call, "timestamp-created");
    reply_integer(call, entry->created_ms);
    reply_text(call, "timestamp-last-updated");
    reply_integer(call, entry->updated_ms);
}

/* ACL LOG [count | RESET] */
static void acl_log(struct call *call)
{
    if (call->argc > 3) {
        reply_subcommand_error(call);
        return;
    }
    if (arg_is(call, 2, "reset")) {
        trim_to(0);
        reply_ok(call);
        return;
    }
    int64_t wanted = DEFAULT_SHOWN;
    if (call->argc == 3 && !arg_int64(call, 2, &wanted))
        return;
    size_t count = (size_t)MIN((uint64_t)MAX(wanted, 0), entries.length);
    reply_array(call, count);
    for (const struct list_link *link = entries.head; count; count--, link = link->next)
        reply_entry(call, entry_of(link));
}

static void write_stats(struct buffer *out)
{
    info_count(out, "acl_access_denied_auth", denials[DENIED_AUTH]);
    info_count(out, "acl_access_denied_cmd", denials[DENIED_COMMAND]);
    info_count(out, "acl_access_denied_key", denials[DENIED_KEY]);
    info_count(out, "acl_access_denied_channel", denials[DENIED_CHANNEL]);
}

static void reset_stats(void)
{
    memset(denials, 0, sizeof denials);
}

static const struct command_spec commands[] = {
    {"acl|log", acl_log, -2, CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE, .syntax = "[count|RESET]",
     .summary = "Lists the latest refused commands and failed logins, or forgets them."},
    {0},
};

static const struct option options[] = {
    {"acllog-max-len", .kind = OPTION_INTEGER, .initial = "128", .number = &most_entries, .max = INT64_MAX,
     .help = "How many entries ACL LOG keeps."},
    {0},
};

static const struct info_part info[] = {{"stats", write_stats}, {0}};

MODULE(acl_log, .daemons = DAEMON_BOTH, .commands = commands, .options = options, .info = info,
       .reset_stats = reset_stats)
