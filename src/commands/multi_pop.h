/* Pops from the first of several keys that exists, for lists and sorted sets.
 *
 * Both functions read the arguments and open that key. They return false once they have answered or blocked.
 */
#pragma once

#include "commands/kit.h"

/* BLPOP, BZPOPMIN and their opposites: key [key ...] timeout */
bool blocking_pop_open(struct call *call, enum value_type type, struct open_key *key);

struct multi_pop {
    struct open_key key;
    bool from_high_end;
    int64_t count;
};

/* LMPOP, ZMPOP and their blocking forms: [timeout] numkeys key [key ...] LOW_WORD|HIGH_WORD [COUNT count] */
bool multi_pop_open(struct call *call, enum value_type type, const char *low_word, const char *high_word,
                    struct multi_pop *pop);
