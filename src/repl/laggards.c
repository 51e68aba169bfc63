/* Replicas that fall behind. One that has stalled is dropped when it passes its output limit or repl-timeout.
 * One that makes progress is kept, since a new full sync would only set it back further; if it keeps losing
 * ground, writes wait for it. */
#include "base/clock.h"
#include "base/log.h"
#include "repl/downstream.h"
#include "repl/journal.h"
#include "repl/pause.h"
#include "repl/settings.h"
#include "service/module.h"
#include "service/output.h"
#include "service/stats.h"

enum { STALL_MS = 2000, CEILING_FACTOR = 4, LOWEST_CEILING = 64 * 1024 * 1024 };

static bool throttling;

/* A limit below the backlog's size would drop a replica that could continue at once. */
static bool is_over(int64_t bytes, int64_t limit)
{
    return limit > 0 && bytes > MAX(limit, journal_backlog_size());
}

static bool is_over_limit(struct replica *replica, int64_t now_ms)
{
    const struct output_limit *limit = output_limit_of(CLASS_REPLICA);
    int64_t unread = downstream_unread_bytes(replica);
    if (!is_over(unread, limit->soft_bytes))
        replica->over_soft_limit_ms = 0;
    else if (replica->over_soft_limit_ms == 0)
        replica->over_soft_limit_ms = now_ms;
    return is_over(unread, limit->hard_bytes) ||
           (replica->over_soft_limit_ms &&
            (now_ms - replica->over_soft_limit_ms) / 1000 >= limit->soft_seconds);
}

static void review(struct replica *replica, int64_t now_ms)
{
    if (replica->state < REPLICA_RECEIVING)
        replica->progress_ms = now_ms;
    /* A replica that used SYNC never acknowledges. */
    bool should_answer = replica->state >= REPLICA_LOADING && replica->uses_psync;
    if (is_over_limit(replica, now_ms) && now_ms - replica->progress_ms >= STALL_MS) {
        service_stats.output_limit_disconnections++;
        downstream_drop(replica, "it has stalled and is over its client-output-buffer-limit");
    } else if (replica->state == REPLICA_RECEIVING && now_ms - replica->progress_ms > link_timeout_ms()) {
        downstream_drop(replica, "it has taken nothing of its snapshot within repl-timeout");
    } else if (should_answer && now_ms - replica->heard_ms > link_timeout_ms()) {
        downstream_drop(replica, "it has been silent for repl-timeout");
    }
}

static void tick(void)
{
    LIST_FOR_EACH (link, downstream_replicas())
        review(replica_at(link), clock_monotonic_ms());
}

static void throttle(void)
{
    if (!throttling && downstream_replicas()->length == 0)
        return;
    int64_t hard = output_limit_of(CLASS_REPLICA)->hard_bytes;
    int64_t worst = 0;
    LIST_FOR_EACH (link, downstream_replicas())
        worst = MAX(worst, downstream_unread_bytes(replica_at(link)));
    bool needed = worst > LOWEST_CEILING && is_over(worst / CEILING_FACTOR, hard) && journal_is_recording();
    if (needed == throttling)
        return;

    static int64_t logged_ms;
    if (needed && (logged_ms == 0 || clock_monotonic_ms() - logged_ms > link_timeout_ms())) {
        logged_ms = clock_monotonic_ms();
        log_warning("Writes wait for a replica that lags by %d times its client-output-buffer-limit",
                    CEILING_FACTOR);
    }
    throttling = needed;
    pause_set(PAUSE_FOR_REPLICA, needed ? PAUSE_WRITES : PAUSE_NONE);
}

MODULE(repl_laggards, .daemons = DAEMON_SERVER, .tick = tick, .before_replies = throttle)
