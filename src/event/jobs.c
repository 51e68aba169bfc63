#include "event/jobs.h"

#include "base/list.h"
#include "base/log.h"
#include "base/mem.h"
#include "base/thread.h"
#include "event/descriptor.h"

#include <pthread.h>
#include <unistd.h>

enum { LANE_COUNT = LANE_LOOKUP + 1 };

struct job {
    struct list_link link;
    void (*work)(void *context);
    void (*done)(void *context);
    void *context;
};

struct lane {
    pthread_cond_t work_arrived;
    struct linked_list waiting;
    struct linked_list finished; /* their `done` has yet to run */
    size_t pending;
    size_t threads;
    size_t idle_threads;
};

/* One lock guards all lanes; it is never held while a job runs. */
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t work_ended = PTHREAD_COND_INITIALIZER;
static struct lane lanes[LANE_COUNT] = {
    [LANE_FREE] = {.work_arrived = PTHREAD_COND_INITIALIZER},
    [LANE_DISK] = {.work_arrived = PTHREAD_COND_INITIALIZER},
    [LANE_LOOKUP] = {.work_arrived = PTHREAD_COND_INITIALIZER},
};
static int wake_pipe[2] = {-1, -1};

static struct job *take_first(struct linked_list *list)
{
    struct list_link *link = list->head;
    if (!link)
        return NULL;
    list_unlink(list, link);
    return CONTAINER_OF(link, struct job, link);
}

static void wake_loop(void)
{
    /* A full pipe wakes the loop just as well. */
    ssize_t written = write(wake_pipe[1], "", 1);
    (void)written;
}

/* Called with the lock held. */
static void work_through_queue(struct lane *lane)
{
    for (struct job *job = take_first(&lane->waiting); job; job = take_first(&lane->waiting)) {
        pthread_mutex_unlock(&lock);
        job->work(job->context);
        bool reports_back = job->done != NULL;
        if (!reports_back)
            mem_free(job);
        pthread_mutex_lock(&lock);
        if (reports_back) {
            list_link_tail(&lane->finished, &job->link);
            wake_loop();
        }
        if (--lane->pending == 0)
            pthread_cond_broadcast(&work_ended);
    }
}

static void *serve_lane(void *argument)
{
    struct lane *lane = argument;
    mem_enter_background_thread();
    pthread_mutex_lock(&lock);
    /* After a burst of lookups, one thread stays. */
    for (work_through_queue(lane); lane->idle_threads == 0; work_through_queue(lane)) {
        lane->idle_threads++;
        pthread_cond_wait(&lane->work_arrived, &lock);
        lane->idle_threads--;
    }
    lane->threads--;
    pthread_mutex_unlock(&lock);
    return NULL;
}

/* Returns 0 or an errno value. */
static int start_thread(struct lane *lane)
{
    int problem = thread_start(serve_lane, lane);
    if (!problem)
        lane->threads++;
    return problem;
}

void jobs_submit(enum job_lane lane, void (*work)(void *context), void (*done)(void *context), void *context)
{
    struct job *job = mem_alloc(sizeof *job);
    *job = (struct job){.work = work, .done = done, .context = context};
    struct lane *queue = &lanes[lane];

    pthread_mutex_lock(&lock);
    list_link_tail(&queue->waiting, &job->link);
    queue->pending++;
    pthread_cond_signal(&queue->work_arrived);
    bool needs_thread = lane == LANE_LOOKUP ? queue->waiting.length > queue->idle_threads : !queue->threads;
    int problem = needs_thread ? start_thread(queue) : 0;
    if (problem && !queue->threads) {
        log_warning("Cannot start a background thread (%s); doing its work on the main one",
                    strerror(problem));
        work_through_queue(queue);
    }
    pthread_mutex_unlock(&lock);
}

/* One at a time, so that the order holds when a callback drains the lane. */
static void run_callbacks(struct lane *lane)
{
    pthread_mutex_lock(&lock);
    for (size_t left = lane->finished.length; left && lane->finished.head; left--) {
        struct job *job = take_first(&lane->finished);
        pthread_mutex_unlock(&lock);
        job->done(job->context);
        mem_free(job);
        pthread_mutex_lock(&lock);
    }
    pthread_mutex_unlock(&lock);
}

static void on_wake(void *context, unsigned ready)
{
    (void)context;
    (void)ready;
    char wakes[256];
    if (read(wake_pipe[0], wakes, sizeof wakes) <= 0)
        return;
    for (size_t i = 0; i < LANE_COUNT; i++)
        run_callbacks(&lanes[i]);
}

bool jobs_attach(struct loop *loop, struct error *error)
{
    pthread_mutex_lock(&lock);
    bool have_pipe = wake_pipe[0] >= 0 || descriptor_pipe(wake_pipe);
    pthread_mutex_unlock(&lock);
    if (!have_pipe || !loop_watch(loop, wake_pipe[0], LOOP_READABLE, on_wake, NULL))
        return error_system(error, "cannot set up background jobs");
    /* For jobs that ended before there was a loop. */
    wake_loop();
    return true;
}

size_t jobs_pending(enum job_lane lane)
{
    pthread_mutex_lock(&lock);
    size_t pending = lanes[lane].pending;
    pthread_mutex_unlock(&lock);
    return pending;
}

void jobs_drain(enum job_lane lane)
{
    pthread_mutex_lock(&lock);
    while (lanes[lane].pending)
        pthread_cond_wait(&work_ended, &lock);
    pthread_mutex_unlock(&lock);
    run_callbacks(&lanes[lane]);
}
