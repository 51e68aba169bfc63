#include "base/random.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>
#ifdef __APPLE__
#include <sys/random.h>
#endif

enum { ENTROPY_CALL_LIMIT = 256 };

struct rng rng_seeded(uint64_t seed)
{
    struct rng mixer = {seed};
    return (struct rng){rng_next(&mixer)};
}

/* SplitMix64. */
uint64_t rng_next(struct rng *rng)
{
    uint64_t bits = rng->state += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
}

uint64_t rng_below(struct rng *rng, uint64_t bound)
{
    uint64_t mask = UINT64_MAX >> __builtin_clzll((bound - 1) | 1);
    uint64_t value;
    do
        value = rng_next(rng) & mask;
    while (value >= bound);
    return value;
}

double rng_fraction(struct rng *rng)
{
    return (double)(rng_next(rng) >> 11) * 0x1p-53;
}

struct rng *rng_shared(void)
{
    static struct rng shared;
    if (UNLIKELY(!shared.state))
        random_secret(&shared, sizeof shared);
    return &shared;
}

static bool read_random_device(void *out, size_t len)
{
    int fd = open("/dev/urandom", O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return false;
    bool whole = read(fd, out, len) == (ssize_t)len;
    close(fd);
    return whole;
}

void random_secret(void *out, size_t len)
{
    for (size_t done = 0; done < len; done += ENTROPY_CALL_LIMIT) {
        size_t part = MIN(len - done, (size_t)ENTROPY_CALL_LIMIT);
        if (getentropy((char *)out + done, part) != 0 && !read_random_device((char *)out + done, part))
            panic("the system offers no random bytes: %s", strerror(errno));
    }
}

void random_hex(char *out, size_t digits)
{
    random_secret(out, digits);
    for (size_t i = 0; i < digits; i++)
        out[i] = "0123456789abcdef"[out[i] & 15];
    out[digits] = '\0';
}
