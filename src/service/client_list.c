#include "service/client_list.h"

#include "base/clock.h"
#include "service/command.h"
#include "service/module.h"
#include "service/output.h"
#include "service/pubsub.h"
#include "service/user.h"

#include <inttypes.h>

struct client_facts client_facts_of(const struct client *client)
{
    struct client_facts facts = {.queued_commands = -1,
                                 .redirect = -1,
                                 .output_bytes = client_output_size(client),
                                 .memory = client_memory(client) + pubsub_client_memory(client),
                                 .library_name = "",
                                 .library_version = ""};
    MODULES_CALL(describe_client, client, &facts);
    facts.memory += facts.queued_bytes;
    return facts;
}

static void append_flags(struct buffer *out, uint32_t flags, const struct client_facts *facts)
{
    const struct {
        bool set;
        char letter;
    } letters[] = {
        {flags & CLIENT_MONITOR, 'O'},
        {(flags & CLIENT_REPLICA) && !(flags & CLIENT_MONITOR), 'S'},
        {flags & CLIENT_PRIMARY, 'M'},
        {flags & CLIENT_SUBSCRIBER, 'P'},
        {flags & CLIENT_IN_MULTI, 'x'},
        {flags & (CLIENT_BLOCKED | CLIENT_POSTPONED), 'b'},
        {flags & CLIENT_TRACKING, 't'},
        {facts->redirect_broken, 'R'},
        {facts->broadcast, 'B'},
        {flags & CLIENT_WATCH_BROKEN, 'd'},
        {flags & CLIENT_CLOSE_AFTER_REPLY, 'c'},
        {flags & CLIENT_UNIX_SOCKET, 'U'},
        {flags & CLIENT_NO_EVICT, 'e'},
        {flags & CLIENT_NO_TOUCH, 'T'},
    };
    size_t start = out->len;
    for (size_t i = 0; i < COUNT_OF(letters); i++)
        if (letters[i].set)
            buffer_append_byte(out, letters[i].letter);
    if (out->len == start)
        buffer_append_byte(out, 'N');
}

static int64_t seconds_since(int64_t monotonic_ms)
{
    return (clock_monotonic_ms() - monotonic_ms) / 1000;
}

void client_describe(const struct client *client, struct buffer *out)
{
    struct client_facts facts = client_facts_of(client);
    buffer_printf(out,
                  "id=%" PRIu64 " addr=%s laddr=%s fd=%d name=%s age=%" PRId64 " idle=%" PRId64 " flags=",
                  client->id, client_address(client).text, client_local_address(client).text,
                  client->connection.fd, client->name ? client->name : "", seconds_since(client->created_ms),
                  seconds_since(client->last_active_ms));
    append_flags(out, client->flags, &facts);
    buffer_printf(out, " db=%u sub=%zu psub=%zu ssub=%zu multi=%" PRId64 " watch=%zu", client->db,
                  pubsub_subscription_count(client, PUBSUB_CHANNEL),
                  pubsub_subscription_count(client, PUBSUB_PATTERN),
                  pubsub_subscription_count(client, PUBSUB_SHARD), facts.queued_commands, facts.watched_keys);
    /* Arguments are never copied, and the output is one buffer. */
    buffer_printf(
        out,
        " qbuf=%zu qbuf-free=%zu argv-mem=0 multi-mem=%zu rbs=%zu rbp=%zu obl=%zu oll=0 omem=%zu tot-mem=%zu",
        client_input_size(client), client->input.capacity - client->input.len, facts.queued_bytes,
        client->output.capacity, client->output.len, client_output_size(client), facts.output_bytes,
        facts.memory);
    unsigned watched = client->connection.watched;
    buffer_printf(out, " events=%s%s cmd=%s user=%s redir=%" PRId64 " resp=%d lib-name=%s lib-ver=%s",
                  watched & LOOP_READABLE ? "r" : "", watched & LOOP_WRITABLE ? "w" : "",
                  client->last_command ? client->last_command->spec.name : "NULL",
                  client->user ? client->user->name : "(superuser)", facts.redirect, (int)client->protocol,
                  facts.library_name, facts.library_version);
}
