#include "sentinel/announce.h"

#include "base/buffer.h"
#include "service/pubsub.h"

void announce(enum log_level level, const char *type, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    log_at(level, "%s %s", type, buffer_text(&text));
    if (level != LEVEL_DEBUG)
        pubsub_publish(slice_of(type), buffer_slice(&text));
    buffer_release(&text);
}
