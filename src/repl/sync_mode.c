#include "repl/sync_mode.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/option.h"
#include "repl/commit.h"
#include "repl/hold.h"
#include "repl/journal.h"
#include "repl/node.h"
#include "repl/pause.h"
#include "repl/settings.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/listeners.h"
#include "service/reply.h"
#include "service/service.h"
#include "store/expiry.h"

#include <stdio.h>

static void end_grace(void *context);

static int64_t wanted, timeout_ms, grace_ms;
static bool is_primary;
static struct commit commit;
static struct roster_member self;
/* Something happened that may call for a record before the next tick. */
static bool roster_is_due;

/* Changes only between commands, so a transaction or script is accepted or refused as a whole. */
static enum { GATE_OPEN, GATE_CLOSED, GATE_WRITES_WAIT, GATE_REFUSING } gate;
static struct timer grace = {.fire = end_grace};

static enum verdict guard_commit(struct call *call)
{
    if (!(call->flags & (CMD_WRITE | CMD_MAY_REPLICATE)) || (call->command->spec.flags & CMD_PUBSUB) ||
        call->origin == CALL_IN_EXEC)
        return VERDICT_RUN;
    if (call->origin == CALL_DIRECT && gate != GATE_REFUSING) {
        if (gate == GATE_CLOSED)
            timer_start(service_loop(), &grace, grace_ms);
        gate = GATE_WRITES_WAIT;
        return VERDICT_WAIT;
    }
    if (!(call->flags & CMD_WRITE))
        return VERDICT_RUN;
    reply_error(call, "NOREPLICAS Not enough good replicas to write.");
    return VERDICT_REFUSED;
}

static void log_why_refusing(void)
{
    const struct standing *standing = node_standing();
    if (!standing->leading) {
        log_warning("Refusing writes: this primary has restarted or is fenced, and waits for the sentinels' "
                    "election");
        return;
    }
    struct buffer absent = {0};
    const struct roster_set *members = &standing->era.roster.current;
    for (size_t i = 0; i < members->count; i++) {
        const struct roster_member *member = &members->members[i];
        if (member->id != standing->pledge.node &&
            !commit_is_present(&commit, member->id, clock_monotonic_ms()))
            buffer_printf(&absent, " %s:%u", member->host, member->port);
    }
    if (absent.len)
        log_warning("Refusing writes: too few replicas can confirm them. Missing members:%s. If they are "
                    "gone for good, SENTINEL FAILOVER name FORCE starts a new roster",
                    buffer_text(&absent));
    else
        log_warning(
            "Refusing writes: too few replicas can confirm them. Only Redoubt's direct replicas count");
    buffer_release(&absent);
}

static void end_grace(void *context)
{
    (void)context;
    gate = GATE_REFUSING;
    log_why_refusing();
    dispatch_retry_waiting();
}

static bool holds_replies(void)
{
    const struct standing *standing = node_standing();
    return is_primary && (standing->wanted > 0 || !standing->leading);
}

static void update_gate(void)
{
    bool open = !holds_replies() || commit_can_accept(&commit, node_standing(), clock_monotonic_ms());
    if (open == (gate == GATE_OPEN))
        return;
    if (gate == GATE_REFUSING && is_primary)
        log_notice("Accepting writes again");
    gate = open ? GATE_OPEN : GATE_CLOSED;
    dispatch_set_guard(GUARD_COMMIT, open ? NULL : guard_commit);
    timer_stop(service_loop(), &grace);
    if (open)
        dispatch_retry_waiting();
}

/* A primary that does not lead must keep its position, which a leader may be comparing. */
static void follow_standing(void)
{
    bool leading = node_standing()->leading;
    journal_set_recording(is_primary && leading);
    expiry_set_hold(HOLD_WHILE_FENCED, is_primary && !leading);
    if (is_primary && leading && node_standing()->wanted > 0)
        journal_open();
    if (holds_replies())
        hold_start(-1);
    else
        hold_stop(is_primary);
    update_gate();
}

static void write_era(void)
{
    struct buffer text = {0};
    era_format(&node_standing()->era, &text);
    journal_open();
    journal_write_command(ARGV(SLICE("PING"), buffer_slice(&text)));
    commit.record_end = journal_offset();
    log_notice("Synchronous mode: %s", buffer_text(&text));
    buffer_release(&text);
}

void sync_mode_lead(bool announce, bool inherited)
{
    is_primary = roster_is_due = true;
    commit_start(&commit, 0, clock_monotonic_ms());
    follow_standing();
    if (announce && node_standing()->leading)
        write_era();
    commit.epoch_start = commit.record_end = journal_offset();
    if (holds_replies() && (inherited || !node_standing()->leading))
        hold_start(journal_offset());
    /* Writes that meet the gap after a promotion wait afresh. */
    if (gate == GATE_REFUSING)
        gate = GATE_CLOSED;
}

void sync_mode_suspend(void)
{
    follow_standing();
}

void sync_mode_follow(void)
{
    is_primary = false;
    follow_standing();
}

void sync_mode_confirm(const struct roster_member *replica, int64_t offset, const char *own_host)
{
    if (!is_primary)
        return;
    if (!commit_is_present(&commit, replica->id, clock_monotonic_ms())) {
        const char *host =
            link_settings.announced_host[0] ? link_settings.announced_host : listeners_source_address();
        (void)snprintf(self.host, sizeof self.host, "%s", host ? host : own_host);
        roster_is_due = true;
    }
    commit_confirm(&commit, replica, offset, clock_monotonic_ms());
}

void sync_mode_forget(uint64_t node)
{
    commit_forget(&commit, node);
}

static void update_roster(void)
{
    struct standing *standing = node_standing();
    self.id = standing->pledge.node;
    self.port = link_own_port();
    struct era record;
    while (commit_plan_record(&commit, standing, &self, clock_monotonic_ms(), &record)) {
        standing_take_era(standing, &record);
        write_era();
    }
    roster_is_due = false;
}

static void end_turn(void)
{
    const struct standing *standing = node_standing();
    if (!is_primary || (standing->wanted == 0 && !era_is_synchronous(&standing->era)))
        return;

    /* The first roster comes before the first commit, so that no acknowledged write is without one. */
    bool lacks_roster = standing->pledge.managed && !roster_exists(&standing->era.roster);
    if (lacks_roster && (roster_is_due || gate == GATE_OPEN))
        update_roster();
    int64_t before = commit.offset;
    /* Switching the append-only file on must not stop commits for the length of its first rewrite. */
    commit_advance(&commit, standing, node_logs_all() ? node_held_offset() : journal_offset());
    roster_is_due |= before < commit.record_end && commit.offset >= commit.record_end;
    if (roster_is_due && !pause_is_on())
        update_roster();
    if (holds_replies())
        hold_release(commit.offset);
    update_gate();
}

static void tick(void)
{
    roster_is_due = true;
    hold_expire(timeout_ms);
}

static bool take_option(struct error *error)
{
    (void)error;
    node_standing()->wanted = (size_t)wanted;
    return true;
}

static bool apply_option(struct error *error)
{
    if (service_is_busy())
        return error_set(error, "it cannot change while data is loading");
    take_option(error);
    if (!is_primary)
        return true;
    if (wanted == 0 && !node_standing()->leading) {
        log_warning("This node leaves its group's roster and takes writes that may be lost");
        standing_lead_alone(node_standing());
        journal_fork(NULL);
        sync_mode_lead(true, false);
    }
    roster_is_due = true;
    follow_standing();
    return true;
}

static void write_info(struct buffer *out)
{
    struct sync_report report;
    node_report(&report);
    info_number(out, "sync_replicas", wanted);
    sync_report_format(&report, out);
    if (holds_replies())
        info_number(out, "sync_committed_offset", commit.offset);
    info_count(out, "sync_held_clients", hold_client_count());
    info_count(out, "sync_closed_clients", hold_closed_count());
}

static const struct option options[] = {
    {"sync-replicas", .kind = OPTION_INTEGER, .initial = "0", .number = &wanted,
     .max = ROSTER_MAX_MEMBERS - 1, .apply = apply_option,
     .help =
         "How many replicas must hold a write before any reply shows it; 0 switches synchronous mode off."},
    {"sync-timeout", .kind = OPTION_INTEGER, .initial = "5000", .number = &timeout_ms, .min = 1,
     .max = INT32_MAX,
     .help = "Milliseconds after which a connection whose reply is still unconfirmed is closed."},
    {"sync-replicas-wait", .kind = OPTION_INTEGER, .initial = "1000", .number = &grace_ms, .max = INT32_MAX,
     .help = "Milliseconds for which writes wait for missing replicas before they are refused."},
    {0},
};

static const struct info_part info[] = {{"replication", write_info}, {0}};

MODULE(repl_sync_mode, .daemons = DAEMON_SERVER, .stage = STAGE_LAST, .options = options, .info = info,
       .start = take_option, .tick = tick, .before_replies = end_turn)
