#include "store/libraries.h"

static const struct library_engine *holder;

void libraries_set_engine(const struct library_engine *engine)
{
    holder = engine;
}

size_t libraries_count(void)
{
    return holder ? holder->count() : 0;
}

struct slice libraries_source(size_t index)
{
    ASSERT(index < libraries_count());
    return holder->source(index);
}

bool libraries_load(struct slice source, struct error *error)
{
    return holder ? holder->load(source, error)
                  : error_set(error, "this program cannot load function libraries");
}

void libraries_clear(void)
{
    if (holder)
        holder->clear();
}
