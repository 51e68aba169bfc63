#include "event/poller.h"

#include "base/mem.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/types.h>
#include <time.h>
#include <unistd.h>

#include <sys/event.h>

struct poller {
    int fd;
    /* By descriptor, and zero between waits. kqueue reports reading and writing apart; this joins them. */
    unsigned char *ready;
    size_t capacity;
    struct kevent collected[POLLER_BATCH];
};

const char poller_name[] = "kqueue";

struct poller *poller_new(void)
{
    int fd = kqueue();
    if (fd < 0)
        return NULL;
    fcntl(fd, F_SETFD, FD_CLOEXEC);
    struct poller *poller = mem_zalloc(sizeof *poller);
    poller->fd = fd;
    return poller;
}

void poller_free(struct poller *poller)
{
    close(poller->fd);
    mem_free(poller->ready);
    mem_free(poller);
}

static void make_room_for(struct poller *poller, size_t fd)
{
    if (fd < poller->capacity)
        return;
    mem_free(poller->ready);
    poller->capacity = 2 * fd + 64;
    poller->ready = mem_zalloc(poller->capacity);
}

/* One change a call, so that a failure says which filter it concerns. */
static bool change_filter(struct poller *poller, int fd, unsigned event, unsigned before, unsigned after)
{
    if (!((before ^ after) & event))
        return true;
    struct kevent change;
    EV_SET(&change, (uintptr_t)fd, event == LOOP_READABLE ? EVFILT_READ : EVFILT_WRITE,
           after & event ? EV_ADD : EV_DELETE, 0, 0, 0);
    /* An interrupted call has applied its changes. */
    return kevent(poller->fd, &change, 1, NULL, 0, NULL) == 0 || errno == EINTR;
}

bool poller_change(struct poller *poller, int fd, unsigned before, unsigned after)
{
    make_room_for(poller, (size_t)fd);
    if (!change_filter(poller, fd, LOOP_READABLE, before, after))
        return false;
    if (change_filter(poller, fd, LOOP_WRITABLE, before, after))
        return true;
    int cause = errno;
    change_filter(poller, fd, LOOP_READABLE, before ^ LOOP_READABLE, after ^ LOOP_READABLE);
    errno = cause;
    return false;
}

size_t poller_wait(struct poller *poller, int timeout_ms, struct poller_event events[POLLER_BATCH])
{
    struct timespec timeout = {.tv_sec = timeout_ms / 1000, .tv_nsec = timeout_ms % 1000 * 1000000L};
    int found =
        kevent(poller->fd, NULL, 0, poller->collected, POLLER_BATCH, timeout_ms < 0 ? NULL : &timeout);
    if (found < 0 && errno != EINTR)
        panic("kevent: %s", strerror(errno));

    /* A hang-up or a socket error fires each filter that is registered, so EV_EOF needs no handling. */
    size_t count = 0;
    for (int i = 0; i < found; i++) {
        uintptr_t fd = poller->collected[i].ident;
        if (!poller->ready[fd])
            events[count++].fd = (int)fd;
        poller->ready[fd] |= poller->collected[i].filter == EVFILT_READ ? LOOP_READABLE : LOOP_WRITABLE;
    }
    for (size_t i = 0; i < count; i++) {
        events[i].ready = poller->ready[events[i].fd];
        poller->ready[events[i].fd] = 0;
    }
    return count;
}
