/* Short ways to write rosters in tests. Node N has id N, host "h" and port N. */
#pragma once

#include "service/roster.h"

static inline struct roster_member member_numbered(uint64_t id)
{
    return (struct roster_member){.id = id, .host = "h", .port = (uint16_t)id};
}

/* "1:123" is K = 1 with nodes 1, 2 and 3; "1:12>1:123" is a change; "" is no roster. */
static inline struct roster roster_sketched(const char *sketch)
{
    struct roster roster = {0};
    for (struct roster_set *set = &roster.current; *sketch; set = &roster.next) {
        set->copies = (size_t)(*sketch - '0');
        for (sketch += 2; *sketch && *sketch != '>'; sketch++)
            set->members[set->count++] = member_numbered((uint64_t)(*sketch - '0'));
        sketch += *sketch == '>';
    }
    return roster;
}

struct roster_sketch {
    char text[2 * (ROSTER_MAX_MEMBERS + 4)];
};

static inline struct roster_sketch sketch_of(const struct roster *roster)
{
    struct roster_sketch sketch = {0};
    char *at = sketch.text;
    const struct roster_set *const sets[] = {&roster->current, &roster->next};
    for (size_t i = 0; i < COUNT_OF(sets) && sets[i]->count; i++) {
        if (i)
            *at++ = '>';
        *at++ = (char)('0' + sets[i]->copies);
        *at++ = ':';
        for (uint64_t id = 1; id <= 9; id++)
            if (roster_set_find(sets[i], id))
                *at++ = (char)('0' + id);
    }
    return sketch;
}
