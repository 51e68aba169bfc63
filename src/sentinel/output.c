#include "sentinel/output.h"

#include <stdio.h>

enum { TEXT_SIZE = 4096 };

struct address member_address(const struct member *member)
{
    const struct link *link = member->link;
    if (link->ip[0] && !member->watch->sentinel->settings.announce_hostnames)
        return (struct address){link->ip, link->address.port};
    return link->address;
}

static bool is_primary(const struct member *member)
{
    return member == &member->watch->primary->member;
}

const char *member_type(const struct member *member)
{
    if (member->is_peer)
        return "sentinel";
    return is_primary(member) ? "master" : "slave";
}

const char *member_name(const struct member *member, char storage[MEMBER_NAME_SIZE])
{
    if (member->is_peer)
        return member->id.text;
    if (is_primary(member))
        return member->watch->name;
    struct address address = member_address(member);
    bool is_ipv6 = strchr(address.host, ':') != NULL;
    (void)snprintf(storage, MEMBER_NAME_SIZE, is_ipv6 ? "[%s]:%u" : "%s:%u", ADDRESS_FORMAT(address));
    return storage;
}

static void emit(struct sentinel *sentinel, const struct watch *watch, enum log_level level, const char *type,
                 const char *text)
{
    enum action_kind kind = type ? ACTION_EVENT : ACTION_LOG;
    output_act(sentinel,
               &(struct action){.kind = kind, .watch = watch, .level = level, .type = type, .text = text});
}

void output_event(struct sentinel *sentinel, const struct watch *watch, enum log_level level,
                  const char *type, const char *format, ...)
{
    char text[TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    emit(sentinel, watch, level, type, text);
}

/* Names and hosts are limited, so that this leaves room to spare. */
static size_t describe(const struct member *member, char text[TEXT_SIZE])
{
    const struct watch *watch = member->watch;
    char name[MEMBER_NAME_SIZE];
    struct address address = member_address(member);
    if (is_primary(member))
        return (size_t)snprintf(text, TEXT_SIZE, "master %s %s %u", watch->name, ADDRESS_FORMAT(address));
    struct address primary = member_address(&watch->primary->member);
    return (size_t)snprintf(text, TEXT_SIZE, "%s %s %s %u @ %s %s %u", member_type(member),
                            member_name(member, name), ADDRESS_FORMAT(address), watch->name,
                            ADDRESS_FORMAT(primary));
}

void output_member_event(const struct member *member, enum log_level level, const char *type)
{
    char text[TEXT_SIZE];
    describe(member, text);
    emit(member->watch->sentinel, member->watch, level, type, text);
}

void output_member_event_with(const struct member *member, enum log_level level, const char *type,
                              const char *format, ...)
{
    char text[TEXT_SIZE];
    size_t used = describe(member, text);
    text[used++] = ' ';
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + used, sizeof text - used, format, arguments);
    va_end(arguments);
    emit(member->watch->sentinel, member->watch, level, type, text);
}

void output_log(const struct watch *watch, enum log_level level, const char *format, ...)
{
    char text[TEXT_SIZE];
    size_t used = (size_t)snprintf(text, sizeof text, "Group %s: ", watch->name);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(text + used, sizeof text - used, format, arguments);
    va_end(arguments);
    emit(watch->sentinel, watch, level, NULL, text);
}
