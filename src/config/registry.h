/* The registered options and their values. Private to this folder. */
#pragma once

#include "base/words.h"
#include "config/config.h"

struct setting {
    const struct option *option;
    struct option stand_in; /* for options_ignore */
    char *initial_value;    /* as formatted */
    char *ignored_value;    /* of an OPTION_IGNORED */
    bool given;
    /* An included file sets it, so a rewrite must put a new value after the includes. */
    bool in_include;
    /* For those, the value that the files give. NULL once a rewrite has overridden it. */
    char *value_in_files;
};

struct setting *setting_find(struct slice name);
struct setting *setting_at(size_t index);
/* The name or alias that `name` is most likely a slip for, or NULL. */
const char *setting_nearest_name(struct slice name);

/* Stores a value, or changes nothing and says why. */
bool setting_parse(struct setting *setting, const struct option_input *input, struct error *error);
/* The same for a value in one piece, as CONFIG SET gives it. */
bool setting_parse_text(struct setting *setting, struct slice text, bool at_run_time, struct error *error);
void setting_format(const struct setting *setting, struct buffer *out);
/* The formatted value. Free with mem_free. */
char *setting_copy_value(const struct setting *setting);
void setting_log_if_ignored(const struct setting *setting);
