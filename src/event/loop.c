#include "event/loop.h"

#include "base/clock.h"
#include "base/mem.h"
#include "event/poller.h"
#include "event/timer_heap.h"

#include <errno.h>
#include <limits.h>

enum { IO_EVENTS = LOOP_READABLE | LOOP_WRITABLE };

/* Far beyond any uptime, and safe to add to the clock as microseconds. */
#define LONGEST_DELAY_MS (INT64_MAX / 4000)

struct file_watch {
    loop_file_handler *handler;
    void *context;
    /* The number of waits made when watching began. Their events belong to an earlier use of the number. */
    uint64_t since_wait;
    unsigned events;
    bool in_handler;
};

struct loop {
    struct poller *poller;
    struct file_watch *watches; /* by descriptor */
    size_t watch_capacity;
    uint64_t waits;
    struct timer_heap timers;
    void (*before_sleep)(void *context);
    void *before_sleep_context;
    bool stay_awake;
    bool stopping;
};

struct loop *loop_new(struct error *error)
{
    struct poller *poller = poller_new();
    if (!poller) {
        error_system(error, "cannot set up %s", poller_name);
        return NULL;
    }
    struct loop *loop = mem_zalloc(sizeof *loop);
    loop->poller = poller;
    clock_refresh();
    return loop;
}

void loop_free(struct loop *loop)
{
    poller_free(loop->poller);
    timer_heap_release(&loop->timers);
    mem_free(loop->watches);
    mem_free(loop);
}

const char *loop_poller_name(void)
{
    return poller_name;
}

static struct file_watch *watch_for(struct loop *loop, size_t fd)
{
    if (fd >= loop->watch_capacity) {
        size_t capacity = 2 * fd + 64;
        loop->watches = mem_realloc(loop->watches, capacity * sizeof *loop->watches);
        memset(loop->watches + loop->watch_capacity, 0,
               (capacity - loop->watch_capacity) * sizeof *loop->watches);
        loop->watch_capacity = capacity;
    }
    return &loop->watches[fd];
}

bool loop_watch(struct loop *loop, int fd, unsigned events, loop_file_handler *handler, void *context)
{
    if (fd < 0) {
        errno = EBADF;
        return false;
    }
    struct file_watch *watch = watch_for(loop, (size_t)fd);
    unsigned before = watch->events & IO_EVENTS;
    unsigned after = events & IO_EVENTS;
    if (before != after && !poller_change(loop->poller, fd, before, after))
        return false;
    if (!before)
        watch->since_wait = loop->waits;
    watch->events = events;
    watch->handler = handler;
    watch->context = context;
    return true;
}

void loop_unwatch(struct loop *loop, int fd)
{
    if (fd < 0 || (size_t)fd >= loop->watch_capacity)
        return;
    unsigned before = loop->watches[fd].events & IO_EVENTS;
    if (before)
        poller_change(loop->poller, fd, before, 0);
    loop->watches[fd] = (struct file_watch){0};
}

/* Handlers may watch, unwatch and poll again, so each event is checked against the present setting. */
static void run_handlers(struct loop *loop, const struct poller_event *events, size_t count,
                         unsigned required)
{
    uint64_t wait = ++loop->waits;
    for (size_t i = 0; i < count; i++) {
        size_t fd = (size_t)events[i].fd;
        struct file_watch *watch = &loop->watches[fd];
        unsigned ready = events[i].ready & watch->events;
        if (!ready || watch->since_wait >= wait || watch->in_handler ||
            (watch->events & required) != required)
            continue;
        watch->in_handler = true;
        watch->handler(watch->context, ready);
        loop->watches[fd].in_handler = false;
    }
}

void timer_start(struct loop *loop, struct timer *timer, int64_t delay_ms)
{
    timer_stop(loop, timer);
    timer->due_us = clock_read_monotonic_us() + MIN(MAX(delay_ms, 0), LONGEST_DELAY_MS) * 1000;
    timer_heap_add(&loop->timers, timer);
}

void timer_stop(struct loop *loop, struct timer *timer)
{
    if (timer_is_running(timer))
        timer_heap_remove(&loop->timers, timer);
}

/* Judged by the cached clock, so that a timer never sees a time before its deadline. */
static void fire_due_timers(struct loop *loop)
{
    int64_t now_us = clock_monotonic_us();
    uint64_t first_new = loop->timers.next_serial;
    for (;;) {
        const struct timer_entry *first = timer_heap_first(&loop->timers);
        if (!first || first->timer->due_us > now_us || first->serial >= first_new)
            return;
        struct timer *timer = first->timer;
        timer_heap_remove(&loop->timers, timer);
        timer->fire(timer->context);
    }
}

static int sleep_limit_ms(const struct loop *loop)
{
    if (loop->stay_awake || loop->stopping)
        return 0;
    const struct timer_entry *first = timer_heap_first(&loop->timers);
    if (!first)
        return -1;
    int64_t left_ms = (first->timer->due_us - clock_read_monotonic_us() + 999) / 1000;
    return (int)MIN(MAX(left_ms, 0), INT_MAX);
}

void loop_set_before_sleep(struct loop *loop, void (*hook)(void *context), void *context)
{
    loop->before_sleep = hook;
    loop->before_sleep_context = context;
}

void loop_stay_awake(struct loop *loop)
{
    loop->stay_awake = true;
}

void loop_turn(struct loop *loop)
{
    if (loop->before_sleep)
        loop->before_sleep(loop->before_sleep_context);
    struct poller_event events[POLLER_BATCH];
    size_t count = poller_wait(loop->poller, sleep_limit_ms(loop), events);
    loop->stay_awake = false;
    clock_refresh();
    run_handlers(loop, events, count, 0);
    fire_due_timers(loop);
}

void loop_run(struct loop *loop)
{
    while (!loop->stopping)
        loop_turn(loop);
    loop->stopping = false;
}

void loop_stop(struct loop *loop)
{
    loop->stopping = true;
}

void loop_poll_while_busy(struct loop *loop)
{
    struct poller_event events[POLLER_BATCH];
    size_t count = poller_wait(loop->poller, 0, events);
    run_handlers(loop, events, count, LOOP_WHILE_BUSY);
}
