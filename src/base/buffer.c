#include "base/buffer.h"

#include "base/mem.h"

#include <stdio.h>

enum { FIRST_CAPACITY = 64 };

void buffer_grow(struct buffer *buffer, size_t extra)
{
    ASSERT(extra < SIZE_MAX / 4 - buffer->len);
    size_t wanted = MAX(buffer->len + extra + 1, MAX(buffer->capacity * 2, (size_t)FIRST_CAPACITY));
    buffer->capacity = mem_round_up(wanted);
    buffer->data = mem_realloc(buffer->data, buffer->capacity);
}

void buffer_release(struct buffer *buffer)
{
    mem_free(buffer->data);
    *buffer = (struct buffer){0};
}

void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments)
{
    va_list again;
    va_copy(again, arguments);
    char *end = buffer_reserve(buffer, 0);
    size_t room = buffer->capacity - buffer->len;
    int written = vsnprintf(end, room, format, arguments);
    ASSERT(written >= 0);
    size_t len = (size_t)written;
    if (len >= room)
        vsnprintf(buffer_reserve(buffer, len), len + 1, format, again);
    va_end(again);
    buffer->len += len;
}

void buffer_printf(struct buffer *buffer, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(buffer, format, arguments);
    va_end(arguments);
}

void buffer_insert(struct buffer *buffer, size_t at, struct slice bytes)
{
    buffer_reserve(buffer, bytes.len);
    memmove(buffer->data + at + bytes.len, buffer->data + at, buffer->len - at);
    memcpy(buffer->data + at, bytes.data, bytes.len);
    buffer->len += bytes.len;
}

void buffer_drop_front(struct buffer *buffer, size_t count)
{
    buffer->len -= count;
    if (count && buffer->len)
        memmove(buffer->data, buffer->data + count, buffer->len);
}

const char *buffer_text(struct buffer *buffer)
{
    *buffer_reserve(buffer, 0) = '\0';
    return buffer->data;
}
