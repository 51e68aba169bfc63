#include "persist/disk_guard.h"

#include "service/dispatch.h"
#include "service/reply.h"

static int causes[TROUBLE_COUNT];

/* PING is refused too, as in Redis, so that health checks and sentinels notice. */
static enum verdict refuse_writes(struct call *call)
{
    bool is_direct_ping = call->origin == CALL_DIRECT && strcmp(call->command->spec.name, "ping") == 0;
    if (!(call->flags & CMD_WRITE) && !is_direct_ping)
        return VERDICT_RUN;
    if (causes[TROUBLE_DUMP])
        reply_error(call,
                    "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to "
                    "persist to disk. Commands that may modify the data set are disabled, because this "
                    "instance is configured to report errors during writes if RDB snapshotting fails "
                    "(stop-writes-on-bgsave-error option). Please check the Redis logs for details about "
                    "the RDB error.");
    else
        reply_error(call, "MISCONF Errors writing to the AOF file: %s",
                    strerror(causes[causes[TROUBLE_APPEND] ? TROUBLE_APPEND : TROUBLE_LOST_SYNC]));
    return VERDICT_REFUSED;
}

void disk_guard_set(enum disk_trouble trouble, int cause)
{
    causes[trouble] = cause;
    bool troubled = causes[TROUBLE_DUMP] || causes[TROUBLE_APPEND] || causes[TROUBLE_LOST_SYNC];
    dispatch_set_guard(GUARD_DISK, troubled ? refuse_writes : NULL);
}

int disk_guard_cause(enum disk_trouble trouble)
{
    return causes[trouble];
}
