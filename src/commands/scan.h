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
};

enum { SCAN_TAKES_TYPE = 1, SCAN_TAKES_NOVALUES = 2 };

bool scan_parse_cursor(struct call *call, size_t index, struct scan *scan);
bool scan_parse_options(struct scan *scan, size_t first, unsigned extras);

/* All of that for a key's value. Returns false once it has replied, as for a missing key. */
bool scan_open_value(struct call *call, enum value_type type, struct scan *scan,
                     const struct record **record);

bool scan_matches(const struct scan *scan, struct slice name);
/* Sets the cursor to 0, which is right for a value that is written whole; returns the one asked for. */
uint64_t scan_begin(struct scan *scan);
/* Visits about `count` entries from `cursor` on, and keeps where to go on. */
void scan_dict(struct scan *scan, struct dict *dict, uint64_t cursor,
               void (*visit)(struct scan *scan, void *entry));
void scan_end(struct scan *scan);
/* The whole reply, for a key that does not exist. */
void scan_reply_empty(struct call *call);
