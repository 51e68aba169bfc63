/* Blocking on keys, for lists, sorted sets and streams.
 *
 * A blocking command first tries to answer. If it cannot, it writes nothing and ends with block_on_keys. When
 * one of the keys changes and holds the awaited type, the command runs again from the top, as CALL_RESUMED.
 * It may then answer, or block again, which keeps its place in the queue and its first deadline. A command
 * that answers propagates its non-blocking form, such as LPOP.
 *
 * Clients wake once the command, transaction or script that changed the keys is over: key by key in the order
 * of the changes, and for each key in the order they blocked. Any event of the feed counts as a change, as do
 * SWAPDB, a flush and a full synchronization. */
#pragma once

#include "commands/kit.h"

struct key_wait {
    enum value_type type;
    /* The keys are these adjacent arguments. */
    size_t first_key, key_count;
    /* From arg_timeout; 0 means forever. A timeout is answered with a null array. */
    int64_t timeout_ms;
    /* Also run again when a key is deleted or takes another type, as XREADGROUP must. */
    bool wake_when_gone;
    /* Optional: `call->argc` arguments to run again in place of the call's own, such as XREAD's with "$"
     * resolved. They are copied, and read only when the call first blocks. */
    const struct slice *argv;
};

/* Where call_may_block is false, as in a transaction or a script, it answers as a timeout would. */
void block_on_keys(struct call *call, const struct key_wait *wait);
