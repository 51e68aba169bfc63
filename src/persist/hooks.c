#include "persist/hooks.h"

#include "store/feed.h"

struct replication_hooks replication_hooks;

struct stream_mark current_mark(void)
{
    struct stream_mark mark = {0};
    if (!feed.unit_open)
        replication_hooks.describe(&mark);
    return mark;
}
