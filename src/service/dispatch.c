#include "service/dispatch.h"

#include "base/clock.h"
#include "base/log.h"
#include "service/intake.h"
#include "service/output.h"
#include "service/reply.h"
#include "service/stats.h"

#include <inttypes.h>

enum {
    MOST_OBSERVERS = 16,
    QUOTED_BYTES = 128,
    /* After a command this long, the rest of its batch deserves a fresh clock. */
    CLOCK_STALE_NS = 100 * 1000,
};

static guard *guards[GUARD_COUNT];
static unsigned enabled_guards;
/* An observer keeps its place; the masks have a bit for each place that wants the event. */
static const struct observer *observers[MOST_OBSERVERS];
static struct {
    unsigned starting, ran, refused, finished;
} observing;
static void (*report_slow)(const struct call *call);
static uint64_t slow_ns = UINT64_MAX;
static struct linked_list waiting;
static struct call *current;
/* The end of one batched command is the start of the next: one reading of the counter for each. */
static uint64_t last_ticks;

static void run_handler(struct call *call)
{
    call->command->spec.run(call);
}

static struct engine engine = {.run = run_handler};

#define NOTIFY_OBSERVERS(event, call) \
    do { \
        for (unsigned place = 0; UNLIKELY(observing.event >> place); place++) \
            if (observing.event >> place & 1) \
                observers[place]->event(call); \
    } while (0)

void dispatch_set_engine(const struct engine *chosen)
{
    engine = *chosen;
}

static void set_bit(unsigned *mask, unsigned place, bool value)
{
    *mask = (*mask & ~(1U << place)) | (unsigned)value << place;
}

void dispatch_set_guard(enum guard_order order, guard *check)
{
    guards[order] = check;
    set_bit(&enabled_guards, order, check);
}

void dispatch_observe(const struct observer *observer, bool enabled)
{
    unsigned place = 0;
    for (; observers[place] && observers[place] != observer; place++)
        ASSERT(place + 1 < MOST_OBSERVERS);
    observers[place] = observer;
    set_bit(&observing.starting, place, enabled && observer->starting);
    set_bit(&observing.ran, place, enabled && observer->ran);
    set_bit(&observing.refused, place, enabled && observer->refused);
    set_bit(&observing.finished, place, enabled && observer->finished);
}

void dispatch_report_slow(void (*report)(const struct call *call), uint64_t threshold_ns)
{
    report_slow = report;
    slow_ns = report ? threshold_ns : UINT64_MAX;
}

struct call *dispatch_current(void)
{
    return current;
}

void dispatch_forget(struct client *client)
{
    if (client->flags & CLIENT_POSTPONED)
        list_unlink(&waiting, &client->in_postponed);
    client->flags &= ~(uint32_t)CLIENT_POSTPONED;
}

void dispatch_retry_waiting(void)
{
    LIST_FOR_EACH (link, &waiting) {
        struct client *client = CONTAINER_OF(link, struct client, in_postponed);
        dispatch_forget(client);
        intake_schedule(client);
    }
}

static void count_refusal(struct call *call)
{
    if (call->command)
        call->command->stats.rejected++;
    NOTIFY_OBSERVERS(refused, call);
}

static void reply_unknown_command(struct call *call)
{
    struct buffer quoted = {0};
    for (size_t i = 1; i < call->argc && quoted.len < QUOTED_BYTES; i++)
        buffer_printf(&quoted, "'%.*s' ", SLICE_FORMAT_MAX(call->argv[i], QUOTED_BYTES - quoted.len));
    reply_error(call, "ERR unknown command '%.*s', with args beginning with: %s",
                SLICE_FORMAT_MAX(call->argv[0], QUOTED_BYTES), buffer_text(&quoted));
    buffer_release(&quoted);
}

/* A web page can make a browser send commands in the body of a request to a local port. */
static bool looks_like_http(const struct call *call)
{
    return call->origin == CALL_DIRECT && !(call->client->flags & CLIENT_INTERNAL) &&
           (slice_is(call->argv[0], "post") || slice_is(call->argv[0], "host:"));
}

static NOINLINE void refuse_unresolved(struct call *call)
{
    struct command *command = call->command;
    if (!command && looks_like_http(call)) {
        log_warning("Possible SECURITY ATTACK detected: client id=%" PRIu64
                    " addr=%s speaks HTTP. Connection aborted.",
                    call->client->id, client_address(call->client).text);
        client_close(call->client);
        return;
    }
    if (!command) {
        reply_unknown_command(call);
    } else if (command->subcommands && call->argc > 1) {
        if (command->subcommands->spec.flags & CMD_UNLISTED)
            reply_subcommand_error(call);
        else
            reply_unknown_subcommand(call);
        call->command = NULL;
    } else if (command->spec.flags & CMD_UNLISTED) {
        reply_subcommand_error(call);
    } else {
        reply_arity_error(call);
    }
    count_refusal(call);
}

static inline bool accept_command(struct call *call)
{
    const struct command *command = call->command;
    call->reply_start = call->client->output.len;
    if (UNLIKELY(!command || !command_accepts_count(command, call->argc) ||
                 (command->subcommands && (call->argc > 1 || !command->spec.run)))) {
        refuse_unresolved(call);
        return false;
    }
    call->flags = command->spec.flags;
    if (UNLIKELY(command->spec.effective_flags))
        call->flags = command->spec.effective_flags(call);
    return true;
}

bool dispatch_resolve(struct call *call)
{
    call->command = command_for_request(call->argc, call->argv);
    return accept_command(call);
}

enum verdict dispatch_check_one(struct call *call, enum guard_order order)
{
    bool exempt = (call->client->flags & CLIENT_REPLAYING) && order != GUARD_TRANSACTION;
    return guards[order] && !exempt ? guards[order](call) : VERDICT_RUN;
}

static inline unsigned guards_for(const struct call *call)
{
    return call->flags & CMD_ADMIN ? enabled_guards : enabled_guards & ~(1U << GUARD_PROTECTED);
}

static enum verdict ask_guards(struct call *call)
{
    for (unsigned left = guards_for(call); left; left &= left - 1) {
        enum verdict verdict = dispatch_check_one(call, (enum guard_order)__builtin_ctz(left));
        if (verdict == VERDICT_REFUSED)
            count_refusal(call);
        if (verdict != VERDICT_RUN)
            return verdict;
    }
    return VERDICT_RUN;
}

/* Returns the counter's reading at the end. */
static inline uint64_t run_from(struct call *call, uint64_t start_ticks)
{
    struct call *outer = current;
    current = call;
    NOTIFY_OBSERVERS(starting, call);
    engine.run(call);
    uint64_t end_ticks = clock_ticks();
    call->duration_ns = clock_ticks_to_ns(end_ticks - start_ticks);
    if (LIKELY(call->origin != CALL_RESUMED))
        stats_count_call(call->command, call->duration_ns);
    if (UNLIKELY(call->failed))
        call->command->stats.failed++;
    if (UNLIKELY(call->duration_ns >= slow_ns))
        report_slow(call);
    NOTIFY_OBSERVERS(ran, call);
    current = outer;
    return end_ticks;
}

void dispatch_run(struct call *call)
{
    run_from(call, clock_ticks());
}

static NOINLINE void deliver_deferred_pushes(struct client *client)
{
    buffer_append(&client->output, buffer_slice(&client->deferred_pushes));
    buffer_release(&client->deferred_pushes);
}

static inline void finish(struct call *call)
{
    struct client *client = call->client;
    if (UNLIKELY(client->flags & CLIENT_DROPS_REPLY))
        reply_rewind(call, call->reply_start);
    if (UNLIKELY(client->deferred_pushes.len))
        deliver_deferred_pushes(client);
    client_schedule_flush(client);
    if (UNLIKELY(call->duration_ns >= CLOCK_STALE_NS))
        clock_refresh();
    NOTIFY_OBSERVERS(finished, call);
    /* Not behind an earlier reply, which may owe something to a before_replies hook. */
    if (UNLIKELY(client_output_size(client) >= OUTPUT_WORTH_AN_EARLY_FLUSH) &&
        call->reply_start == client->output_start &&
        (call->flags & (CMD_READONLY | CMD_WRITE)) == CMD_READONLY) {
        client_flush_early(client);
        last_ticks = clock_ticks();
    }
}

static void advance_reply_skip(struct client *client)
{
    uint32_t skip = client->flags & CLIENT_SKIP_NEXT_REPLY ? CLIENT_SKIP_REPLY : 0;
    client->flags = (client->flags & ~(uint32_t)(CLIENT_SKIP_REPLY | CLIENT_SKIP_NEXT_REPLY)) | skip;
}

enum verdict dispatch_batched(struct call *call)
{
    struct client *client = call->client;
    if (UNLIKELY(client->flags & (CLIENT_SKIP_REPLY | CLIENT_SKIP_NEXT_REPLY)) && call->origin == CALL_DIRECT)
        advance_reply_skip(client);
    /* Set before the guards, one of which may evict a key that this client tracks. */
    client->flags |= CLIENT_RUNNING;
    enum verdict verdict = !accept_command(call) ? VERDICT_REFUSED
                           : guards_for(call)    ? ask_guards(call)
                                                 : VERDICT_RUN;
    client->last_command = call->command;
    if (LIKELY(verdict == VERDICT_RUN))
        last_ticks = run_from(call, last_ticks);
    client->flags &= ~(uint32_t)CLIENT_RUNNING;
    if (UNLIKELY(verdict == VERDICT_WAIT)) {
        client->flags |= CLIENT_POSTPONED | (client->flags & CLIENT_SKIP_REPLY ? CLIENT_SKIP_NEXT_REPLY : 0);
        list_link_tail(&waiting, &client->in_postponed);
        deliver_deferred_pushes(client);
        return verdict;
    }
    finish(call);
    return verdict;
}

enum verdict dispatch_execute(struct call *call)
{
    call->command = command_for_request(call->argc, call->argv);
    last_ticks = clock_ticks();
    return dispatch_batched(call);
}

size_t dispatch_prepare(struct call *calls, size_t count)
{
    if (engine.prefetch && (count > 1 || calls->argc > 3))
        count = engine.prefetch(calls, count);
    clock_refresh();
    last_ticks = clock_ticks();
    return count;
}
