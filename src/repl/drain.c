/* A shutdown that first lets the replicas catch up, with writes paused. */
#include "base/log.h"
#include "config/option.h"
#include "repl/downstream.h"
#include "repl/journal.h"
#include "repl/pause.h"
#include "service/service.h"

#include <inttypes.h>

static void on_deadline(void *context);

static int64_t timeout_seconds;
static struct timer deadline = {.fire = on_deadline};
static bool draining;
static int64_t final_offset;

static bool lags(const struct replica *replica)
{
    return replica->uses_psync && replica->acked < final_offset;
}

static bool any_lags(void)
{
    LIST_FOR_EACH (link, downstream_replicas())
        if (lags(replica_at(link)))
            return true;
    return false;
}

static bool delay_stop(unsigned flags)
{
    final_offset = journal_offset();
    if ((flags & STOP_NOW) || timeout_seconds == 0 || service_is_busy() || !any_lags())
        return false;
    log_notice("Waiting for the replicas to catch up before shutting down");
    draining = true;
    pause_set(PAUSE_FOR_SHUTDOWN, PAUSE_WRITES);
    downstream_request_acks();
    timer_start(service_loop(), &deadline, timeout_seconds * 1000);
    return true;
}

static void end_wait(void)
{
    draining = false;
    timer_stop(service_loop(), &deadline);
}

static void on_deadline(void *context)
{
    (void)context;
    LIST_FOR_EACH (link, downstream_replicas()) {
        const struct replica *replica = replica_at(link);
        if (lags(replica))
            log_warning("Shutting down although replica %s:%u lags by %" PRId64 " bytes",
                        replica->member.host, replica->member.port, final_offset - replica->acked);
    }
    end_wait();
    service_continue_stop();
}

/* By way of the timer, so that the replies which the last acknowledgement released leave first. */
static void end_turn(void)
{
    if (draining && !any_lags()) {
        draining = false;
        timer_start(service_loop(), &deadline, 0);
    }
}

static void cancel_stop(void)
{
    end_wait();
    pause_set(PAUSE_FOR_SHUTDOWN, PAUSE_NONE);
}

static const struct option options[] = {
    {"shutdown-timeout", .kind = OPTION_INTEGER, .initial = "10", .number = &timeout_seconds,
     .max = INT32_MAX, .help = "Seconds for which a shutdown waits for replicas to catch up."},
    {0},
};

MODULE(repl_drain, .daemons = DAEMON_SERVER, .options = options, .before_replies = end_turn,
       .delay_stop = delay_stop, .cancel_stop = cancel_stop)
