/* A window that moves forward over a file or over bytes in memory, and keeps a checksum of what has passed.
 * The size is known from the start, so that a length can be refused before anything is allocated for it. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct input {
    /* What can be read now. A slice of it is valid until the next call that takes or widens. */
    const char *at, *end;
    uint64_t size;
    /* Whoever fails while reading says why here. */
    struct error *error;
    /* Optional. Called every few hundred kilobytes. */
    void (*progress)(const struct input *input);

    /* Private. */
    int fd; /* -1 for memory */
    uint64_t end_offset, checksum;
    const char *summed_to;
    struct buffer window;
};

struct input input_of_bytes(struct slice bytes, struct error *error);
/* A failure keeps errno, and needs no input_close. */
bool input_open(struct input *input, const char *path, struct error *error);
void input_close(struct input *input);

static inline struct slice input_window(const struct input *input)
{
    return (struct slice){input->at, (size_t)(input->end - input->at)};
}

static inline uint64_t input_offset(const struct input *input)
{
    return input->end_offset - input_window(input).len;
}

static inline uint64_t input_left(const struct input *input)
{
    return input->size - input_offset(input);
}

bool input_widen(struct input *input, uint64_t len);

/* Makes the window hold at least `len` bytes. Fails if fewer are left. */
static inline bool input_need(struct input *input, uint64_t len)
{
    return LIKELY(len <= input_window(input).len) || input_widen(input, len);
}

static inline bool input_take(struct input *input, uint64_t len, struct slice *bytes)
{
    if (!input_need(input, len))
        return false;
    *bytes = (struct slice){input->at, (size_t)len};
    input->at += len;
    return true;
}

/* The CRC64 of everything before `at`. */
uint64_t input_checksum(struct input *input);

/* Empties the buffer and gives it room for a size that came from the input; fails if there is no memory. */
bool input_make_room(struct input *input, struct buffer *buffer, uint64_t size);
