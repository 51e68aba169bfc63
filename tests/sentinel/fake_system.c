/* Preloaded into a sentinel under test, in place of the name service and the wall clock. Files in the folder
 * $FAKE_SYSTEM control it:
 *
 *     NAME.test  the address of that name. A lookup hangs while the file is empty, and fails without it.
 *     clock      seconds to add to the wall clock.
 */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { TEXT_SIZE = 64 };

static ssize_t read_control(const char *name, char text[TEXT_SIZE])
{
    char path[4096];
    const char *folder = getenv("FAKE_SYSTEM");
    int saved_errno = errno;
    (void)snprintf(path, sizeof path, "%s/%s", folder ? folder : ".", name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t size = fd < 0 ? -1 : read(fd, text, TEXT_SIZE - 1);
    if (fd >= 0)
        close(fd);
    text[size > 0 ? size : 0] = '\0';
    errno = saved_errno;
    return size;
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints, struct addrinfo **found)
{
    int (*real)(const char *, const char *, const struct addrinfo *, struct addrinfo **);
    *(void **)&real = dlsym(RTLD_NEXT, "getaddrinfo");
    if (!host || !strstr(host, ".test"))
        return real(host, service, hints, found);
    char address[TEXT_SIZE];
    ssize_t size;
    while ((size = read_control(host, address)) == 0)
        nanosleep(&(struct timespec){.tv_nsec = 20000000}, NULL);
    return size < 0 ? EAI_NONAME : real(address, service, hints, found);
}

// NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name)
int clock_gettime(clockid_t clock, struct timespec *time)
{
    char offset[TEXT_SIZE];
    int result = (int)syscall(SYS_clock_gettime, clock, time);
    if (result == 0 && clock == CLOCK_REALTIME && read_control("clock", offset) > 0)
        time->tv_sec += strtol(offset, NULL, 10);
    return result;
}
