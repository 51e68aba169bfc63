#include "persist/hooks.h"

#include "store/feed.h"

static void describe_nothing(struct stream_mark *mark)
{
    (void)mark;
}

static void ignore_mark(const struct stream_mark *mark)
{
    (void)mark;
}

static bool never(void)
{
    return false;
}

static int64_t no_offset(void)
{
    return 0;
}

static void do_nothing(void)
{
}

struct snapshot_hooks replication_hooks = {describe_nothing, never,      no_offset, ignore_mark,
                                           do_nothing,       do_nothing, do_nothing};

void snapshot_set_hooks(const struct snapshot_hooks *hooks)
{
    replication_hooks = *hooks;
}

struct stream_mark current_mark(void)
{
    struct stream_mark mark = {0};
    if (!feed.unit_open)
        replication_hooks.describe(&mark);
    return mark;
}
