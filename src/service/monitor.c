/* MONITOR. */
#include "base/clock.h"
#include "base/mem.h"
#include "base/words.h"
#include "service/dispatch.h"
#include "service/module.h"
#include "service/output.h"
#include "service/redact.h"
#include "service/reply.h"

#include <inttypes.h>

static struct client **monitors;
static size_t monitor_count;

static void append_source(struct buffer *line, const struct call *call)
{
    if (call->origin == CALL_IN_SCRIPT) {
        buffer_append(line, SLICE("lua"));
        return;
    }
    struct address_text address = client_address(call->client);
    if (call->client->flags & CLIENT_UNIX_SOCKET)
        buffer_printf(line, "unix:%.*s", (int)strcspn(address.text, ":\r\n"), address.text);
    else
        buffer_append(line, slice_of(address.text));
}

static void show(const struct call *call)
{
    if ((call->command->spec.flags & CMD_ADMIN) || call->origin == CALL_RESUMED ||
        (call_outermost(call)->client->flags & CLIENT_INTERNAL))
        return;
    int64_t now_us = clock_read_unix_us();
    struct buffer line = {0};
    buffer_printf(&line, "+%" PRId64 ".%06" PRId64 " [%u ", now_us / 1000000, now_us % 1000000,
                  call->client->db);
    append_source(&line, call);
    buffer_append_byte(&line, ']');
    for (size_t i = 0; i < call->argc; i++) {
        buffer_append_byte(&line, ' ');
        words_append_quoted(&line, redacted_argument(call, i));
    }
    buffer_append(&line, SLICE("\r\n"));
    for (size_t i = 0; i < monitor_count; i++)
        client_push(monitors[i], buffer_slice(&line));
    buffer_release(&line);
}

/* A script is shown before the commands that it runs, and everything else after it ran. */
static void show_script(struct call *call)
{
    if (call->command->spec.flags & CMD_SKIP_MONITOR)
        show(call);
}

static void show_command(struct call *call)
{
    if (!(call->command->spec.flags & CMD_SKIP_MONITOR))
        show(call);
}

static const struct observer observer = {.starting = show_script, .ran = show_command};

static void monitor(struct call *call)
{
    struct client *client = call->client;
    if (!call_may_block(call)) {
        reply_error(call, "ERR MONITOR isn't allowed for DENY BLOCKING client");
        return;
    }
    if (client->flags & (CLIENT_MONITOR | CLIENT_REPLICA))
        return;
    client->flags |= CLIENT_MONITOR;
    monitors = mem_realloc(monitors, (monitor_count + 1) * sizeof(struct client *));
    monitors[monitor_count++] = client;
    dispatch_observe(&observer, true);
    reply_ok(call);
}

static void stop_monitoring(struct client *client)
{
    if (!(client->flags & CLIENT_MONITOR))
        return;
    client->flags &= ~(uint32_t)CLIENT_MONITOR;
    size_t place = 0;
    while (monitors[place] != client)
        place++;
    monitors[place] = monitors[--monitor_count];
    dispatch_observe(&observer, monitor_count > 0);
}

static const struct command_spec commands[] = {
    {"monitor", monitor, 1, CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE,
     .summary = "Streams every command that runs, except the administrative ones."},
    {0},
};

MODULE(monitor, .daemons = DAEMON_SERVER, .commands = commands, .client_reset = stop_monitoring)
