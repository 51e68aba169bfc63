/* The value of the option `save`: pairs of seconds and changes. */
#pragma once

#include "config/option.h"

bool save_points_parse(const struct option_input *input, struct error *error);
void save_points_format(struct buffer *out);

bool save_points_exist(void);
/* Both arguments count from the last save. */
bool save_point_is_reached(uint64_t changes, int64_t elapsed_ms);
