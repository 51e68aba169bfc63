#include "persist/snapshot.h"

#include "base/log.h"
#include "persist/aof.h"
#include "persist/aof_appender.h"
#include "persist/child.h"
#include "persist/dump.h"
#include "persist/loading.h"
#include "persist/rdb_format.h"

static struct snapshot_request sending;

bool snapshot_is_busy(void)
{
    return child_running();
}

/* The receiver keeps it as its dump, which Redis 7.2 must be able to read unless the data rules that out. */
static bool write_snapshot(struct spool *spool)
{
    int version = sending.version ? MIN(sending.version, RDB_VERSION_USUAL) : RDB_OLDEST_THAT_FITS;
    return child_write_rdb(spool, (struct rdb_writing){sending.functions_only ? NULL : &keyspace, version});
}

static void on_snapshot_child(const struct error *error)
{
    if (error)
        log_warning("The snapshot for replication failed: %s", error->text);
    sending.done(!error);
}

bool snapshot_start(const struct snapshot_request *request, struct error *error)
{
    if (!snapshot_is_busy())
        sending = *request;
    return child_start(&(struct child_job){CHILD_REPLICATION, request->fd, "the snapshot", false,
                                           write_snapshot, on_snapshot_child},
                       error);
}

void snapshot_cancel(void)
{
    child_cancel(CHILD_REPLICATION);
}

bool snapshot_load_replacing(const struct snapshot_source *source, void (*progress)(void),
                             struct stream_mark *mark, struct error *error)
{
    struct input input;
    if (!source->path)
        input = input_of_bytes(source->bytes, error);
    else if (!input_open(&input, source->path, error))
        return false;
    bool loaded = loading_replace_data(&input, EXPIRED_KEPT, progress, mark);
    input_close(&input);
    return loaded;
}

void snapshot_adopt(const char *path)
{
    dump_adopt(path, append_log_is_on());
    aof_restart();
}
