#include "support/unit.h"

#include "event/jobs.h"
#include "event/resolve.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

static struct loop *loop;
static pthread_t main_thread;
static _Atomic size_t worked;
static size_t finished;

static void start_loop(void)
{
    struct error error;
    main_thread = pthread_self();
    loop = loop_new(&error);
    CHECK(loop && jobs_attach(loop, &error));
}

static void work_in_turn(void *context)
{
    sigset_t blocked;
    pthread_sigmask(SIG_BLOCK, NULL, &blocked);
    CHECK(sigismember(&blocked, SIGTERM));
    CHECK(!pthread_equal(main_thread, pthread_self()));
    CHECK_INT(*(const size_t *)context, worked++);
}

static void finish_in_turn(void *context)
{
    CHECK(pthread_equal(main_thread, pthread_self()));
    CHECK_INT(*(const size_t *)context, finished++);
}

static size_t submit_in_order(void)
{
    static size_t ordinals[2000];
    start_loop();
    for (size_t i = 0; i < COUNT_OF(ordinals); i++) {
        ordinals[i] = i;
        jobs_submit(LANE_DISK, work_in_turn, finish_in_turn, &ordinals[i]);
    }
    CHECK_INT(0, finished);
    return COUNT_OF(ordinals);
}

TEST(a_lane_works_in_order_and_reports_on_the_loop)
{
    size_t count = submit_in_order();
    while (finished < count)
        loop_turn(loop);
    CHECK_INT(0, jobs_pending(LANE_DISK));
}

TEST(draining_runs_the_callbacks)
{
    size_t count = submit_in_order();
    jobs_drain(LANE_DISK);
    CHECK_INT(count, finished);
}

enum { MEETING_SIZE = 6 };

static void wait_for_the_others(void *context)
{
    (void)context;
    size_t goal = (worked++ / MEETING_SIZE + 1) * MEETING_SIZE;
    while (worked < goal)
        sched_yield();
}

TEST(lookups_never_wait_for_one_another)
{
    start_loop();
    for (size_t round = 1; round <= 3; round++) {
        for (size_t i = 0; i < MEETING_SIZE; i++)
            jobs_submit(LANE_LOOKUP, wait_for_the_others, NULL, NULL);
        jobs_drain(LANE_LOOKUP);
        CHECK_INT(round * MEETING_SIZE, worked);
    }
}

static void expect_address(void *context, const char *address, const char *problem)
{
    CHECK(context && address && !problem);
    CHECK_TEXT("127.0.0.1", address);
    finished++;
}

static void expect_problem(void *context, const char *address, const char *problem)
{
    (void)context;
    CHECK(!address && problem[0]);
    finished++;
}

TEST(a_lookup_answers_once_unless_it_is_cancelled)
{
    start_loop();
    resolve_start("localhost", expect_address, &finished);
    resolve_start("", expect_problem, NULL);
    resolve_cancel(resolve_start("localhost", expect_address, NULL));
    CHECK_INT(0, finished);
    jobs_drain(LANE_LOOKUP);
    CHECK_INT(2, finished);
}

TEST(numeric_addresses_are_told_from_names)
{
    CHECK(resolve_is_numeric("192.0.2.1") && resolve_is_numeric("2001:db8::1"));
    CHECK(!resolve_is_numeric("localhost") && !resolve_is_numeric("") && !resolve_is_numeric("1.2.3"));
}
