#include "event/poller.h"

#include "base/mem.h"

#include <errno.h>
#include <sys/epoll.h>
#include <unistd.h>

struct poller {
    int fd;
    struct epoll_event collected[POLLER_BATCH];
};

const char poller_name[] = "epoll";

struct poller *poller_new(void)
{
    int fd = epoll_create1(EPOLL_CLOEXEC);
    if (fd < 0)
        return NULL;
    struct poller *poller = mem_alloc(sizeof *poller);
    poller->fd = fd;
    return poller;
}

void poller_free(struct poller *poller)
{
    close(poller->fd);
    mem_free(poller);
}

bool poller_change(struct poller *poller, int fd, unsigned before, unsigned after)
{
    struct epoll_event event = {.data.fd = fd};
    if (after & LOOP_READABLE)
        event.events |= EPOLLIN;
    if (after & LOOP_WRITABLE)
        event.events |= EPOLLOUT;
    int change = after ? EPOLL_CTL_MOD : EPOLL_CTL_DEL;
    return epoll_ctl(poller->fd, before ? change : EPOLL_CTL_ADD, fd, &event) == 0;
}

size_t poller_wait(struct poller *poller, int timeout_ms, struct poller_event events[POLLER_BATCH])
{
    int count = epoll_wait(poller->fd, poller->collected, POLLER_BATCH, timeout_ms);
    if (count < 0) {
        if (errno != EINTR)
            panic("epoll_wait: %s", strerror(errno));
        return 0;
    }
    for (int i = 0; i < count; i++) {
        uint32_t happened = poller->collected[i].events;
        events[i] = (struct poller_event){.fd = poller->collected[i].data.fd};
        if (happened & (EPOLLIN | EPOLLERR | EPOLLHUP))
            events[i].ready |= LOOP_READABLE;
        if (happened & (EPOLLOUT | EPOLLERR | EPOLLHUP))
            events[i].ready |= LOOP_WRITABLE;
    }
    return (size_t)count;
}
