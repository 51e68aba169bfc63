/* What SCAN, HSCAN, SSCAN and ZSCAN share. A command parses the cursor, finds its key, parses the options,
 * and then writes its elements between scan_begin and scan_end. */
#pragma once

#include "commands/kit.h"

struct scan {
    struct call *call;
    uint64_t cursor;
    size_t count;
    bool filtered;
    struct slice pattern;
    struct slice type_name; /* NULL data when not given */
    bool no_values;
    /* The reply's elements so far: whoever writes one counts it here. */
    size_t written;
    /* Private. */
    size_t mark;
    uint64_t next_cursor;
};

enum { SCAN_TAKES_TYPE = 1, SCAN_TAKES_NOVALUES = 2 };

bool scan_parse_cursor(struct call *call, size_t index, struct scan *scan);
bool scan_parse_options(struct scan *scan, size_t first, unsigned extras);

/* scan_parse_options for the value of a key, which may be NULL. Returns false once it has replied. */
bool scan_parse_for_value(struct scan *scan, const struct record *record, unsigned extras);

bool scan_matches(const struct scan *scan, struct slice name);
void scan_begin(struct scan *scan);
/* Visits about `count` entries from the cursor on. Without it, the reply says that the scan is over. */
void scan_dict(struct scan *scan, struct dict *dict, void (*visit)(struct scan *scan, void *entry));
void scan_end(struct scan *scan);
