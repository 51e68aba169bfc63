#include "support/unit.h"

#include "base/clock.h"
#include "event/descriptor.h"
#include "event/poller.h"

#include <errno.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <unistd.h>

static struct loop *loop;

struct probe {
    int fd, peer;
    unsigned calls, ready;
    void (*then)(struct probe *probe);
    struct probe *other;
};

static void on_ready(void *context, unsigned ready)
{
    struct probe *probe = context;
    probe->calls++;
    probe->ready = ready;
    if (probe->then)
        probe->then(probe);
}

static void start_loop(void)
{
    loop = loop_new(&(struct error){0});
    CHECK(loop);
}

static void turn_without_waiting(void)
{
    loop_stay_awake(loop);
    loop_turn(loop);
}

static void open_probe(struct probe *probe, unsigned events)
{
    int ends[2];
    CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    *probe = (struct probe){.fd = ends[0], .peer = ends[1]};
    CHECK(loop_watch(loop, probe->fd, events, on_ready, probe));
}

static void close_probe(struct probe *probe)
{
    loop_unwatch(loop, probe->fd);
    close(probe->fd);
    close(probe->peer);
}

static void make_readable(const struct probe *probe)
{
    CHECK_INT(1, write(probe->peer, "x", 1));
}

static void consume(struct probe *probe)
{
    char byte = 0;
    CHECK_INT(1, read(probe->fd, &byte, 1));
}

TEST(an_event_repeats_until_it_is_consumed)
{
    start_loop();
    struct probe probe;
    open_probe(&probe, LOOP_READABLE);
    turn_without_waiting();
    CHECK_INT(0, probe.calls);
    make_readable(&probe);
    loop_turn(loop);
    loop_turn(loop);
    CHECK_INT(2, probe.calls);
    consume(&probe);
    turn_without_waiting();
    CHECK_INT(2, probe.calls);
    loop_free(loop);
}

TEST(a_hang_up_shows_as_what_is_watched)
{
    start_loop();
    int ends[2];
    CHECK(descriptor_pipe(ends));
    struct probe probe = {0};
    CHECK(loop_watch(loop, ends[0], LOOP_READABLE, on_ready, &probe));
    close(ends[1]);
    loop_turn(loop);
    CHECK_INT(LOOP_READABLE, probe.ready);
}

TEST(a_closed_descriptor_is_refused)
{
    start_loop();
    struct probe probe;
    open_probe(&probe, 0);
    close_probe(&probe);
    CHECK(!loop_watch(loop, probe.fd, LOOP_READABLE, on_ready, &probe));
    CHECK_INT(EBADF, errno);
    CHECK(!loop_watch(loop, -1, LOOP_READABLE, on_ready, &probe));
}

static void reopen_other(struct probe *probe)
{
    int number = probe->other->fd;
    close_probe(probe->other);
    open_probe(probe->other, LOOP_READABLE);
    CHECK_INT(number, probe->other->fd);
}

TEST(an_event_does_not_reach_the_next_user_of_a_number)
{
    start_loop();
    struct probe probes[2];
    for (size_t i = 0; i < 2; i++) {
        open_probe(&probes[i], LOOP_READABLE);
        probes[i].then = reopen_other;
        probes[i].other = &probes[1 - i];
        make_readable(&probes[i]);
    }
    loop_turn(loop);
    CHECK_INT(1, probes[0].calls + probes[1].calls);
}

static void poll_inside(struct probe *probe)
{
    consume(probe);
    make_readable(probe);
    make_readable(&probe->other[0]);
    make_readable(&probe->other[1]);
    loop_poll_while_busy(loop);
}

TEST(polling_while_busy_runs_only_marked_handlers_and_not_the_caller)
{
    start_loop();
    struct probe busy;
    struct probe others[2];
    open_probe(&busy, LOOP_READABLE | LOOP_WHILE_BUSY);
    open_probe(&others[0], LOOP_READABLE | LOOP_WHILE_BUSY);
    open_probe(&others[1], LOOP_READABLE);
    busy.then = poll_inside;
    busy.other = others;
    make_readable(&busy);
    loop_turn(loop);
    CHECK_INT(1, busy.calls);
    CHECK_INT(1, others[0].calls);
    CHECK_INT(0, others[1].calls);
}

TEST(no_descriptor_starves_when_more_are_ready_than_one_wait_takes)
{
    static struct probe probes[POLLER_BATCH + 100];
    struct rlimit limit;
    CHECK(getrlimit(RLIMIT_NOFILE, &limit) == 0);
    limit.rlim_cur = MIN(limit.rlim_max, 2 * COUNT_OF(probes));
    CHECK(setrlimit(RLIMIT_NOFILE, &limit) == 0);
    size_t count = MIN(COUNT_OF(probes), limit.rlim_cur - 32);

    start_loop();
    struct probe source;
    open_probe(&source, 0);
    for (size_t i = 0; i < count; i++)
        CHECK(loop_watch(loop, dup(source.fd), LOOP_WRITABLE, on_ready, &probes[i]));
    loop_turn(loop);
    loop_turn(loop);
    for (size_t i = 0; i < count; i++)
        CHECK(probes[i].calls > 0);
}

TEST(random_watches_agree_with_a_model)
{
    enum { PROBES = 12 };
    struct rng rng = unit_rng();
    struct probe probes[PROBES];
    unsigned watched[PROBES] = {0};
    bool has_input[PROBES] = {0};
    start_loop();
    for (size_t i = 0; i < PROBES; i++)
        open_probe(&probes[i], 0);

    for (int step = 0; step < 3000; step++) {
        size_t i = rng_below(&rng, PROBES);
        uint64_t action = rng_below(&rng, 8);
        if (action < 4) {
            watched[i] = (unsigned)action;
            CHECK(loop_watch(loop, probes[i].fd, watched[i], on_ready, &probes[i]));
        } else if (action == 4) {
            close_probe(&probes[i]);
            open_probe(&probes[i], watched[i]);
            has_input[i] = false;
        } else {
            has_input[i] ? consume(&probes[i]) : make_readable(&probes[i]);
            has_input[i] = !has_input[i];
        }
        turn_without_waiting();
        for (i = 0; i < PROBES; i++) {
            unsigned expected = watched[i] & (LOOP_WRITABLE | (has_input[i] ? LOOP_READABLE : 0U));
            CHECK_INT(expected, probes[i].ready);
            CHECK_INT(expected != 0, probes[i].calls);
            probes[i].ready = probes[i].calls = 0;
        }
    }
}

struct alarm {
    struct timer timer;
    unsigned fired;
    int64_t not_before_us;
};

static int64_t last_due_us;

static void on_alarm(void *context)
{
    struct alarm *alarm = context;
    alarm->fired++;
    CHECK(!timer_is_running(&alarm->timer));
    CHECK(clock_monotonic_us() >= alarm->not_before_us);
    CHECK(alarm->timer.due_us >= last_due_us);
    last_due_us = alarm->timer.due_us;
}

static void start_alarm(struct alarm *alarm, int64_t delay_ms)
{
    alarm->timer.fire = on_alarm;
    alarm->timer.context = alarm;
    alarm->not_before_us = clock_read_monotonic_us() + delay_ms * 1000;
    timer_start(loop, &alarm->timer, delay_ms);
}

TEST(random_timers_fire_once_in_order_and_never_early)
{
    enum { ALARMS = 300, LONGEST_MS = 20 };
    static struct alarm alarms[ALARMS];
    bool running[ALARMS] = {0};
    struct rng rng = unit_rng();
    start_loop();
    for (int step = 0; step < 5000; step++) {
        size_t i = rng_below(&rng, ALARMS);
        running[i] = rng_below(&rng, 3) > 0;
        if (running[i])
            start_alarm(&alarms[i], (int64_t)rng_below(&rng, LONGEST_MS));
        else
            timer_stop(loop, &alarms[i].timer);
        CHECK_INT(running[i], timer_is_running(&alarms[i].timer));
    }
    struct alarm last = {0};
    start_alarm(&last, LONGEST_MS);
    while (!last.fired)
        loop_turn(loop);
    for (size_t i = 0; i < ALARMS; i++)
        CHECK_INT(running[i], alarms[i].fired);
}

static void restart_at_once(void *context)
{
    struct alarm *alarm = context;
    alarm->fired++;
    timer_start(loop, &alarm->timer, -5);
    clock_refresh();
}

TEST(a_timer_started_by_a_timer_waits_for_the_next_turn)
{
    start_loop();
    struct alarm alarm = {.timer = {.fire = restart_at_once, .context = &alarm}};
    timer_start(loop, &alarm.timer, 0);
    loop_turn(loop);
    loop_turn(loop);
    CHECK_INT(2, alarm.fired);
}

static void on_signal(int number)
{
    (void)number;
}

TEST(a_signal_ends_the_wait_for_a_distant_timer)
{
    start_loop();
    struct alarm alarm = {.timer = {.fire = on_alarm, .context = &alarm}};
    timer_start(loop, &alarm.timer, INT64_MAX);
    CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_signal}, NULL) == 0);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 2000}, {0, 2000}}, NULL) == 0);
    loop_turn(loop);
    CHECK(setitimer(ITIMER_REAL, &(struct itimerval){0}, NULL) == 0);
    CHECK_INT(0, alarm.fired);
}

static void stop_at_third_call(void *context)
{
    unsigned *calls = context;
    if (++*calls == 3)
        loop_stop(loop);
    else
        loop_stay_awake(loop);
}

TEST(the_hook_runs_before_each_wait_and_can_stop_the_loop)
{
    start_loop();
    unsigned calls = 0;
    loop_set_before_sleep(loop, stop_at_third_call, &calls);
    loop_run(loop);
    CHECK_INT(3, calls);
}
