/* The arguments that LMPOP and ZMPOP share, and their blocking forms:
 *
 *     [timeout] numkeys key [key ...] LOW_WORD|HIGH_WORD [COUNT count]
 */
#pragma once

#include "commands/blocking.h"

struct multi_pop {
    struct key_wait wait; /* the keys and the timeout; the caller adds the type */
    bool from_high_end;
    int64_t count;
};

/* On failure it writes the error. */
bool multi_pop_parse(struct call *call, bool has_timeout, const char *low_word, const char *high_word,
                     struct multi_pop *request);
