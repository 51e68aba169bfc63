#include "repl/applier.h"

#include "base/clock.h"
#include "base/cut.h"
#include "base/log.h"
#include "persist/aof_appender.h"
#include "repl/journal.h"
#include "repl/node.h"
#include "repl/settings.h"
#include "service/dispatch.h"
#include "service/module.h"
#include "service/output.h"

enum {
    ACK_PERIOD_MS = 1000,
    SYNCHRONOUS_ACK_PERIOD_MS = 250,
    KEPT_TRANSACTION_BYTES = 64 * 1024,
    ERRORS_LOGGED = 100
};

static struct client *primary;
static struct applier_link link;
/* The offset moves by whole transactions, so that a link that breaks inside one resumes before it. */
static struct buffer transaction;
static int64_t heard_ms;
static size_t waiting_input;

static struct {
    bool requested;
    int64_t synced, held, sent_ms;
} ack;

/* A PING with an argument may be a record of the era, which is the fifth line of the request. */
static void read_record(struct slice request)
{
    struct slice line;
    for (int i = 0; i < 4; i++)
        slice_cut(&request, '\n', &line);
    struct era era;
    if (request.len < 2 || !era_parse((struct slice){request.data, request.len - 2}, &era))
        return;
    standing_take_era(node_standing(), &era);
    link.is_synchronous = era_is_synchronous(&era);
    ack.requested = true;
}

static void on_consumed(struct client *client, struct slice request)
{
    if (client != primary)
        return;
    heard_ms = clock_monotonic_ms();
    link_stats.bytes_in += request.len;
    if (UNLIKELY(transaction.len || (client->flags & CLIENT_IN_MULTI))) {
        buffer_append(&transaction, request);
        if (client->flags & CLIENT_IN_MULTI)
            return;
        journal_relay(buffer_slice(&transaction), (int)client->db);
        transaction.len = 0;
        if (transaction.capacity > KEPT_TRANSACTION_BYTES)
            buffer_release(&transaction);
        return;
    }

    journal_relay(request, (int)client->db);
    if (UNLIKELY(slice_starts_with(request, SLICE("*2\r\n$4\r\nPING\r\n"))))
        read_record(request);
}

/* The copy now differs from the primary's, which somebody must be told. */
static void log_failure(struct call *call)
{
    if (LIKELY(!call->failed) || call->client != primary || ++link_stats.failed_commands > ERRORS_LOGGED)
        return;
    struct slice reply =
        slice_skip(buffer_slice(&primary->output), MIN(call->reply_start, primary->output.len));
    struct slice text;
    slice_cut(&reply, '\r', &text);
    log_warning("The command '%.*s' from the primary has failed here: %.*s",
                SLICE_FORMAT_MAX(call->argv[0], 64), SLICE_FORMAT_MAX(text, 200));
}

static const struct client_driver driver = {.consumed = on_consumed};
static const struct observer observer = {.ran = log_failure, .refused = log_failure};

void applier_start(const struct applier_link *new_link)
{
    link = *new_link;
    primary = client_new(link.fd);
    primary->flags = (primary->flags & ~(uint32_t)CLIENT_UNAUTHENTICATED) | CLIENT_PRIMARY |
                     CLIENT_REPLAYING | CLIENT_SILENT;
    primary->user = NULL;
    primary->db = (unsigned)journal_database();
    primary->driver = &driver;
    dispatch_observe(&observer, true);
    heard_ms = clock_monotonic_ms();
    ack.requested = true;
    if (link.received.len)
        client_supply_input(primary, link.received);
}

void applier_stop(void)
{
    if (!primary)
        return;
    struct client *client = primary;
    primary = NULL;
    client_close(client);
    dispatch_observe(&observer, false);
    buffer_release(&transaction);
}

void applier_request_ack(void)
{
    ack.requested = true;
}

int64_t applier_silence_ms(void)
{
    return clock_monotonic_ms() - heard_ms;
}

int64_t applier_unapplied_bytes(void)
{
    return primary ? (int64_t)(transaction.len + client_input_size(primary)) : 0;
}

static void acknowledge(void)
{
    if (!primary)
        return;
    int64_t applied = journal_offset();
    int64_t synced = append_log_synced_offset();
    int64_t held = node_held_offset();
    standing_advance(node_standing(), applied);
    /* WAITAOF hears of a background fsync at once; under `always` it asks. */
    bool news =
        (link.is_synchronous && held != ack.held) || (synced != ack.synced && !append_log_syncs_always());
    int64_t period_ms = link.is_synchronous ? SYNCHRONOUS_ACK_PERIOD_MS : ACK_PERIOD_MS;
    if (!news && !ack.requested && clock_monotonic_ms() - ack.sent_ms < period_ms)
        return;

    const struct slice words[] = {SLICE("REPLCONF"),    SLICE("ACK"),  NUMBER_SLICE(applied), SLICE("FACK"),
                                  NUMBER_SLICE(synced), SLICE("HELD"), NUMBER_SLICE(held)};
    size_t count = synced >= 0 ? 5 : 3;
    resp_write_command(&primary->output, link.is_redoubt && held != applied ? COUNT_OF(words) : count, words);
    client_schedule_flush(primary);
    ack.requested = false;
    ack.synced = synced;
    ack.held = held;
    ack.sent_ms = clock_monotonic_ms();
}

static void tick(void)
{
    if (!primary)
        return;
    /* One large value may take longer than the timeout to arrive. */
    if (waiting_input != client_input_size(primary))
        heard_ms = clock_monotonic_ms();
    waiting_input = client_input_size(primary);
    if (applier_silence_ms() > link_timeout_ms())
        link.lost("it has been silent for repl-timeout");
}

static void on_client_closed(struct client *client)
{
    if (client == primary)
        link.lost("the connection is lost");
}

MODULE(repl_applier, .daemons = DAEMON_SERVER, .tick = tick, .before_replies = acknowledge,
       .client_closed = on_client_closed)
