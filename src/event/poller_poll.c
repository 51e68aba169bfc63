#include "event/poller.h"

#include "base/mem.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>

struct poller {
    struct pollfd *entries; /* dense */
    size_t count;
    size_t *entry_of; /* by descriptor */
    size_t capacity;  /* of both arrays */
    size_t resume_at; /* where the last full batch ended, so that no descriptor starves */
};

const char poller_name[] = "poll";

struct poller *poller_new(void)
{
    return mem_zalloc(sizeof(struct poller));
}

void poller_free(struct poller *poller)
{
    mem_free(poller->entries);
    mem_free(poller->entry_of);
    mem_free(poller);
}

static void add_entry(struct poller *poller, int fd)
{
    if ((size_t)fd >= poller->capacity) {
        poller->capacity = 2 * (size_t)fd + 64;
        poller->entries = mem_realloc(poller->entries, poller->capacity * sizeof *poller->entries);
        poller->entry_of = mem_realloc(poller->entry_of, poller->capacity * sizeof *poller->entry_of);
    }
    poller->entry_of[fd] = poller->count;
    poller->entries[poller->count++] = (struct pollfd){.fd = fd};
}

bool poller_change(struct poller *poller, int fd, unsigned before, unsigned after)
{
    if (!before) {
        /* The other pollers refuse a closed descriptor here; poll would report it for ever. */
        if (fcntl(fd, F_GETFD) < 0)
            return false;
        add_entry(poller, fd);
    }
    size_t index = poller->entry_of[fd];
    if (after) {
        poller->entries[index].events =
            (short)((after & LOOP_READABLE ? POLLIN : 0) | (after & LOOP_WRITABLE ? POLLOUT : 0));
    } else {
        poller->entries[index] = poller->entries[--poller->count];
        poller->entry_of[poller->entries[index].fd] = index;
    }
    return true;
}

size_t poller_wait(struct poller *poller, int timeout_ms, struct poller_event events[POLLER_BATCH])
{
    int found = poll(poller->entries, (nfds_t)poller->count, timeout_ms < 0 ? -1 : timeout_ms);
    if (found < 0 && errno != EINTR && errno != EAGAIN)
        panic("poll: %s", strerror(errno));

    const short broken = POLLERR | POLLHUP | POLLNVAL;
    size_t wanted = (size_t)MIN(MAX(found, 0), POLLER_BATCH);
    size_t count = 0;
    size_t step = 0;
    for (; step < poller->count && count < wanted; step++) {
        const struct pollfd *entry = &poller->entries[(poller->resume_at + step) % poller->count];
        unsigned ready = (entry->revents & (POLLIN | broken) ? LOOP_READABLE : 0U) |
                         (entry->revents & (POLLOUT | broken) ? LOOP_WRITABLE : 0U);
        if (ready)
            events[count++] = (struct poller_event){entry->fd, ready};
    }
    if (count == POLLER_BATCH)
        poller->resume_at = (poller->resume_at + step) % poller->count;
    return count;
}
