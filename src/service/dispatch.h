/* From a request to its handler. Features hook in as guards and observers, and enable them only while they
 * have work, so that an idle feature costs the hot path nothing. */
#pragma once

#include "service/call.h"

enum verdict {
    VERDICT_RUN,
    VERDICT_REFUSED,  /* the guard wrote an error */
    VERDICT_ANSWERED, /* the guard dealt with the call, as by queueing it */
    VERDICT_WAIT,     /* for direct calls only: the request stays unread until dispatch_retry_waiting */
};

/* Redis's order of checks. Each has at most one guard. */
enum guard_order {
    GUARD_AUTH,
    GUARD_PROTECTED, /* sees only admin commands */
    GUARD_ACL,
    GUARD_MEMORY,
    GUARD_DISK,
    GUARD_MIN_REPLICAS,
    GUARD_READ_ONLY,
    GUARD_SUBSCRIBED,
    GUARD_STALE,
    GUARD_LOADING,
    GUARD_BUSY,
    GUARD_REPLICA_LINK,
    GUARD_PAUSE,
    GUARD_ROLE,
    GUARD_COMMIT,
    GUARD_TRANSACTION,
    GUARD_COUNT
};

/* Judges `call->flags`. It sees every origin, and skips those that it does not care about. */
typedef enum verdict guard(struct call *call);
/* NULL disables it. */
void dispatch_set_guard(enum guard_order order, guard *check);
/* Lets every client that was told to wait try again, in the order they came. */
void dispatch_retry_waiting(void);

/* Any member may be NULL. */
struct observer {
    /* Before and after the handler of every call, nested ones too. */
    void (*starting)(struct call *call);
    void (*ran)(struct call *call);
    /* An unknown command, a wrong arity or a guard's refusal. The error is at `reply_start`, and `command`
     * may be NULL. */
    void (*refused)(struct call *call);
    /* A direct or resumed call is over, whether it ran or not, and its effects are committed to the feed.
     * No command is running, so other clients' calls may be resumed from here. */
    void (*finished)(struct call *call);
};
void dispatch_observe(const struct observer *observer, bool enabled);

/* Called for a call of at least `threshold_ns`; there is one such hook. NULL disables it. */
void dispatch_report_slow(void (*report)(const struct call *call), uint64_t threshold_ns);

/* The whole path for a request that did not come from a socket: lookup, guards, handler, observers.
 * The caller sets client, argc, argv and origin. Not from inside a command. A resumed call is not counted
 * again in the statistics. */
enum verdict dispatch_execute(struct call *call);

/* The steps, for EXEC and scripts, which also set `parent`. The first sets command, flags and reply_start,
 * or writes the error for an unknown command or a wrong arity. */
bool dispatch_resolve(struct call *call);
/* Asks one guard, if it is enabled, and counts no refusal. */
enum verdict dispatch_check_one(struct call *call, enum guard_order order);
void dispatch_run(struct call *call);

/* The innermost call that is running, or NULL. */
struct call *dispatch_current(void);

/* What a server adds to a sentinel's dispatch. */
struct engine {
    /* Sees resolved calls before they run. Returns how many it has dealt with, at least one. */
    size_t (*prefetch)(struct call *calls, size_t count);
    /* Runs the handler. */
    void (*run)(struct call *call);
};
void dispatch_set_engine(const struct engine *chosen);

/* For the intake. The first readies some of these direct calls and returns how many, which then go through
 * the second. */
size_t dispatch_prepare(struct call *calls, size_t count);
enum verdict dispatch_batched(struct call *call);
void dispatch_forget(struct client *client);
