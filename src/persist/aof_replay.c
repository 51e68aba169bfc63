#include "persist/aof_replay.h"

#include "base/log.h"
#include "persist/aof_scan.h"
#include "persist/data_file.h"
#include "persist/loading.h"
#include "service/reply.h"
#include "store/expiry.h"
#include "store/libraries.h"

#include <inttypes.h>

enum { QUOTED_BYTES = 128, MOST_LOGGED_FAILURES = 10 };

struct replay {
    struct client *client;
    struct input input;
    uint64_t failures;
};

static bool is_named(const struct command *command, const char *name)
{
    return strcmp(command->spec.name, name) == 0;
}

/* A file must not be able to reconfigure or stop the server, or to make it connect anywhere. */
static bool belongs_in_log(const struct command *command)
{
    if (is_named(command, "select") || is_named(command, "ping") || is_named(command, "script|load") ||
        is_named(command, "script|flush") || is_named(command, "eval") || is_named(command, "evalsha"))
        return true;
    return (command->spec.flags & (CMD_WRITE | CMD_READONLY | CMD_MAY_REPLICATE)) &&
           !(command->spec.flags & CMD_ADMIN) && !is_named(command, "migrate");
}

/* What the server itself logs has the original name, whatever rename-command says. */
static struct command *command_by_original_name(size_t argc, const struct slice *argv)
{
    struct command *command = command_by_name(argv[0]);
    if (!command || !command->subcommands || argc < 2)
        return command;
    struct buffer name = {0};
    buffer_printf(&name, "%s|", command->spec.name);
    buffer_append(&name, argv[1]);
    command = command_by_name(buffer_slice(&name));
    buffer_release(&name);
    return command;
}

struct command *aof_resolve(size_t argc, const struct slice *argv, struct error *error)
{
    struct command *command = command_for_request(argc, argv);
    if (!command)
        command = command_by_original_name(argc, argv);
    if (!command || command->subcommands)
        error_set(error, "unknown command '%.*s'", SLICE_FORMAT_MAX(argv[0], QUOTED_BYTES));
    else if (!command_accepts_count(command, argc))
        error_set(error, "wrong number of arguments for '%s'", command->spec.name);
    else if (!belongs_in_log(command))
        error_set(error, "the command '%s' has no place in an append-only file", command->spec.name);
    else
        return command;
    return NULL;
}

/* Past the dispatcher: a replayed command is not counted, shown, guarded or logged again. */
static void run_unseen(struct call *call)
{
    unsigned allowed = feed_allow(0);
    expiry_state.replaying = true;
    call->command->spec.run(call);
    expiry_state.replaying = false;
    feed_allow(allowed);
}

static bool apply(void *context, size_t argc, const struct slice *argv)
{
    struct replay *replay = context;
    struct command *command = aof_resolve(argc, argv, replay->input.error);
    if (!command)
        return false;
    struct call call = {.client = replay->client,
                        .command = command,
                        .argc = argc,
                        .argv = argv,
                        .flags = command->spec.flags};
    replay->client->output.len = 0;
    run_unseen(&call);
    loading_pace(&replay->input);
    if (LIKELY(!call.failed))
        return true;
    if (is_named(command, "select"))
        return error_set(replay->input.error, "the file uses database '%.*s', but 'databases' is %zu",
                         SLICE_FORMAT_MAX(argv[1], QUOTED_BYTES), keyspace.count);
    struct slice reply = buffer_slice(&replay->client->output);
    reply.len -= MIN(reply.len, (size_t)2);
    if (replay->failures++ < MOST_LOGGED_FAILURES)
        log_warning("The logged command '%s' at offset %" PRIu64 " failed: %.*s", command->spec.name,
                    input_offset(&replay->input), SLICE_FORMAT_MAX(reply, QUOTED_BYTES));
    return true;
}

bool aof_starts_as_rdb(const char *path, struct input *input)
{
    return rdb_is_next(input) || (path_has_ending(path, ".rdb") && !aof_is_next(input));
}

bool aof_is_last_written(const char *folder, const struct manifest *manifest, size_t index)
{
    while (++index < manifest->count)
        if (path_size(path_format("%s/%s", folder, manifest->parts[index].name).text))
            return false;
    return true;
}

static enum aof_verdict replay_file(const char *path, bool is_base, struct aof_scan *scan,
                                    struct error *error)
{
    struct replay replay = {0};
    if (!input_open(&replay.input, path, error))
        return AOF_FAILED;
    loading_follow(&replay.input);
    replay.client = client_new_internal();
    replay.client->flags |= CLIENT_REPLAYING;
    scan->context = &replay;
    /* A key that has expired by now may be given more time by a later command. */
    bool has_good_start = !is_base || !aof_starts_as_rdb(path, &replay.input) ||
                          loading_read_rdb(&replay.input, &keyspace, EXPIRED_KEPT, scan->mark);
    enum aof_verdict verdict = has_good_start ? aof_scan(&replay.input, scan) : AOF_FAILED;
    scan->context = NULL;
    if (replay.failures)
        log_warning("%" PRIu64 " commands of %s failed", replay.failures, path);
    client_free_internal(replay.client);
    input_close(&replay.input);
    return verdict;
}

static bool replay_part(const char *folder, const struct manifest *manifest, size_t index, bool may_cut,
                        struct stream_mark *mark, struct error *error)
{
    struct path path = path_format("%s/%s", folder, manifest->parts[index].name);
    struct aof_scan scan = {.apply = apply, .mark = mark};
    enum aof_verdict verdict = replay_file(path.text, manifest->parts[index].is_base, &scan, error);
    if (verdict == AOF_WHOLE)
        return true;
    if (verdict == AOF_FAILED)
        return error_prefix(error, "cannot load %s", path.text);
    if (verdict == AOF_DAMAGED || !aof_is_last_written(folder, manifest, index))
        return error_prefix(error, "%s is damaged (redoubt-check can tell more)", path.text);
    if (!may_cut)
        return error_prefix(
            error, "%s is torn, and 'aof-load-truncated' is off (redoubt-check --fix can cut it)", path.text);
    log_warning("Cutting off the torn end of %s %s", path.text, error->text);
    return data_file_cut(path.text, scan.valid_end, error);
}

bool aof_replay(const char *folder, const struct manifest *manifest, bool may_cut, struct stream_mark *mark,
                struct error *error)
{
    uint64_t total_bytes = 0;
    for (size_t i = 0; i < manifest->count; i++)
        total_bytes += path_size(path_format("%s/%s", folder, manifest->parts[i].name).text);
    loading_begin(total_bytes, NULL);
    struct library_list old_libraries = library_list_of_server();
    struct keyspace spare = keyspace_new();
    keyspace_swap(&spare);
    libraries_clear();

    bool loaded = true;
    for (size_t i = 0; loaded && i < manifest->count; i++)
        loaded = replay_part(folder, manifest, i, may_cut, mark, error);
    mark->from_append_log = true;

    if (!loaded) {
        keyspace_swap(&spare);
        library_list_install(&old_libraries, &(struct error){0});
    }
    keyspace_free(&spare, FLUSH_IN_BACKGROUND);
    library_list_release(&old_libraries);
    loading_end();
    return loaded;
}
