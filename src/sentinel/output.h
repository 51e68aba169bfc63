/* How the parts of the machine act: events, log lines, saves and wake-ups. */
#pragma once

#include "sentinel/action.h"

static inline void output_act(struct sentinel *sentinel, const struct action *action)
{
    sentinel->act(sentinel->context, action);
}

static inline uint64_t output_stamp(struct sentinel *sentinel)
{
    return ++sentinel->stamps;
}

/* Something that must survive a restart has changed. */
static inline void output_save(struct sentinel *sentinel)
{
    sentinel->state_version++;
}

/* Whether the time has come. If not, the watch is advanced again when it has. */
static inline bool time_has_come(struct watch *watch, int64_t time)
{
    if (time <= watch->sentinel->now)
        return true;
    watch->due = MIN(watch->due, time);
    return false;
}

static inline struct round round_start(struct sentinel *sentinel)
{
    return (struct round){output_stamp(sentinel), sentinel->now};
}

/* An event with free text. `watch` may be NULL. */
void output_event(struct sentinel *sentinel, const struct watch *watch, enum log_level level,
                  const char *type, const char *format, ...) PRINTF_LIKE(5, 6);
/* An event about a member, in Redis's form: "slave NAME HOST PORT @ GROUP HOST PORT". */
void output_member_event(const struct member *member, enum log_level level, const char *type);
/* The same, followed by a space and more text. */
void output_member_event_with(const struct member *member, enum log_level level, const char *type,
                              const char *format, ...) PRINTF_LIKE(4, 5);
/* A log line that begins with the group's name. */
void output_log(const struct watch *watch, enum log_level level, const char *format, ...) PRINTF_LIKE(3, 4);

enum { MEMBER_NAME_SIZE = HOST_MAX_LEN + 16 };

/* The group's name for a primary, HOST:PORT for a replica and the id for a peer. */
const char *member_name(const struct member *member, char storage[MEMBER_NAME_SIZE]);
/* "master", "slave" or "sentinel". */
const char *member_type(const struct member *member);
/* The address as clients, peers and nodes are told it. */
struct address member_address(const struct member *member);
