/* The event loop: file events, timers and a hook before each sleep. Single-threaded and level-triggered.
 * A turn is: the hook, the wait, clock_refresh, file handlers, due timers. */
#pragma once

#include "base/error.h"

struct loop;

enum {
    LOOP_READABLE = 1,
    LOOP_WRITABLE = 2,
    /* The handler is safe to run in the middle of a long command: see loop_poll_while_busy. */
    LOOP_WHILE_BUSY = 4,
};

/* An error or a hang-up is reported as whichever of readable and writable is watched. */
typedef void loop_file_handler(void *context, unsigned ready);

struct loop *loop_new(struct error *error);
void loop_free(struct loop *loop);
/* "epoll", "kqueue" or "poll". */
const char *loop_poller_name(void);

/* Sets what is watched on `fd`, replacing any earlier setting. Returns false, with errno, on failure. */
bool loop_watch(struct loop *loop, int fd, unsigned events, loop_file_handler *handler, void *context);
/* Call before closing `fd`. An event already collected for it is dropped, even if the number is reused. */
void loop_unwatch(struct loop *loop, int fd);

/* The owner sets `fire` and `context`, zeroes the rest and keeps the timer in place while it runs. */
struct timer {
    void (*fire)(void *context);
    void *context;
    int64_t due_us;
    size_t position; /* 0 when stopped */
};

/* Fires once, no sooner than `delay_ms` from now on the monotonic clock; restarts a running timer.
 * A timer started by a timer waits for the next turn. */
void timer_start(struct loop *loop, struct timer *timer, int64_t delay_ms);
void timer_stop(struct loop *loop, struct timer *timer);

static inline bool timer_is_running(const struct timer *timer)
{
    return timer->position != 0;
}

void loop_set_before_sleep(struct loop *loop, void (*hook)(void *context), void *context);
/* The next wait returns at once. */
void loop_stay_awake(struct loop *loop);

void loop_turn(struct loop *loop);
/* Turns until loop_stop. */
void loop_run(struct loop *loop);
void loop_stop(struct loop *loop);

/* Runs the ready handlers marked LOOP_WHILE_BUSY, without waiting, timers or the hook.
 * May be called from inside any handler, timer or hook. A descriptor whose handler is running is skipped. */
void loop_poll_while_busy(struct loop *loop);
