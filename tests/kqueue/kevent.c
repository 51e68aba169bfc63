/* kqueue(2) on top of poll(2), following FreeBSD's manual: one level-triggered event for each descriptor
 * and filter, EV_EOF at a hang-up, ENOENT and EBADF for bad changes, and reported events going to the back
 * of the queue. There is one queue at a time. */
#include <sys/event.h>

#include "base/core.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>

enum { MOST_FILTERS = 8192 };

static int queue_fd = -1;
static struct kevent filters[MOST_FILTERS];
static size_t filter_count;

int kqueue(void)
{
    filter_count = 0;
    queue_fd = open("/dev/null", O_RDONLY);
    return queue_fd;
}

static void remove_filter(size_t index)
{
    filter_count--;
    memmove(&filters[index], &filters[index + 1], (filter_count - index) * sizeof filters[0]);
}

/* Returns 0 or an errno value. */
static int apply_change(const struct kevent *change)
{
    if ((change->filter != EVFILT_READ && change->filter != EVFILT_WRITE) ||
        (change->flags != EV_ADD && change->flags != EV_DELETE))
        return EINVAL;
    if (fcntl((int)change->ident, F_GETFD) < 0)
        return EBADF;
    size_t index = 0;
    while (index < filter_count &&
           (filters[index].ident != change->ident || filters[index].filter != change->filter))
        index++;
    if (change->flags == EV_DELETE) {
        if (index == filter_count)
            return ENOENT;
        remove_filter(index);
        return 0;
    }
    if (index == MOST_FILTERS)
        return ENOMEM;
    filter_count += index == filter_count;
    filters[index] = *change;
    return 0;
}

static int collect(struct kevent *events, int most_events, int timeout_ms)
{
    static struct pollfd polled[MOST_FILTERS];
    for (size_t i = 0; i < filter_count; i++)
        polled[i] =
            (struct pollfd){(int)filters[i].ident, filters[i].filter == EVFILT_READ ? POLLIN : POLLOUT, 0};
    if (poll(polled, (nfds_t)filter_count, timeout_ms) < 0)
        return -1;

    int count = 0;
    size_t kept = 0;
    for (size_t i = 0; i < filter_count; i++) {
        if (polled[i].revents & POLLNVAL)
            continue; /* closing a descriptor removes its filters */
        if (!polled[i].revents || count == most_events) {
            filters[kept++] = filters[i];
            continue;
        }
        events[count] = filters[i];
        events[count++].flags = polled[i].revents & (POLLHUP | POLLERR) ? EV_EOF : 0;
    }
    memcpy(&filters[kept], events, (size_t)count * sizeof *events);
    filter_count = kept + (size_t)count;
    return count;
}

static int fail_with(int cause)
{
    errno = cause;
    return -1;
}

int kevent(int queue, const struct kevent *changes, int change_count, struct kevent *events, int most_events,
           const struct timespec *timeout)
{
    if (queue != queue_fd)
        return fail_with(EBADF);
    if (timeout && (timeout->tv_sec < 0 || timeout->tv_nsec < 0 || timeout->tv_nsec >= 1000000000))
        return fail_with(EINVAL);
    int errors = 0;
    for (int i = 0; i < change_count; i++) {
        int cause = apply_change(&changes[i]);
        if (cause && errors == most_events)
            return fail_with(cause);
        if (cause)
            EV_SET(&events[errors++], changes[i].ident, changes[i].filter, EV_ERROR, 0, cause, NULL);
    }
    if (errors || !most_events)
        return errors;
    return collect(events, most_events,
                   timeout ? (int)(timeout->tv_sec * 1000 + timeout->tv_nsec / 1000000) : -1);
}
