/* What a data node says about synchronous mode: the `sync_` fields of INFO replication. */
#pragma once

#include "service/roster.h"

/* Zero-initialised describes a node that has none of the fields, such as Redis. */
struct sync_report {
    uint64_t node;
    /* The node knows of a promise to keep, from its option, its roster or its primary. */
    bool mode_on;
    /* It takes no orders and no data from an epoch below this one. */
    uint64_t fence;
    /* The sentinel that set the fence and the primary accepted under it; 0 for none. */
    uint64_t leader;
    uint64_t primary;
    struct position position;
    /* It still holds all that it ever confirmed. */
    bool witness;
    /* It is the primary of `position.epoch`, and has been neither fenced nor restarted since. */
    bool leading;
    struct roster roster;
};

/* Whether a node with this fence and accepted primary may take data from `source`, the primary of `epoch`. */
static inline bool fence_admits(uint64_t fence, uint64_t accepted, uint64_t epoch, uint64_t source)
{
    return epoch > fence || (epoch == fence && (accepted == 0 || accepted == source));
}

/* Appends "name:value\r\n" lines. */
void sync_report_format(const struct sync_report *report, struct buffer *out);
/* Takes one INFO field into a report that began zeroed; other fields are ignored.
 * Returns false for a field of ours that is malformed: the report is then not to be used. */
bool sync_report_read_field(struct sync_report *report, struct slice name, struct slice value);
/* The same for every line of `text`, from a zeroed report. */
bool sync_report_parse(struct slice text, struct sync_report *report);
