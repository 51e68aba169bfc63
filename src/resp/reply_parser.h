/* Reads RESP2 and RESP3 replies in place, without allocating.
 *
 * From a socket: call reply_scan as bytes arrive until it finds a whole reply, then walk that with
 * reply_next. Over bytes that are known to be whole, such as our own output, reply_next alone will do. */
#pragma once

#include "base/slice.h"

enum { REPLY_MAX_DEPTH = 128, REPLY_DEFAULT_MAX_SIZE = 1 << 30 };

enum reply_type {
    REPLY_TYPE_STATUS,     /* .text */
    REPLY_TYPE_ERROR,      /* .text, without the '-'; a blob error too */
    REPLY_TYPE_INTEGER,    /* .integer, and its digits in .text */
    REPLY_TYPE_BULK,       /* .text */
    REPLY_TYPE_NULL,       /* "_"; or "$-1" and "*-1", which .marker tells apart */
    REPLY_TYPE_BOOLEAN,    /* .integer is 0 or 1 */
    REPLY_TYPE_DOUBLE,     /* .text, not checked to be a number */
    REPLY_TYPE_BIG_NUMBER, /* .text, likewise */
    REPLY_TYPE_VERBATIM,   /* .text, after the three bytes at .format and a colon */
    REPLY_TYPE_ARRAY,      /* for this and all below, .integer is the stated length */
    REPLY_TYPE_SET,
    REPLY_TYPE_PUSH,
    REPLY_TYPE_MAP,       /* of pairs */
    REPLY_TYPE_ATTRIBUTE, /* of pairs; the value that it describes counts as its last child */
};

/* A scalar, or the header of an aggregate. */
struct reply_token {
    enum reply_type type;
    char marker; /* the first byte on the wire */
    struct slice text;
    const char *format;
    int64_t integer;
    size_t children; /* the values that follow and belong to this one */
};

/* Takes one token off the front of `rest`. False, with `rest` unchanged, if it is cut short or malformed. */
bool reply_next(struct slice *rest, struct reply_token *token);
/* Takes `count` whole values off the front; pass a token's `children` to skip what is inside it. */
bool reply_skip(struct slice *rest, size_t count);

enum reply_scan_result { REPLY_SCAN_MORE, REPLY_SCAN_WHOLE, REPLY_SCAN_BAD };

/* Zero-initialised is ready. It remembers its progress, so each byte is looked at about once. */
struct reply_scanner {
    size_t max_size;     /* of one reply; 0 means REPLY_DEFAULT_MAX_SIZE */
    const char *problem; /* after REPLY_SCAN_BAD */

    size_t offset;   /* of the next token */
    size_t searched; /* bytes of that token known to hold no line end */
    size_t depth;
    uint32_t missing[REPLY_MAX_DEPTH];
};

/* `input` starts at the reply's first byte. Between calls it may grow and move, but not otherwise change.
 * REPLY_SCAN_WHOLE sets `size` and readies the scanner for the next reply. A stated length that cannot fit
 * in max_size is refused at once. */
enum reply_scan_result reply_scan(struct reply_scanner *scanner, struct slice input, size_t *size);
/* Forgets a partial reply, as after a reconnect. Keeps max_size. */
void reply_scanner_reset(struct reply_scanner *scanner);
