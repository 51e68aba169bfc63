#include "base/prefault.h"

#include "base/address_space.h"
#include "base/thread.h"

#include <pthread.h>
#include <stdatomic.h>

enum { MOST_REQUESTS = 8 };

struct request {
    char *start; /* NULL for a free place */
    size_t size, touched;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static struct request requests[MOST_REQUESTS];
/* The start of the request that the thread is working on without the lock. */
static const void *in_hand;
static _Atomic enum { NOT_STARTED, RUNNING, UNAVAILABLE } thread_state;

static struct request *request_at(const void *start)
{
    for (struct request *each = requests; each < requests + MOST_REQUESTS; each++)
        if (each->start == start)
            return each;
    return NULL;
}

/* Small ones are needed soonest. */
static struct request *shortest_request(void)
{
    struct request *best = NULL;
    for (struct request *each = requests; each < requests + MOST_REQUESTS; each++)
        if (each->start && (!best || each->size - each->touched < best->size - best->touched))
            best = each;
    return best;
}

/* Swapping a zero for a zero counts as a write, and cannot undo one by the owner. */
static void touch(void *start, size_t size)
{
    volatile atomic_char *bytes = start;
    for (size_t at = 0, page = address_space_page_size(); at < size; at += page)
        atomic_compare_exchange_strong(&bytes[at], &(char){0}, 0);
}

static _Noreturn void *serve(void *unused)
{
    (void)unused;
    pthread_mutex_lock(&lock);
    for (;;) {
        struct request *request;
        while (!(request = shortest_request()))
            pthread_cond_wait(&changed, &lock);
        char *piece = request->start + request->touched;
        size_t size = MIN(request->size - request->touched, (size_t)HUGE_PAGE_SIZE);
        request->touched += size;
        in_hand = request->start;
        pthread_mutex_unlock(&lock);
        touch(piece, size);
        pthread_mutex_lock(&lock);
        in_hand = NULL;
        if (request->touched == request->size)
            request->start = NULL;
        pthread_cond_broadcast(&changed);
    }
}

void prefault_begin(void *start, size_t size)
{
    if (thread_state == UNAVAILABLE)
        return;
    pthread_mutex_lock(&lock);
    if (thread_state == NOT_STARTED)
        thread_state = thread_start(serve, NULL) == 0 ? RUNNING : UNAVAILABLE;
    struct request *place = request_at(NULL);
    if (place)
        *place = (struct request){start, size, 0};
    pthread_mutex_unlock(&lock);
    pthread_cond_broadcast(&changed);
}

bool prefault_is_pending(const void *start)
{
    if (thread_state != RUNNING)
        return false;
    pthread_mutex_lock(&lock);
    bool pending = request_at(start) != NULL;
    pthread_mutex_unlock(&lock);
    return pending;
}

void prefault_cancel(const void *start)
{
    if (thread_state != RUNNING)
        return;
    pthread_mutex_lock(&lock);
    struct request *request = request_at(start);
    if (request)
        request->start = NULL;
    while (in_hand == start)
        pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
}

/* A child has no thread, and may find the lock taken. */
static void forget_thread(void)
{
    if (thread_state == RUNNING)
        thread_state = UNAVAILABLE;
}

__attribute__((constructor)) static void prepare_for_forks(void)
{
    pthread_atfork(NULL, NULL, forget_thread);
}
