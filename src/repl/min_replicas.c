#include "repl/min_replicas.h"

#include "base/clock.h"
#include "config/option.h"
#include "repl/downstream.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/module.h"
#include "service/reply.h"

static int64_t least_replicas, most_lag_seconds;
static bool is_primary, refusing;

static bool is_on(void)
{
    return least_replicas > 0 && most_lag_seconds > 0;
}

static int64_t good_replicas(void)
{
    int64_t count = 0;
    LIST_FOR_EACH (link, downstream_replicas()) {
        const struct replica *replica = replica_at(link);
        count += replica->state >= REPLICA_LOADING &&
                 (clock_monotonic_ms() - replica->heard_ms) / 1000 <= most_lag_seconds;
    }
    return count;
}

static enum verdict guard_min_replicas(struct call *call)
{
    if (!(call->flags & CMD_WRITE) || call->origin == CALL_IN_EXEC)
        return VERDICT_RUN;
    reply_error(call, "NOREPLICAS Not enough good replicas to write.");
    return VERDICT_REFUSED;
}

static void review(void)
{
    bool needed = is_on() && is_primary && good_replicas() < least_replicas;
    if (needed != refusing)
        dispatch_set_guard(GUARD_MIN_REPLICAS, needed ? guard_min_replicas : NULL);
    refusing = needed;
}

void min_replicas_take_role(bool as_primary)
{
    is_primary = as_primary;
    review();
}

void min_replicas_write_info(struct buffer *out)
{
    if (is_on())
        info_number(out, "min_slaves_good_slaves", good_replicas());
}

static bool apply(struct error *error)
{
    (void)error;
    review();
    return true;
}

static const struct option options[] = {
    {"min-replicas-to-write", "min-slaves-to-write", OPTION_INTEGER, .initial = "0",
     .number = &least_replicas, .max = INT32_MAX, .apply = apply,
     .help = "A primary refuses writes while it has fewer good replicas than this."},
    {"min-replicas-max-lag", "min-slaves-max-lag", OPTION_INTEGER, .initial = "10",
     .number = &most_lag_seconds, .max = INT32_MAX, .apply = apply,
     .help = "Seconds since its last acknowledgement within which a replica counts as good."},
    {0},
};

MODULE(repl_min_replicas, .daemons = DAEMON_SERVER, .options = options, .before_replies = review)
