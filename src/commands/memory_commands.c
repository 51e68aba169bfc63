/* MEMORY, and INFO's memory section. */
#include "base/mem.h"
#include "base/resident.h"
#include "commands/function_registry.h"
#include "commands/kit.h"
#include "commands/maxmemory.h"
#include "commands/script_cache.h"
#include "repl/journal.h"
#include "service/client_list.h"
#include "service/info.h"
#include "store/eviction.h"
#include "store/value.h"

enum { DEFAULT_SAMPLES = 5, TOO_SMALL_TO_JUDGE = 5 << 20, LARGE_CLIENT = 200 << 10 };

struct memory_report {
    size_t used, active, held, resident;
    size_t normal_clients, replica_clients, backlog, scripts, functions, tables, overhead, dataset, keys;
};

static size_t at_startup, peak;

static void note_peak(void)
{
    peak = MAX(peak, mem_used());
}

static size_t excess(size_t larger, size_t smaller)
{
    return larger > smaller ? larger - smaller : 0;
}

static double ratio(size_t part, size_t whole)
{
    return whole ? (double)part / (double)whole : 0;
}

static size_t expiry_tables(const struct db *db)
{
    return dict_memory(&db->expiring) + dict_memory(&db->parts_expiring);
}

static struct memory_report measure(void)
{
    note_peak();
    struct memory_report report = {.used = mem_used(),
                                   .active = mem_active(),
                                   .held = mem_active() + mem_idle(),
                                   .resident = resident_bytes(),
                                   .keys = keyspace_key_count(&keyspace)};
    LIST_FOR_EACH (link, clients_all()) {
        const struct client *client = CONTAINER_OF(link, struct client, in_all);
        *(client->flags & CLIENT_REPLICA ? &report.replica_clients : &report.normal_clients) +=
            client_facts_of(client).memory;
    }
    for (const struct db *db = keyspace.dbs; db < keyspace.dbs + keyspace.count; db++)
        report.tables += dict_memory(&db->keys) + expiry_tables(db);
    report.backlog = backlog_memory(journal_backlog());
    report.scripts = script_cache_stats().index_bytes;
    report.functions = functions_memory();
    report.overhead = at_startup + report.normal_clients + report.replica_clients + report.backlog +
                      report.tables + report.scripts + report.functions + feed_memory(FEED_ALL);
    report.dataset = excess(report.used, report.overhead);
    return report;
}

static void write_info(struct buffer *out)
{
    struct memory_report report = measure();
    info_size(out, "used_memory", report.used);
    info_size(out, "used_memory_rss", report.resident);
    info_size(out, "used_memory_peak", peak);
    info_line(out, "used_memory_peak_perc:%.2f%%", ratio(report.used, peak) * 100);
    info_count(out, "used_memory_overhead", report.overhead);
    info_count(out, "used_memory_startup", at_startup);
    info_count(out, "used_memory_dataset", report.dataset);
    info_line(out, "used_memory_dataset_perc:%.2f%%",
              ratio(report.dataset, excess(report.used, at_startup)) * 100);
    info_count(out, "allocator_allocated", report.used);
    info_count(out, "allocator_active", report.active);
    info_count(out, "allocator_resident", report.held);
    info_size(out, "total_system_memory", resident_capacity());
    info_size(out, "maxmemory", maxmemory_limit());
    info_text(out, "maxmemory_policy", eviction_policy_name());
    info_line(out, "allocator_frag_ratio:%.2f", ratio(report.active, report.used));
    info_count(out, "allocator_frag_bytes", excess(report.active, report.used));
    info_line(out, "allocator_rss_ratio:%.2f", ratio(report.held, report.active));
    info_count(out, "allocator_rss_bytes", excess(report.held, report.active));
    info_line(out, "rss_overhead_ratio:%.2f", ratio(report.resident, report.held));
    info_number(out, "rss_overhead_bytes", (int64_t)report.resident - (int64_t)report.held);
    info_line(out, "mem_fragmentation_ratio:%.2f", ratio(report.resident, report.used));
    info_number(out, "mem_fragmentation_bytes", (int64_t)report.resident - (int64_t)report.used);
    info_count(out, "mem_not_counted_for_evict", maxmemory_exempt());
    info_count(out, "mem_clients_slaves", report.replica_clients);
    info_count(out, "mem_clients_normal", report.normal_clients);
    info_count(out, "mem_aof_buffer", feed_memory(FEED_FILE));
    info_text(out, "mem_allocator", "redoubt");
}

static void memory_usage(struct call *call)
{
    int64_t samples = DEFAULT_SAMPLES;
    for (size_t i = 3; i < call->argc; i += 2) {
        bool named = arg_is(call, i, "samples") && i + 1 < call->argc;
        if (named && !arg_int64(call, i + 1, &samples))
            return;
        if (!named || samples < 0) {
            reply_syntax_error(call);
            return;
        }
    }
    struct db *db = call_db(call);
    const struct record *record = db_read(db, call_key(call, 2), READ_QUIETLY);
    if (record)
        reply_count(call, mem_size(record) + value_ops_of(record)->memory(record, (size_t)samples) +
                              dict_memory(&db->keys) / MAX(dict_count(&db->keys), 8U));
    else
        reply_null(call);
}

static void reply_databases(struct call *call, size_t *fields)
{
    for (const struct db *db = keyspace.dbs; db < keyspace.dbs + keyspace.count; db++) {
        if (!dict_count(&db->keys))
            continue;
        reply_bulk_format(call, "db.%d", db->index);
        reply_map(call, 2);
        reply_text(call, "overhead.hashtable.main");
        reply_count(call, dict_memory(&db->keys));
        reply_text(call, "overhead.hashtable.expires");
        reply_count(call, expiry_tables(db));
        ++*fields;
    }
}

static void memory_stats(struct call *call)
{
    struct memory_report report = measure();
    const struct {
        const char *name;
        size_t value;
    } sizes[] = {
        {"peak.allocated", peak},
        {"total.allocated", report.used},
        {"startup.allocated", at_startup},
        {"replication.backlog", report.backlog},
        {"clients.slaves", report.replica_clients},
        {"clients.normal", report.normal_clients},
        {"cluster.links", 0},
        {"aof.buffer", feed_memory(FEED_FILE)},
        {"lua.caches", report.scripts},
        {"functions.caches", report.functions},
        {"overhead.total", report.overhead},
        {"keys.count", report.keys},
        {"keys.bytes-per-key", report.keys ? excess(report.used, at_startup) / report.keys : 0},
        {"dataset.bytes", report.dataset},
        {"allocator.allocated", report.used},
        {"allocator.active", report.active},
        {"allocator.resident", report.held},
        {"allocator-fragmentation.bytes", excess(report.active, report.used)},
        {"allocator-rss.bytes", excess(report.held, report.active)},
        {"rss-overhead.bytes", excess(report.resident, report.held)},
        {"fragmentation.bytes", excess(report.resident, report.used)},
    };
    const struct {
        const char *name;
        double value;
    } ratios[] = {
        {"dataset.percentage", ratio(report.dataset, excess(report.used, at_startup)) * 100},
        {"peak.percentage", ratio(report.used, peak) * 100},
        {"allocator-fragmentation.ratio", ratio(report.active, report.used)},
        {"allocator-rss.ratio", ratio(report.held, report.active)},
        {"rss-overhead.ratio", ratio(report.resident, report.held)},
        {"fragmentation", ratio(report.resident, report.used)},
    };
    size_t mark = reply_mark(call), fields = COUNT_OF(sizes) + COUNT_OF(ratios);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        reply_text(call, sizes[i].name);
        reply_count(call, sizes[i].value);
    }
    for (size_t i = 0; i < COUNT_OF(ratios); i++) {
        reply_text(call, ratios[i].name);
        reply_double(call, ratios[i].value);
    }
    reply_databases(call, &fields);
    reply_close(call, mark, RESP_MAP, fields);
}

static void add_findings(struct buffer *text, const struct memory_report *report)
{
    if (ratio(peak, report->used) > 1.5)
        buffer_printf(text, "Memory once peaked at %.1f times its present use.\n", ratio(peak, report->used));
    if (ratio(report->active, report->used) > 1.4)
        buffer_printf(text, "Pages are only %.0f%% full. Check that activedefrag is on.\n",
                      ratio(report->used, report->active) * 100);
    if (report->normal_clients / clients_all()->length > LARGE_CLIENT)
        buffer_printf(text, "Clients hold %zu bytes. CLIENT LIST shows which; see maxmemory-clients.\n",
                      report->normal_clients);
    if (maxmemory_exempt() > report->used / 4)
        buffer_printf(text, "%zu bytes wait for a replica or the disk.\n", maxmemory_exempt());
}

static void memory_doctor(struct call *call)
{
    struct memory_report report = measure();
    struct buffer text = {0};
    if (report.used < TOO_SMALL_TO_JUDGE || !clients_all()->length)
        buffer_append(&text, SLICE("This server uses too little memory to judge.\n"));
    else
        add_findings(&text, &report);
    reply_verbatim(call, text.len ? buffer_slice(&text) : SLICE("No memory problem was found.\n"));
    buffer_release(&text);
}

static void memory_malloc_stats(struct call *call)
{
    struct buffer text = {0};
    buffer_printf(&text, "allocated: %zu\nactive: %zu\nresident: %zu\n", mem_used(), mem_active(),
                  resident_bytes());
    reply_verbatim(call, buffer_slice(&text));
    buffer_release(&text);
}

static void memory_purge(struct call *call)
{
    mem_purge();
    reply_ok(call);
}

static bool start(struct error *error)
{
    (void)error;
    at_startup = mem_used();
    return true;
}

static void reset_stats(void)
{
    peak = 0;
}

static const struct info_part info[] = {{"memory", write_info}, {0}};

static const struct command_spec commands[] = {
    {"memory|usage",
     memory_usage,
     -3,
     CMD_READONLY,
     0,
     {KEY_AT(2, KEY_RO)},
     .syntax = "key [SAMPLES count]",
     .summary = "Estimates the bytes that a key takes; SAMPLES 0 counts every element."},
    {"memory|stats", memory_stats, 2, .summary = "Returns where the memory goes."},
    {"memory|doctor", memory_doctor, 2, .summary = "Describes any problem with memory."},
    {"memory|malloc-stats", memory_malloc_stats, 2, .summary = "Returns the allocator's totals."},
    {"memory|purge", memory_purge, 2, .summary = "Gives every empty page back to the system."},
    {0},
};

MODULE(memory_commands, .daemons = DAEMON_SERVER, .commands = commands, .info = info, .start = start,
       .before_replies = note_peak, .reset_stats = reset_stats)
