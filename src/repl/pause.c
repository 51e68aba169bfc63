#include "repl/pause.h"

#include "base/clock.h"
#include "repl/managed.h"
#include "service/args.h"
#include "service/dispatch.h"
#include "service/service.h"
#include "store/expiry.h"
#include "store/feed.h"

static void end_commanded_pause(void *context);

static enum pause_level levels[PAUSE_CAUSES];
static enum pause_level strictest;
static struct timer deadline = {.fire = end_commanded_pause};
static int64_t deadline_ms;

static enum verdict guard_pause(struct call *call)
{
    if (call->origin != CALL_DIRECT || (call->client->flags & CLIENT_REPLICA))
        return VERDICT_RUN;
    if (strictest == PAUSE_ALL)
        return VERDICT_WAIT;
    if (!(call->flags & (CMD_WRITE | CMD_MAY_REPLICATE)))
        return VERDICT_RUN;
    if (!(call->command->spec.flags & CMD_PUBSUB) || !managed_is_sentinel(call->client) ||
        (call->client->flags & CLIENT_IN_MULTI))
        return VERDICT_WAIT;

    /* A waiting hello would hold up the orders behind it. Sentinels publish to each replica anyway. */
    unsigned targets = feed_allow(0);
    dispatch_run(call);
    feed_allow(targets);
    return VERDICT_ANSWERED;
}

void pause_set(enum pause_cause cause, enum pause_level level)
{
    if (levels[cause] == level)
        return;
    levels[cause] = level;
    enum pause_level before = strictest;
    strictest = PAUSE_NONE;
    for (size_t i = 0; i < PAUSE_CAUSES; i++)
        strictest = MAX(strictest, levels[i]);

    dispatch_set_guard(GUARD_PAUSE, pause_is_on() ? guard_pause : NULL);
    expiry_set_hold(HOLD_WHILE_PAUSED, pause_is_on());
    if (strictest < before)
        dispatch_retry_waiting();
}

bool pause_is_on(void)
{
    return strictest != PAUSE_NONE;
}

static void end_commanded_pause(void *context)
{
    (void)context;
    timer_stop(service_loop(), &deadline);
    deadline_ms = 0;
    pause_set(PAUSE_BY_COMMAND, PAUSE_NONE);
}

/* CLIENT PAUSE timeout [WRITE|ALL] */
static void client_pause(struct call *call)
{
    if (call->argc > 4) {
        reply_subcommand_error(call);
        return;
    }
    if (call->argc == 4 && !arg_is(call, 3, "write") && !arg_is(call, 3, "all")) {
        reply_error(call, "ERR CLIENT PAUSE mode must be WRITE or ALL");
        return;
    }
    int64_t duration_ms;
    if (!arg_timeout(call, 2, UNIT_MILLISECONDS, &duration_ms))
        return;

    /* A second pause never shortens or loosens the first. */
    int64_t end_ms = clock_monotonic_ms() + duration_ms;
    if (end_ms >= deadline_ms) {
        deadline_ms = end_ms;
        timer_start(service_loop(), &deadline, duration_ms);
    }
    enum pause_level level = arg_is(call, 3, "write") ? PAUSE_WRITES : PAUSE_ALL;
    pause_set(PAUSE_BY_COMMAND, MAX(level, levels[PAUSE_BY_COMMAND]));
    reply_ok(call);
}

/* CLIENT UNPAUSE */
static void client_unpause(struct call *call)
{
    end_commanded_pause(NULL);
    reply_ok(call);
}

enum { PAUSE_FLAGS = CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE };

static const struct command_spec commands[] = {
    {"client|pause", client_pause, -3, PAUSE_FLAGS, ACL_CONNECTION, .syntax = "timeout [WRITE|ALL]",
     .summary = "Makes writes, or all commands, wait for some milliseconds."},
    {"client|unpause", client_unpause, 2, PAUSE_FLAGS, ACL_CONNECTION, .syntax = "",
     .summary = "Ends a CLIENT PAUSE."},
    {0},
};

MODULE(repl_pause, .daemons = DAEMON_SERVER, .commands = commands)
