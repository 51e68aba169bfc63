/* Commands that save and reload the data. */
#include "base/file.h"
#include "commands/kit.h"
#include "persist/aof.h"
#include "persist/child.h"
#include "persist/dump.h"

#include <errno.h>

static bool no_save_is_running(struct call *call)
{
    return child_running() != CHILD_SAVE || reply_error(call, "ERR Background save already in progress");
}

static void reply_outcome(struct call *call, bool succeeded, const char *status, const struct error *error)
{
    if (succeeded)
        reply_status(call, status);
    else
        reply_error(call, "ERR %s", error->text);
}

static void save(struct call *call)
{
    struct error error;
    if (no_save_is_running(call))
        reply_outcome(call, dump_save(&error), "OK", &error);
}

static void bgsave(struct call *call)
{
    bool may_wait = call->argc == 2 && arg_is(call, 1, "schedule");
    if (call->argc > 1 && !may_wait) {
        reply_syntax_error(call);
        return;
    }
    if (!no_save_is_running(call))
        return;
    struct error error;
    if (call->parent || (child_running() && may_wait)) {
        dump_schedule();
        reply_status(call, "Background saving scheduled");
    } else if (child_running()) {
        reply_error(call, "ERR Another child process is active (AOF?): can't BGSAVE right now. "
                          "Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.");
    } else {
        reply_outcome(call, dump_save_in_background(&error), "Background saving started", &error);
    }
}

static void bgrewriteaof(struct call *call)
{
    struct error error;
    if (child_running() == CHILD_REWRITE) {
        reply_error(call, "ERR Background append only file rewriting already in progress");
    } else if (child_running() || call->parent) {
        aof_schedule_rewrite();
        reply_status(call, "Background append only file rewriting scheduled");
    } else if (aof_rewrite_in_background(&error)) {
        reply_status(call, "Background append only file rewriting started");
    } else {
        reply_error(call, "ERR Can't execute an AOF background rewriting: %s", error.text);
    }
}

static void lastsave(struct call *call)
{
    reply_integer(call, dump_last_save());
}

static void debug_reload(struct call *call)
{
    bool saves = call->argc == 2;
    if (!saves && (call->argc > 3 || !arg_is(call, 2, "nosave"))) {
        reply_error(call, "ERR DEBUG RELOAD only supports the NOSAVE option.");
        return;
    }
    call->propagation = PROPAGATE_NEVER;
    struct error error;
    struct stream_mark mark = {0};
    bool reloaded = (!saves || dump_save(&error)) && dump_load(&mark, &error);
    mark_clear(&mark);
    if (reloaded && !saves)
        aof_restart();
    reply_outcome(call, reloaded, "OK", &error);
}

static void debug_loadaof(struct call *call)
{
    call->propagation = PROPAGATE_NEVER;
    struct error error;
    reply_outcome(call, aof_reload(&error), "OK", &error);
}

static bool parse_fault_word(const struct call *call, size_t index, struct file_fault *fault)
{
    unsigned operation = arg_is(call, index, "write")    ? FILE_WRITE
                         : arg_is(call, index, "fsync")  ? FILE_SYNC
                         : arg_is(call, index, "rename") ? FILE_RENAME
                                                         : 0;
    fault->operations |= operation;
    if (arg_is(call, index, "full"))
        *fault = (struct file_fault){fault->operations, fault->nth, true, ENOSPC};
    else if (arg_is(call, index, "crash"))
        fault->cause = 0;
    else
        return operation != 0;
    return true;
}

static void debug_file_fault(struct call *call)
{
    int64_t nth;
    if (!arg_count(call, 2, NULL, &nth))
        return;
    struct file_fault fault = {.nth = (uint64_t)nth, .cause = EIO};
    for (size_t i = 3; i < call->argc; i++) {
        if (!parse_fault_word(call, i, &fault)) {
            reply_syntax_error(call);
            return;
        }
    }
    reply_count(call, file_faults_injected());
    file_inject_fault(fault);
}

enum {
    SAVING = CMD_ADMIN | CMD_NO_SCRIPT | CMD_NO_ASYNC_LOADING,
    RELOADING = (CMD_DEBUG & ~CMD_LOADING) | CMD_NO_MULTI,
};

static const struct command_spec commands[] = {
    {"save", save, 1, SAVING | CMD_NO_MULTI,
     .summary = "Writes the dump, and keeps all clients waiting meanwhile."},
    {"bgsave", bgsave, -1, SAVING, .syntax = "[SCHEDULE]", .summary = "Writes the dump in the background."},
    {"bgrewriteaof", bgrewriteaof, 1, SAVING, .summary = "Rewrites the append-only file in the background."},
    {"lastsave", lastsave, 1, CMD_LOADING | CMD_STALE | CMD_FAST, ACL_ADMIN | ACL_DANGEROUS,
     .summary = "Returns the Unix time of the last successful save."},
    {"debug|reload", debug_reload, -2, RELOADING, .syntax = "[NOSAVE]",
     .summary = "Saves the dump, and replaces the data with what it holds."},
    {"debug|loadaof", debug_loadaof, 2, RELOADING,
     .summary = "Replaces the data with what the append-only file holds."},
    {"debug|file-fault", debug_file_fault, -3, CMD_DEBUG,
     .syntax = "nth [WRITE] [FSYNC] [RENAME] [FULL|CRASH]",
     .summary =
         "Makes the nth of these file operations fail, and counts the failures of the previous setting."},
    {0},
};

MODULE(persistence_commands, .daemons = DAEMON_SERVER, .commands = commands)
