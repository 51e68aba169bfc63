#include "event/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

static bool prepare(int fd)
{
    int flags = fcntl(fd, F_GETFL);
    return flags >= 0 && fcntl(fd, F_SETFL, flags | O_NONBLOCK) == 0 && fcntl(fd, F_SETFD, FD_CLOEXEC) == 0;
}

static int prepare_socket(int fd)
{
    if (fd < 0)
        return -1;
#ifdef SO_NOSIGPIPE
    descriptor_set_option(fd, SOL_SOCKET, SO_NOSIGPIPE, 1);
#endif
    return prepare(fd) ? fd : descriptor_abandon(fd);
}

int descriptor_socket(int family)
{
    return prepare_socket(socket(family, SOCK_STREAM, 0));
}

int descriptor_accept(int listener, struct sockaddr_storage *peer)
{
    socklen_t size = sizeof *peer;
#ifdef __linux__
    return accept4(listener, (struct sockaddr *)peer, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
#else
    return prepare_socket(accept(listener, (struct sockaddr *)peer, &size));
#endif
}

bool descriptor_pipe(int ends[2])
{
    if (pipe(ends) != 0)
        return false;
    if (prepare(ends[0]) && prepare(ends[1]))
        return true;
    descriptor_abandon(ends[0]);
    descriptor_abandon(ends[1]);
    return false;
}

int descriptor_abandon(int fd)
{
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

bool descriptor_set_option(int fd, int level, int name, int value)
{
    return setsockopt(fd, level, name, &value, sizeof value) == 0;
}
