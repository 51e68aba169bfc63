#include "sim/history.h"

#include "base/mem.h"

enum { RECORD_BYTES = 120 };

static struct entry *add(struct history *history, const struct entry *parent, int64_t size, size_t room)
{
    struct entry *entry = mem_alloc(sizeof *entry + room);
    *entry = (struct entry){parent, parent->offset + size, parent->last_write, parent->era,
                            false,  history->newest};
    history->newest = entry;
    return entry;
}

const struct entry *history_add_write(struct history *history, const struct entry *parent, int64_t size)
{
    struct entry *entry = add(history, parent, size, 0);
    entry->last_write = entry;
    return entry;
}

const struct entry *history_add_record(struct history *history, const struct entry *parent,
                                       const struct era *era)
{
    struct entry *entry = add(history, parent, RECORD_BYTES, sizeof *era);
    entry->era = memcpy(entry + 1, era, sizeof *era);
    entry->is_record = true;
    return entry;
}

bool entry_includes(const struct entry *tip, const struct entry *earlier)
{
    while (earlier && tip->offset > earlier->offset)
        tip = tip->parent;
    return !earlier || tip == earlier;
}

void history_show(struct history *history, struct host *primary, const struct entry *tip)
{
    const struct entry *write = tip->last_write;
    if (!write)
        return;
    if (entry_includes(write, history->shown))
        history->shown = write;
    else if (!entry_includes(history->shown, write))
        sim_fail(primary->sim,
                 "a write was lost: %s shows offset %d of a history that lacks what was shown at %d",
                 primary->name, (int)write->offset, (int)history->shown->offset);
}

void history_release(struct history *history)
{
    while (history->newest) {
        struct entry *entry = history->newest;
        history->newest = entry->made_before;
        mem_free(entry);
    }
}
