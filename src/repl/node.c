#include "repl/node.h"

#include "base/file.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/option.h"
#include "persist/aof_appender.h"
#include "persist/hooks.h"
#include "repl/journal.h"
#include "repl/state_file.h"
#include "service/listeners.h"
#include "service/module.h"
#include "store/keyspace.h"

#include <stdio.h>
#include <unistd.h>

static bool save_pledge(void *context, const struct pledge *pledge, struct error *error);

static char *configured_path;
/* Absolute, so that CONFIG SET dir cannot part the node from its fence. */
static char *path;
static struct standing standing = {.save = save_pledge};
static bool logs_all, save_failing, resumed;

/* What the disk held at the start. */
static struct node_state found;
static struct era loaded_era;
static bool has_loaded_era, is_intact;

static bool write_state(const struct node_state *state, struct error *error)
{
    bool written = state_file_write(path, state, error);
    if (!written && !save_failing)
        log_warning("The node's state cannot be saved, so it takes no part in synchronous mode: %s",
                    error->text);
    if (written && save_failing)
        log_notice("The node's state is saved again");
    save_failing = !written;
    return written;
}

static bool save_pledge(void *context, const struct pledge *pledge, struct error *error)
{
    (void)context;
    return write_state(&(struct node_state){.pledge = *pledge, .logs_all = logs_all}, error);
}

static void save_again(void)
{
    struct error error;
    standing.unsaved = true;
    standing_ensure_saved(&standing, &error);
}

struct standing *node_standing(void)
{
    return &standing;
}

void node_report(struct sync_report *report)
{
    standing_report(&standing, journal_offset(), report);
}

void node_set_managed(bool managed)
{
    standing_set_managed(&standing, managed);
    if (!standing.pledge.managed)
        (void)unlink(path);
}

int64_t node_held_offset(void)
{
    if (standing.unsaved)
        return -1;
    return append_log_syncs_always() ? MIN(append_log_synced_offset(), journal_offset()) : journal_offset();
}

bool node_logs_all(void)
{
    return logs_all;
}

static bool marks_every_write(void)
{
    return standing.pledge.bound;
}

/* The claim is made only once it is true, and withdrawn before it turns false. */
static void review_log_claim(void)
{
    if (!resumed || (!standing.pledge.bound && !logs_all))
        return;
    bool may_claim = standing.pledge.bound && standing.witness && append_log_syncs_always();
    bool claim = may_claim && append_log_synced_offset() >= (logs_all ? 0 : journal_offset());
    if (claim != logs_all) {
        logs_all = claim;
        save_again();
    }
}

static void describe(struct stream_mark *mark)
{
    if (!journal_is_open())
        return;
    memcpy(mark->id, journal_lineage()->id.text, sizeof mark->id);
    mark->offset = journal_offset();
    mark->database = journal_database();
    if (era_exists(&standing.era))
        era_format(&standing.era, &mark->history);
}

static bool is_database(int index)
{
    return index >= 0 && (size_t)index < keyspace.count;
}

static void note_loaded_mark(const struct stream_mark *mark)
{
    struct replication_id id;
    if (!replication_id_parse(slice_of(mark->id), &id) || mark->offset < 0 ||
        mark->offset > STREAM_OFFSET_MAX || !is_database(mark->database))
        return;
    journal_restart(&id, mark->offset, mark->database);
    has_loaded_era = era_parse(buffer_slice(&mark->history), &loaded_era);
    is_intact = (found.logs_all && mark->from_append_log) ||
                (replication_id_equal(&id, &found.stopped_id) && mark->offset == found.stopped_offset);
}

bool node_resume(bool as_primary)
{
    struct pledge pledge = standing.pledge;
    standing_start(&standing, &pledge, has_loaded_era ? &loaded_era : NULL, is_intact, as_primary);
    resumed = true;
    if (standing.pledge.bound && !standing.witness)
        log_notice("This node may have lost writes that it confirmed: it is no witness until it has caught "
                   "up with a primary");
    /* What the file says about the data was true of the last run only. */
    logs_all = found.logs_all && standing.witness && append_log_syncs_always();
    if (logs_all != found.logs_all || found.stopped_id.text[0])
        save_again();
    return has_loaded_era;
}

void node_adopt_snapshot(const struct replication_id *id, int64_t offset, const struct stream_mark *mark)
{
    journal_restart(id, offset, is_database(mark->database) ? mark->database : 0);
    struct era era;
    standing_end_transfer(&standing, era_parse(buffer_slice(&mark->history), &era) ? &era : NULL, offset);
    if (logs_all) {
        logs_all = false;
        save_again();
    }
}

static void note_clean_stop(void)
{
    if (!standing.pledge.bound || !standing.witness || !journal_is_open())
        return;
    struct error error;
    struct node_state state = {standing.pledge, logs_all, journal_lineage()->id, journal_offset()};
    write_state(&state, &error);
}

static void cancel_stop(void)
{
    if (standing.pledge.bound)
        save_again();
}

static void retry_save(void)
{
    struct error error;
    standing_ensure_saved(&standing, &error);
}

static void setup(void)
{
    replication_hooks = (struct replication_hooks){
        .describe = describe,
        .marks_every_write = marks_every_write,
        .offset = journal_offset,
        .loaded_at_start = note_loaded_mark,
        .saved_for_shutdown = note_clean_stop,
        .log_changed = review_log_claim,
    };
}

static bool start(struct error *error)
{
    /* Nodes often share a directory, but not a port. */
    char name[32];
    (void)snprintf(name, sizeof name, "node-%u.state", listeners_port());
    path = file_absolute_path(configured_path[0] ? configured_path : name);
    if (!state_file_read(path, &found, error))
        return error_prefix(error,
                            "the node's state cannot be read; without that file it would join as a new node");

    uint64_t seed;
    random_secret(&seed, sizeof seed);
    standing.rng = rng_seeded(seed);
    standing_start(&standing, found.pledge.managed ? &found.pledge : NULL, NULL, false, false);
    return true;
}

static const struct option options[] = {
    {"node-state-file", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .initial = "",
     .text = &configured_path,
     .help = "Where a node under Redoubt's sentinels keeps its id and fence; empty means node-PORT.state in "
             "dir."},
    {0},
};

MODULE(repl_node, .daemons = DAEMON_SERVER, .options = options, .setup = setup, .start = start,
       .tick = retry_save, .before_replies = review_log_claim, .cancel_stop = cancel_stop)
