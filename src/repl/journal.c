#include "repl/journal.h"

#include "base/random.h"
#include "config/option.h"
#include "resp/writer.h"
#include "service/info.h"
#include "service/module.h"
#include "store/feed.h"

enum { SETTLE_BYTES = 32 * 1024, KEPT_PENDING_BYTES = 256 * 1024, SMALLEST_BACKLOG = 16 * 1024 };

static void on_unit(struct feed_sink *unit_sink);

static int64_t configured_size;
static struct lineage lineage;
/* While it is closed, `end` still keeps the offset. */
static struct backlog backlog;
static struct feed_sink sink = {.target = FEED_REPLICAS, .committed = on_unit, .selected_db = -1};
static bool wants_recording, attached;
/* The bytes of whole units in `sink.pending`. */
static size_t unsettled;
static int relayed_database;
static uint64_t changes_counted;

static void move_to_backlog(void)
{
    backlog_append(&backlog, buffer_slice(&sink.pending));
    sink.pending.len = unsettled = 0;
    if (sink.pending.capacity > KEPT_PENDING_BYTES)
        buffer_release(&sink.pending);
}

static void on_unit(struct feed_sink *unit_sink)
{
    unsettled = unit_sink->pending.len;
    feed.position = (uint64_t)backlog.end + unsettled;
    if (unsettled >= SETTLE_BYTES)
        move_to_backlog();
}

void journal_settle(void)
{
    if (!attached)
        return;
    feed_commit();
    if (unsettled)
        move_to_backlog();
}

static void update_sink(void)
{
    bool wanted = wants_recording && backlog_is_open(&backlog);
    if (wanted != attached) {
        feed_commit();
        journal_settle();
        relayed_database = journal_database();
        sink.selected_db = -1;
        feed_attach(&sink, wanted);
        attached = wanted;
    }
    feed.position = (uint64_t)journal_offset();
}

const struct lineage *journal_lineage(void)
{
    return &lineage;
}

int64_t journal_offset(void)
{
    return backlog.end + (int64_t)unsettled;
}

int journal_database(void)
{
    return attached && sink.selected_db >= 0 ? sink.selected_db : relayed_database;
}

bool journal_is_open(void)
{
    return backlog_is_open(&backlog);
}

static struct replication_id random_id(void)
{
    struct replication_id id;
    random_hex(id.text, REPLICATION_ID_LEN);
    return id;
}

void journal_disown_history(void)
{
    lineage = (struct lineage){.id = random_id(), .fork_offset = -2};
}

void journal_open(void)
{
    if (journal_is_open())
        return;
    journal_disown_history();
    backlog_open(&backlog, backlog.end);
    update_sink();
}

void journal_close(void)
{
    journal_settle();
    backlog_close(&backlog);
    journal_disown_history();
    update_sink();
}

void journal_restart(const struct replication_id *id, int64_t offset, int database)
{
    journal_close();
    lineage.id = *id;
    backlog_open(&backlog, offset);
    relayed_database = database;
    update_sink();
}

void journal_fork(const struct replication_id *id)
{
    struct replication_id next = id ? *id : random_id();
    lineage_fork(&lineage, &next, journal_offset());
}

void journal_set_recording(bool recording)
{
    wants_recording = recording;
    update_sink();
}

bool journal_is_recording(void)
{
    return attached;
}

void journal_write_command(size_t argc, const struct slice *argv)
{
    if (!attached)
        return;
    journal_settle();
    resp_write_command(&sink.pending, argc, argv);
    move_to_backlog();
    feed.position = (uint64_t)backlog.end;
}

void journal_relay(struct slice bytes, int database)
{
    backlog_append(&backlog, bytes);
    relayed_database = database;
}

int64_t journal_offset_of_all_changes(void)
{
    if (!journal_is_open() && changes_counted != feed.changes) {
        changes_counted = feed.changes;
        feed.position = (uint64_t)++backlog.end;
    }
    return journal_offset();
}

void journal_begin_reader(void)
{
    journal_settle();
    relayed_database = journal_database();
    sink.selected_db = -1;
}

struct backlog *journal_backlog(void)
{
    return &backlog;
}

int64_t journal_backlog_size(void)
{
    return MAX(configured_size, SMALLEST_BACKLOG);
}

size_t journal_excess_memory(void)
{
    size_t held = backlog_memory(&backlog);
    size_t allowed = (size_t)journal_backlog_size() + 2 * sizeof(struct backlog_chunk);
    return held > allowed ? held - allowed : 0;
}

static bool trim(void)
{
    return journal_is_open() && backlog_trim(&backlog, journal_backlog_size());
}

static void end_turn(void)
{
    if (!journal_is_open())
        return;
    journal_settle();
    trim();
}

static void write_replication_info(struct buffer *out)
{
    bool open = journal_is_open();
    info_text(out, "master_replid", lineage.id.text);
    info_text(out, "master_replid2",
              lineage.parent.text[0] ? lineage.parent.text : "0000000000000000000000000000000000000000");
    info_number(out, "master_repl_offset", journal_offset());
    info_number(out, "second_repl_offset", lineage.fork_offset + 1);
    info_number(out, "repl_backlog_active", open);
    info_number(out, "repl_backlog_size", journal_backlog_size());
    info_number(out, "repl_backlog_first_byte_offset", open ? backlog_start(&backlog) + 1 : 0);
    info_number(out, "repl_backlog_histlen", open ? journal_offset() - backlog_start(&backlog) : 0);
}

static void write_memory_info(struct buffer *out)
{
    info_count(out, "mem_replication_backlog", backlog_memory(&backlog) - journal_excess_memory());
    info_count(out, "mem_total_replication_buffers", backlog_memory(&backlog));
}

static bool start(struct error *error)
{
    (void)error;
    journal_disown_history();
    return true;
}

static const struct option options[] = {
    {"repl-backlog-size", .kind = OPTION_MEMORY, .initial = "1mb", .number = &configured_size, .min = 1,
     .max = STREAM_OFFSET_MAX, .help = "How much of the stream is kept for replicas that reconnect."},
    {0},
};

static const struct info_part info[] = {
    {"replication", write_replication_info}, {"memory", write_memory_info}, {0}};

MODULE(repl_journal, .daemons = DAEMON_SERVER, .stage = STAGE_LAST, .options = options, .info = info,
       .start = start, .work = trim, .before_replies = end_turn)
