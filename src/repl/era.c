#include "repl/era.h"

#include "base/cut.h"
#include "base/number.h"

#include <inttypes.h>

#define RECORD_NAME "redoubt-roster"

void era_format(const struct era *era, struct buffer *out)
{
    char id[NODE_ID_TEXT_SIZE];
    buffer_printf(out, RECORD_NAME " %" PRIu64 " %s %zu ", era->epoch, node_id_format(id, era->primary),
                  era->wanted);
    roster_format(&era->roster, out);
}

bool era_parse(struct slice text, struct era *era)
{
    struct slice words[4];
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (!slice_cut(&text, ' ', &words[i]))
            return false;

    struct era parsed = {0};
    uint64_t wanted;
    if (!slice_equal(words[0], SLICE(RECORD_NAME)) || !number_parse_uint64(words[1], &parsed.epoch) ||
        !node_id_parse(words[2], &parsed.primary) || !number_parse_uint64(words[3], &wanted) ||
        wanted >= ROSTER_MAX_MEMBERS || !roster_parse(text, &parsed.roster))
        return false;
    parsed.wanted = (size_t)wanted;
    *era = parsed;
    return true;
}
