/* A growing array of bytes, for building output. Zero-initialised is empty. Not NUL-terminated. */
#pragma once

#include "base/slice.h"

#include <stdarg.h>

struct buffer {
    char *data;
    size_t len;
    size_t capacity;
};

void buffer_grow(struct buffer *buffer, size_t extra);
/* Frees the bytes and leaves the buffer empty. */
void buffer_release(struct buffer *buffer);

/* Makes room for `extra` bytes and returns where they go. The caller adds what it wrote to `len`. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra)
{
    if (UNLIKELY(buffer->capacity - buffer->len <= extra))
        buffer_grow(buffer, extra);
    return buffer->data + buffer->len;
}

static inline void buffer_append(struct buffer *buffer, struct slice bytes)
{
    if (bytes.len)
        memcpy(buffer_reserve(buffer, bytes.len), bytes.data, bytes.len);
    buffer->len += bytes.len;
}

static inline void buffer_append_byte(struct buffer *buffer, char byte)
{
    *buffer_reserve(buffer, 1) = byte;
    buffer->len++;
}

static inline struct slice buffer_slice(const struct buffer *buffer)
{
    return (struct slice){buffer->data ? buffer->data : "", buffer->len};
}

void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments) PRINTF_LIKE(2, 0);
void buffer_insert(struct buffer *buffer, size_t at, struct slice bytes);
void buffer_drop_front(struct buffer *buffer, size_t count);
/* The content as a C string, valid until the next change. */
const char *buffer_text(struct buffer *buffer);
