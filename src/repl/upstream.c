#include "repl/upstream.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/option.h"
#include "event/resolve.h"
#include "persist/rdb_format.h"
#include "repl/applier.h"
#include "repl/download.h"
#include "repl/downstream.h"
#include "repl/journal.h"
#include "repl/managed.h"
#include "repl/node.h"
#include "repl/settings.h"
#include "service/info.h"
#include "service/listeners.h"
#include "service/service.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    READ_BYTES = 128 * 1024,
    QUICK_RETRY_MS = 50,
    QUICK_RETRIES = 200,
    SLOW_RETRY_MS = 500,
    /* Each attempt that gets as far as a full sync makes the primary fork. */
    SYNC_RETRY_MS = 1000,
    /* A lost SYN is otherwise repeated ever more slowly. */
    CONNECT_TIMEOUT_MS = 2000,
    /* Until the primary is asked for data, starting again costs nothing. */
    INTRODUCTION_TIMEOUT_MS = 5000,
    KEEP_ALIVE_SECONDS = 5,
};

static void connect_now(void *context);
static void on_ready(void *context, unsigned ready);

static char *user, *password;
static void (*on_change)(void);
static struct upstream_target target;
static enum upstream_state state;
static struct timer retry_timer = {.fire = connect_now};

/* One attempt. */
static struct lookup *lookup;
static struct connection connection = {.fd = -1};
static struct buffer input, output;
static struct handshake handshake;
static int64_t heard_ms;

/* Since the target was set. */
static unsigned failures;
static struct error last_problem;
static int64_t down_since_ms;
static bool refusing;
static struct replication_id linked_run_id;
/* Whether any link has been up since the process started, and whether the data came from one. */
static bool was_linked, has_synced;

static void set_state(enum upstream_state next)
{
    bool changed = (next == UPSTREAM_UP) != (state == UPSTREAM_UP);
    if (changed)
        down_since_ms = clock_monotonic_ms();
    state = next;
    if (changed && on_change)
        on_change();
}

static void end_attempt(void)
{
    timer_stop(service_loop(), &retry_timer);
    if (lookup)
        resolve_cancel(lookup);
    lookup = NULL;
    if (connection.fd >= 0)
        connection_close(&connection);
    buffer_release(&input);
    buffer_release(&output);
    handshake_release(&handshake);
    download_abandon();
    applier_stop();
    standing_unlink(node_standing());
}

static void report_takeover(bool accepted, const char *problem)
{
    void (*took_over)(bool, const char *) = target.took_over;
    target.took_over = NULL;
    if (took_over)
        took_over(accepted, problem);
}

static void fail_attempt(const char *problem, bool is_refusal)
{
    /* A primary that stays away would fill the log. */
    if (strcmp(problem, last_problem.text) != 0)
        log_warning("No link to the primary at %s:%u: %s", target.host, target.port, problem);
    error_set(&last_problem, "%s", problem);

    int64_t delay_ms = ++failures < QUICK_RETRIES ? QUICK_RETRY_MS : SLOW_RETRY_MS;
    if (state == UPSTREAM_UP)
        delay_ms = clock_monotonic_ms() - down_since_ms < QUICK_RETRY_MS ? QUICK_RETRY_MS : 0;
    else if (state >= UPSTREAM_HANDSHAKE && handshake.step == AWAIT_PAYLOAD)
        delay_ms = SYNC_RETRY_MS;
    refusing = is_refusal;
    end_attempt();
    set_state(UPSTREAM_WAITING);
    timer_start(service_loop(), &retry_timer, delay_ms);
    report_takeover(false, last_problem.text);
}

void upstream_retry(const char *problem)
{
    if (state != UPSTREAM_NONE)
        fail_attempt(problem, false);
}

static void send_output(void)
{
    ssize_t written = output.len ? connection_write(&connection, buffer_slice(&output)) : 0;
    if (written > 0)
        buffer_drop_front(&output, (size_t)written);
    if (written < 0 ||
        !connection_watch(&connection, LOOP_READABLE | (output.len ? LOOP_WRITABLE : 0), on_ready, NULL))
        upstream_retry("the connection has failed");
}

static void begin_stream(struct slice received)
{
    was_linked = has_synced = true;
    linked_run_id = handshake.greeting.run_id;
    refusing = target.commanded = false;
    if (target.reason == LINK_OVERRIDE)
        target.reason = LINK_ORDINARY;
    failures = 0;
    last_problem.text[0] = '\0';

    connection_watch(&connection, 0, NULL, NULL);
    applier_start(&(struct applier_link){connection.fd, handshake.is_redoubt,
                                         handshake.greeting.report.mode_on, received, upstream_retry});
    connection.fd = -1;
    buffer_release(&input);
    buffer_release(&output);
    set_state(UPSTREAM_UP);
    report_takeover(true, NULL);
}

/* Refuses, and says why, if the sync would destroy data that the sentinels could still promote. */
static bool refuses_full_sync(const struct lineage *offered, int64_t offset)
{
    const struct link_greeting *greeting = &handshake.greeting;
    struct full_sync_offer offer = {
        .own_id = journal_lineage()->id,
        .own_offset = journal_offset(),
        .was_linked = was_linked,
        .offered = *offered,
        .offered_offset = offset,
        .same_process = replication_id_equal(&greeting->run_id, &linked_run_id),
        .source_is_replica = handshake.is_redoubt && !greeting->is_primary,
    };
    if (target.commanded || !has_synced || !managed_is_watched() || standing_is_bound(node_standing()) ||
        !lineage_offer_loses_data(&offer))
        return false;
    fail_attempt(
        "refusing its full sync, because it has come back empty or with older data than this replica has. "
        "The sentinels will promote a replica; REPLICAOF overrides this",
        true);
    return true;
}

/* These return whether the attempt goes on. */

static bool on_introduced(void)
{
    struct link_greeting *greeting = &handshake.greeting;
    if (handshake.is_redoubt && refuses_full_sync(&greeting->lineage, greeting->report.position.offset))
        return false;
    if (target.took_over) {
        /* It is about to lead a group of its own. */
        struct sync_report *report = &greeting->report;
        *report = (struct sync_report){report->node,
                                       report->mode_on,
                                       .primary = report->node,
                                       .position = {0, report->position.offset},
                                       .witness = true,
                                       .leading = true};
        greeting->is_primary = true;
    }

    struct standing *standing = node_standing();
    uint64_t introduced_as = standing->pledge.node;
    struct link_source source = {handshake.is_redoubt ? &greeting->report : NULL, greeting->is_primary,
                                 target.reason};
    struct error error;
    if (!standing_link(standing, &source, journal_offset(), &error)) {
        upstream_retry(error.text);
        return false;
    }
    if (standing->pledge.node != introduced_as && !target.took_over) {
        upstream_retry("this node leaves its old roster, and connects again as a new node");
        return false;
    }
    const struct replication_id *id = journal_is_open() ? &journal_lineage()->id : NULL;
    handshake_request_data(&handshake, id, journal_offset(), target.took_over != NULL, &output);
    return true;
}

static bool on_continue(struct slice received)
{
    if (!journal_is_open()) {
        upstream_retry("it offered to continue a stream that this node does not have");
        return false;
    }
    if (handshake.id.text[0] && !replication_id_equal(&handshake.id, &journal_lineage()->id)) {
        journal_fork(&handshake.id);
        /* They learn the new id by connecting again. */
        downstream_drop_all();
    }
    log_notice("Partial resynchronization with %s:%u, from offset %" PRId64, target.host, target.port,
               journal_offset());
    begin_stream(received);
    return false;
}

static bool on_full_sync(void)
{
    if (!handshake.is_redoubt && refuses_full_sync(&(struct lineage){.id = handshake.id}, handshake.offset))
        return false;
    log_notice("Full resynchronization with %s:%u, at offset %" PRId64, target.host, target.port,
               handshake.offset);
    refusing = false;
    standing_begin_transfer(node_standing(), journal_offset());
    set_state(UPSTREAM_TRANSFER);
    report_takeover(true, NULL);
    return true;
}

static void keep_link_alive(void)
{
    static int64_t sent_us;
    int64_t now_us = clock_read_monotonic_us();
    if (now_us - sent_us < 500000)
        return;
    sent_us = now_us;
    (void)connection_write(&connection, SLICE("\n"));
}

static bool take_payload(struct slice *received)
{
    struct error error;
    enum download_status status = download_take(received, &error);
    if (status == DOWNLOAD_NEEDS_MORE)
        return true;
    if (status == DOWNLOAD_COMPLETE &&
        download_install(&handshake.id, handshake.offset, keep_link_alive, &error)) {
        log_notice("The primary's snapshot is loaded");
        begin_stream(*received);
    } else {
        error_prefix(&error, "the full sync has failed, and the old data is kept");
        upstream_retry(error.text);
    }
    return false;
}

static bool take_input(struct slice *received)
{
    struct error error;
    while (!download_is_running()) {
        switch (handshake_feed(&handshake, received, &output, &error)) {
        case HANDSHAKE_NEEDS_INPUT:
            return true;
        case HANDSHAKE_INTRODUCED:
            if (!on_introduced())
                return false;
            break;
        case HANDSHAKE_CONTINUES:
            return on_continue(*received);
        case HANDSHAKE_FULL_SYNC:
            if (!on_full_sync())
                return false;
            break;
        case HANDSHAKE_PAYLOAD:
            if (download_begin(handshake.payload_size, handshake.payload_mark, &error))
                break;
            upstream_retry(error.text);
            return false;
        case HANDSHAKE_FAILED:
            upstream_retry(error.text);
            return false;
        }
    }
    return take_payload(received);
}

static bool receive(void)
{
    ssize_t count = connection_read(&connection, buffer_reserve(&input, READ_BYTES), READ_BYTES);
    if (count == CONNECTION_AGAIN)
        return true;
    if (count < 0) {
        upstream_retry(state == UPSTREAM_TRANSFER ? "the full sync has broken off, and the old data is kept"
                                                  : "it has closed the connection");
        return false;
    }
    input.len += (size_t)count;
    link_stats.bytes_in += (uint64_t)count;
    heard_ms = clock_monotonic_ms();
    struct slice received = buffer_slice(&input);
    if (!take_input(&received))
        return false;
    buffer_drop_front(&input, input.len - received.len);
    return true;
}

static void on_ready(void *context, unsigned ready)
{
    (void)context;
    if (state == UPSTREAM_CONNECTING) {
        struct error error;
        if (!connection_established(&connection, &error)) {
            upstream_retry(error.text);
            return;
        }
        connection_keep_alive(&connection, KEEP_ALIVE_SECONDS);
        struct handshake_settings settings = {user,
                                              password,
                                              link_settings.announced_host,
                                              link_own_port(),
                                              node_standing()->pledge.node,
                                              RDB_VERSION_NEWEST};
        handshake_start(&handshake, &settings, &output);
        set_state(UPSTREAM_HANDSHAKE);
    } else if ((ready & LOOP_READABLE) && !receive()) {
        return;
    }
    send_output();
}

static void on_resolved(void *context, const char *address, const char *problem)
{
    (void)context;
    lookup = NULL;
    if (!address) {
        upstream_retry(problem);
        return;
    }
    struct endpoint to = {.port = target.port};
    (void)snprintf(to.host, sizeof to.host, "%s", address);
    heard_ms = clock_monotonic_ms();
    struct error error;
    if (!connection_connect(&connection, service_loop(), &to, listeners_source_address(), &error))
        upstream_retry(error.text);
    else if (!connection_watch(&connection, LOOP_WRITABLE, on_ready, NULL))
        upstream_retry("the connection cannot be watched");
}

static void connect_now(void *context)
{
    (void)context;
    set_state(UPSTREAM_CONNECTING);
    heard_ms = clock_monotonic_ms();
    if (resolve_is_numeric(target.host))
        on_resolved(NULL, target.host, NULL);
    else
        lookup = resolve_start(target.host, on_resolved, NULL);
}

void upstream_stop(void)
{
    end_attempt();
    refusing = false;
    target.took_over = NULL;
    set_state(UPSTREAM_NONE);
}

void upstream_follow(const struct upstream_target *next)
{
    has_synced = journal_is_open();
    bool was_following = state != UPSTREAM_NONE;
    upstream_stop();
    target = *next;
    failures = 0;
    last_problem.text[0] = '\0';
    if (!was_following)
        down_since_ms = 0;
    set_state(UPSTREAM_WAITING);
    timer_start(service_loop(), &retry_timer, 0);
}

enum upstream_state upstream_state(void)
{
    return state;
}

void upstream_on_change(void (*changed)(void))
{
    on_change = changed;
}

static void tick(void)
{
    if (state < UPSTREAM_CONNECTING || state == UPSTREAM_UP)
        return;
    int64_t limit_ms = link_timeout_ms();
    if (state == UPSTREAM_CONNECTING && !lookup)
        limit_ms = MIN(limit_ms, CONNECT_TIMEOUT_MS);
    if (state == UPSTREAM_HANDSHAKE && handshake.step < AWAIT_PSYNC && !target.took_over)
        limit_ms = MIN(limit_ms, INTRODUCTION_TIMEOUT_MS);
    if (clock_monotonic_ms() - heard_ms > limit_ms)
        upstream_retry("it has not answered in time");
}

void upstream_write_info(struct buffer *out)
{
    int64_t now_ms = clock_monotonic_ms();
    bool up = state == UPSTREAM_UP;
    info_text(out, "master_link_status", up ? "up" : "down");
    info_number(out, "master_last_io_seconds_ago", up ? applier_silence_ms() / 1000 : -1);
    info_number(out, "master_sync_in_progress", state == UPSTREAM_TRANSFER);
    info_number(out, "slave_read_repl_offset", journal_offset() + applier_unapplied_bytes());
    info_number(out, "slave_repl_offset", journal_offset());
    if (state == UPSTREAM_TRANSFER) {
        download_write_info(out);
        info_number(out, "master_sync_last_io_seconds_ago", (now_ms - heard_ms) / 1000);
    }
    if (!up)
        info_number(out, "master_link_down_since_seconds",
                    down_since_ms ? (now_ms - down_since_ms) / 1000 : -1);
    info_number(out, "master_synced_once", has_synced);
    info_number(out, "master_sync_refused", refusing);
}

static const struct option options[] = {
    {"masteruser", .kind = OPTION_TEXT, .flags = OPTION_SECRET, .initial = "", .text = &user,
     .help = "The user as whom a replica authenticates to its primary."},
    {"masterauth", .kind = OPTION_TEXT, .flags = OPTION_SECRET, .initial = "", .text = &password,
     .help = "The password with which a replica authenticates to its primary."},
    {0},
};

MODULE(repl_upstream, .daemons = DAEMON_SERVER, .options = options, .tick = tick, .stop = download_abandon)
