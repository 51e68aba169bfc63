/* Reads a data node's INFO. */
#include "sentinel/wire.h"

#include "base/cut.h"
#include "base/number.h"

#define NO_HISTORY "0000000000000000000000000000000000000000"

/* The fields whose meaning depends on others. */
struct fields {
    struct slice upstream_host, upstream_port, synced_once;
    int64_t primary_offset, replica_offset, link_down_s;
    bool is_redoubt;
};

static bool is(struct slice name, const char *wanted)
{
    return slice_equal(name, slice_of(wanted));
}

/* "ip=10.0.0.1,port=6379,state=online,..." */
static void read_replica(struct slice value, struct wire_storage *storage)
{
    struct slice host = {0};
    struct slice port = {0};
    while (value.len) {
        struct slice pair;
        struct slice name;
        slice_cut(&value, ',', &pair);
        slice_cut(&pair, '=', &name);
        if (is(name, "ip"))
            host = pair;
        else if (is(name, "port"))
            port = pair;
    }
    size_t count = storage->report.replica_count;
    if (count < WATCH_MAX_NODES &&
        address_parse(host, port, storage->replica_hosts[count], &storage->replicas[count]))
        storage->report.replica_count++;
}

static bool read_history(struct slice value, struct hex_id *history)
{
    return is(value, NO_HISTORY) || hex_id_parse(value, history);
}

static bool read_link_field(struct slice name, struct slice value, struct node_report *report,
                            struct fields *fields)
{
    if (is(name, "master_replid"))
        return read_history(value, &report->history);
    if (is(name, "master_replid2"))
        return read_history(value, &report->earlier_history);
    if (is(name, "master_repl_offset"))
        return number_parse_int64(value, &fields->primary_offset);
    if (is(name, "master_link_down_since_seconds"))
        return number_parse_int64(value, &fields->link_down_s);
    if (is(name, "master_host"))
        fields->upstream_host = value;
    else if (is(name, "master_port"))
        fields->upstream_port = value;
    else if (is(name, "master_link_status"))
        report->link_up = is(value, "up");
    else if (is(name, "master_sync_in_progress"))
        report->syncing = is(value, "1");
    else if (is(name, "master_failover_state"))
        report->swapping = !is(value, "no-failover");
    else if (is(name, "master_sync_refused"))
        report->refuses_sync = is(value, "1");
    else if (is(name, "master_synced_once"))
        fields->synced_once = value;
    return true;
}

static bool read_field(struct slice name, struct slice value, struct wire_storage *storage,
                       struct fields *fields)
{
    struct node_report *report = &storage->report;
    if (slice_starts_with(name, SLICE("master_")))
        return read_link_field(name, value, report, fields);
    if (slice_starts_with(name, SLICE("sync_")))
        return sync_report_read_field(&storage->sync, name, value);
    if (is(name, "run_id"))
        return hex_id_parse(value, &report->run_id);
    if (is(name, "uptime_in_seconds"))
        return number_parse_int64(value, &report->uptime_s);
    if (is(name, "slave_repl_offset"))
        return number_parse_int64(value, &fields->replica_offset);
    if (is(name, "slave_priority"))
        return number_parse_int64(value, &report->priority);
    if (is(name, "role") && (is(value, "master") || is(value, "slave")))
        report->role = is(value, "master") ? ROLE_PRIMARY : ROLE_REPLICA;
    else if (is(name, "loading") || is(name, "async_loading"))
        report->loading |= is(value, "1");
    else if (is(name, "replica_announced"))
        report->unannounced = is(value, "0");
    else if (is(name, "redoubt_protocol"))
        fields->is_redoubt = is(value, "1");
    else if (is(name, "role_confirmed"))
        report->unconfirmed = is(value, "0");
    else if (slice_starts_with(name, SLICE("slave")) && name.len > 5 && name.data[5] >= '0' &&
             name.data[5] <= '9')
        read_replica(value, storage);
    return true;
}

static void complete_replica(struct wire_storage *storage, const struct fields *fields)
{
    struct node_report *report = &storage->report;
    report->offset = fields->replica_offset;
    report->link_down_ms =
        fields->link_down_s < 0 ? -1 : MIN(fields->link_down_s, DURATION_MAX / 1000) * 1000;
    /* Redis says only that the link was never up. A restart from a snapshot at least restores the offset. */
    bool seems_new = fields->link_down_s < 0 && fields->replica_offset <= 1;
    report->never_synced =
        !report->link_up && (fields->synced_once.len ? is(fields->synced_once, "0") : seems_new);
    address_parse(fields->upstream_host, fields->upstream_port, storage->hosts[0], &report->upstream);
}

bool wire_read_report(struct slice info, struct wire_storage *storage)
{
    struct node_report *report = &storage->report;
    struct fields fields = {0};
    *report = (struct node_report){.replicas = storage->replicas, .priority = -1};
    storage->sync = (struct sync_report){0};
    while (info.len) {
        struct slice line;
        struct slice name;
        slice_cut(&info, '\n', &line);
        line.len -= line.len && line.data[line.len - 1] == '\r';
        if (slice_cut(&line, ':', &name) && !read_field(name, line, storage, &fields))
            return false;
    }
    report->offset = fields.primary_offset;
    if (report->role == ROLE_REPLICA)
        complete_replica(storage, &fields);
    if (fields.is_redoubt)
        report->sync = &storage->sync;
    else
        report->unconfirmed = report->refuses_sync = false;
    return hex_id_is_set(&report->run_id) && report->role != ROLE_UNKNOWN;
}
