#include "persist/input.h"

#include "base/crc64.h"
#include "base/mem.h"
#include "event/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

/* Small enough to stay in the cache between the read, the parse and the checksum. */
enum { STEP = 256 * 1024, LONGEST_READ = 1 << 30 };

struct input input_of_bytes(struct slice bytes, struct error *error)
{
    size_t shown = MIN(bytes.len, (size_t)STEP);
    return (struct input){.at = bytes.data,
                          .end = bytes.data + shown,
                          .size = bytes.len,
                          .error = error,
                          .fd = -1,
                          .end_offset = shown,
                          .summed_to = bytes.data};
}

bool input_open(struct input *input, const char *path, struct error *error)
{
    *input = input_of_bytes(SLICE(""), error);
    /* Without O_NONBLOCK, opening a FIFO would wait for a writer. */
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    struct stat status;
    if (fd >= 0 && fstat(fd, &status) != 0)
        fd = descriptor_abandon(fd);
    if (fd < 0)
        return error_system(error, "cannot open %s", path);
    if (!S_ISREG(status.st_mode)) {
        close(fd);
        error_set(error, "cannot read %s: it is not a regular file", path);
        errno = EINVAL;
        return false;
    }
    input->fd = fd;
    input->size = (uint64_t)status.st_size;
    return true;
}

void input_close(struct input *input)
{
    if (input->fd >= 0)
        close(input->fd);
    buffer_release(&input->window);
}

uint64_t input_checksum(struct input *input)
{
    input->checksum =
        crc64(input->checksum, (struct slice){input->summed_to, (size_t)(input->at - input->summed_to)});
    input->summed_to = input->at;
    return input->checksum;
}

bool input_make_room(struct input *input, struct buffer *buffer, uint64_t size)
{
    buffer->len = 0;
    if (size < buffer->capacity)
        return true;
    char *data = size < SIZE_MAX / 2 ? mem_try_realloc(buffer->data, (size_t)size + 1) : NULL;
    if (!data)
        return error_set(input->error, "there is no memory for an item of %" PRIu64 " bytes", size);
    *buffer = (struct buffer){.data = data, .capacity = mem_size(data)};
    return true;
}

static bool read_until(struct input *input, size_t wanted)
{
    size_t held = input_window(input).len;
    if (held)
        memmove(input->window.data, input->at, held);
    if (!input_make_room(input, &input->window, wanted))
        return false;
    input->at = input->summed_to = input->window.data;
    input->end = input->at + held;
    while (held < wanted) {
        ssize_t count = read(input->fd, input->window.data + held, MIN(wanted - held, (size_t)LONGEST_READ));
        if (count < 0 && errno == EINTR)
            continue;
        if (count <= 0)
            return count ? error_system(input->error, "cannot read")
                         : error_set(input->error, "the file became shorter while it was read");
        held += (size_t)count;
        input->end += count;
        input->end_offset += (uint64_t)count;
    }
    return true;
}

bool input_widen(struct input *input, uint64_t len)
{
    uint64_t left = input_left(input);
    if (len > left || len >= SIZE_MAX / 2)
        return error_set(input->error,
                         "the data ends too early: %" PRIu64 " bytes are needed and %" PRIu64 " are left",
                         len, left);
    if (input->progress && input->end_offset)
        input->progress(input);
    size_t wanted = (size_t)MIN(left, len + STEP);
    if (input->fd >= 0) {
        input_checksum(input);
        return read_until(input, wanted);
    }
    input->end_offset = input_offset(input) + wanted;
    input->end = input->at + wanted;
    return true;
}
