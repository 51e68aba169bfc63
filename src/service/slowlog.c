#include "service/slowlog.h"

#include "base/clock.h"
#include "base/mem.h"
#include "config/option.h"
#include "service/args.h"
#include "service/module.h"
#include "service/redact.h"

enum { MOST_ARGUMENTS = 32, LONGEST_ARGUMENT = 128, DEFAULT_COUNT = 10 };

/* An entry is kept as the reply that it will be, which is the same in both protocols. */
struct entry {
    struct list_link link;
    struct buffer reply;
};

static int64_t most_entries, next_id;
static struct linked_list entries; /* the newest first */

static void trim_to(size_t count)
{
    while (entries.length > count) {
        struct entry *oldest = CONTAINER_OF(entries.tail, struct entry, link);
        list_unlink(&entries, &oldest->link);
        buffer_release(&oldest->reply);
        mem_free(oldest);
    }
}

static void write_arguments(struct buffer *out, const struct call *call)
{
    size_t count = MIN(call->argc, (size_t)MOST_ARGUMENTS);
    resp_write_aggregate(out, RESP2, RESP_ARRAY, count);
    struct buffer text = {0};
    for (size_t i = 0; i < count; i++) {
        struct slice argument = redacted_argument(call, i);
        text.len = 0;
        if (i + 1 == count && count < call->argc) {
            buffer_printf(&text, "... (%zu more arguments)", call->argc - i);
        } else {
            buffer_append(&text, (struct slice){argument.data, MIN(argument.len, (size_t)LONGEST_ARGUMENT)});
            if (argument.len > LONGEST_ARGUMENT)
                buffer_printf(&text, "... (%zu more bytes)", argument.len - LONGEST_ARGUMENT);
        }
        resp_write_bulk(out, buffer_slice(&text));
    }
    buffer_release(&text);
}

void slowlog_add(const struct call *call)
{
    const struct client *client = call_outermost(call)->client;
    struct entry *entry = mem_zalloc(sizeof *entry);
    resp_write_aggregate(&entry->reply, RESP2, RESP_ARRAY, 6);
    resp_write_integer(&entry->reply, next_id++);
    resp_write_integer(&entry->reply, clock_unix_ms() / 1000);
    resp_write_integer(&entry->reply, (int64_t)(call->duration_ns / 1000));
    write_arguments(&entry->reply, call);
    resp_write_bulk(&entry->reply, slice_of(client_address(client).text));
    resp_write_bulk(&entry->reply, slice_of(client->name ? client->name : ""));
    list_link_head(&entries, &entry->link);
    trim_to((size_t)most_entries);
}

static void slowlog_get(struct call *call)
{
    int64_t wanted = DEFAULT_COUNT;
    if (call->argc > 3) {
        reply_subcommand_error(call);
        return;
    }
    if (call->argc == 3 &&
        !arg_int64_in(call, 2, -1, INT64_MAX, "count should be greater than or equal to -1", &wanted))
        return;
    size_t count = MIN((size_t)wanted, entries.length);
    reply_array(call, count);
    for (const struct list_link *link = entries.head; count; link = link->next, count--)
        buffer_append(reply_buffer(call), buffer_slice(&CONTAINER_OF(link, struct entry, link)->reply));
}

static void slowlog_len(struct call *call)
{
    reply_count(call, entries.length);
}

static void slowlog_reset(struct call *call)
{
    trim_to(0);
    reply_ok(call);
}

enum { ANY_STATE = CMD_ADMIN | CMD_LOADING | CMD_STALE };

static const struct command_spec commands[] = {
    {"slowlog|get", slowlog_get, -2, ANY_STATE, .syntax = "[count]",
     .summary = "Returns the latest slow commands: ten, or all for -1."},
    {"slowlog|len", slowlog_len, 2, ANY_STATE, .summary = "Counts the slow commands that are kept."},
    {"slowlog|reset", slowlog_reset, 2, ANY_STATE, .summary = "Forgets the slow commands."},
    {0},
};

static const struct option options[] = {
    {"slowlog-max-len", .kind = OPTION_INTEGER, .number = &most_entries, .max = INT64_MAX, .initial = "128",
     .help = "How many slow commands are kept."},
    {0},
};

MODULE(slowlog, .daemons = DAEMON_SERVER, .commands = commands, .options = options)
