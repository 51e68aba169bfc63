#include "service/sync_report.h"

#include "base/cut.h"
#include "base/number.h"

#include <inttypes.h>

void sync_report_format(const struct sync_report *report, struct buffer *out)
{
    char id[NODE_ID_TEXT_SIZE];
    buffer_printf(out, "sync_node:%s\r\n", node_id_format(id, report->node));
    buffer_printf(out, "sync_mode:%d\r\n", report->mode_on);
    buffer_printf(out, "sync_fence:%" PRIu64 "\r\n", report->fence);
    buffer_printf(out, "sync_leader:%s\r\n", node_id_format(id, report->leader));
    buffer_printf(out, "sync_primary:%s\r\n", node_id_format(id, report->primary));
    buffer_printf(out, "sync_epoch:%" PRIu64 "\r\n", report->position.epoch);
    buffer_printf(out, "sync_offset:%" PRId64 "\r\n", report->position.offset);
    buffer_printf(out, "sync_witness:%d\r\n", report->witness);
    buffer_printf(out, "sync_leading:%d\r\n", report->leading);
    buffer_append(out, SLICE("sync_roster:"));
    roster_format(&report->roster, out);
    buffer_append(out, SLICE("\r\n"));
}

static bool read_flag(struct slice value, bool *flag)
{
    *flag = slice_is(value, "1");
    return *flag || slice_is(value, "0");
}

bool sync_report_read_field(struct sync_report *report, struct slice name, struct slice value)
{
    if (slice_is(name, "sync_node"))
        return node_id_parse(value, &report->node);
    if (slice_is(name, "sync_mode"))
        return read_flag(value, &report->mode_on);
    if (slice_is(name, "sync_fence"))
        return number_parse_uint64(value, &report->fence);
    if (slice_is(name, "sync_leader"))
        return node_id_parse(value, &report->leader);
    if (slice_is(name, "sync_primary"))
        return node_id_parse(value, &report->primary);
    if (slice_is(name, "sync_epoch"))
        return number_parse_uint64(value, &report->position.epoch);
    if (slice_is(name, "sync_offset"))
        return number_parse_int64(value, &report->position.offset) && report->position.offset >= 0;
    if (slice_is(name, "sync_witness"))
        return read_flag(value, &report->witness);
    if (slice_is(name, "sync_leading"))
        return read_flag(value, &report->leading);
    if (slice_is(name, "sync_roster"))
        return roster_parse(value, &report->roster);
    return true;
}

bool sync_report_parse(struct slice text, struct sync_report *report)
{
    *report = (struct sync_report){0};
    while (text.len) {
        struct slice line;
        struct slice name;
        slice_cut(&text, '\n', &line);
        if (line.len && line.data[line.len - 1] == '\r')
            line.len--;
        if (slice_cut(&line, ':', &name) && !sync_report_read_field(report, name, line))
            return false;
    }
    return true;
}
