#include "persist/save_points.h"

#include "base/number.h"

#include <inttypes.h>

enum { MOST_SAVE_POINTS = 64 };

static struct save_points {
    size_t count;
    struct save_point {
        int64_t seconds, changes;
    } at[MOST_SAVE_POINTS];
} points;

bool save_points_parse(const struct option_input *input, struct error *error)
{
    if (input->count == 1 && !input->words[0].len) {
        points.count = 0;
        return true;
    }
    struct save_points parsed = input->repeated ? points : (struct save_points){0};
    for (size_t i = 0; i < input->count; i += 2) {
        struct save_point point;
        if (i + 1 == input->count || !number_parse_int64(input->words[i], &point.seconds) ||
            point.seconds < 1 || !number_parse_int64(input->words[i + 1], &point.changes) ||
            point.changes < 0)
            return error_set(error, "Invalid save parameters");
        if (parsed.count == MOST_SAVE_POINTS)
            return error_set(error, "there can be at most %d save points", MOST_SAVE_POINTS);
        parsed.at[parsed.count++] = point;
    }
    points = parsed;
    return true;
}

void save_points_format(struct buffer *out)
{
    for (size_t i = 0; i < points.count; i++)
        buffer_printf(out, "%s%" PRId64 " %" PRId64, i ? " " : "", points.at[i].seconds,
                      points.at[i].changes);
}

bool save_points_exist(void)
{
    return points.count > 0;
}

bool save_point_is_reached(uint64_t changes, int64_t elapsed_ms)
{
    for (size_t i = 0; i < points.count; i++)
        if (changes >= (uint64_t)points.at[i].changes && elapsed_ms / 1000 >= points.at[i].seconds)
            return true;
    return false;
}
