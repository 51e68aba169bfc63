/* Answers as text, in the formats of redis-cli. */
#pragma once

#include "base/buffer.h"
#include "cli/answer.h"

enum style { STYLE_TERMINAL, STYLE_RAW, STYLE_CSV, STYLE_JSON, STYLE_QUOTED_JSON };

struct format {
    enum style style;
    struct slice item_end, reply_end; /* of the raw style */
};

/* Appends the answer with its line end. */
void format_answer(struct buffer *out, const struct format *format, const struct answer *answer);
