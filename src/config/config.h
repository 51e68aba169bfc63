/* The configuration as a whole: loading it, changing it and writing it back. Register all options first. */
#pragma once

#include "config/option.h"

/* Loads the file, unless `path` is NULL, and then the arguments: "--option", "value", ... A path of "-" is
 * standard input. A bare "--sentinel" is skipped. The error names the file and the line. */
bool config_load(const char *path, int argc, char **argv, struct error *error);
/* Loads lines from memory, as a file called `name` that may not use `include`. */
bool config_load_text(const char *name, struct slice text, struct error *error);
/* The loaded file as an absolute path, or NULL. */
const char *config_path(void);
/* Logs a line for each option that was given and has no effect. Call it once the log is set up. */
void config_log_ignored(void);

/* Replaces the file with one that gives the present settings, keeping its comments and its order. */
bool config_rewrite(struct error *error);
/* Only appends the new text to `out`, for a caller that saves it elsewhere than on the loop. */
bool config_render(struct buffer *out, struct error *error);
/* The same, with `old` in place of the file's present text. */
void config_render_text(struct buffer *out, struct slice old);

/* CONFIG SET. `pairs` holds `count` names, each followed by its value. All take effect or none.
 * The error is the reply's text, without its "ERR ". */
bool config_set(const struct slice *pairs, size_t count, bool may_set_protected, struct error *error);

/* Finds an option by its name or alias, in any letter case. NULL if there is none. */
const struct option *config_find(struct slice name);
/* All options, in order of registration. */
size_t config_option_count(void);
const struct option *config_option_at(size_t index);
/* Appends the value as CONFIG GET shows it. */
void config_format(const struct option *option, struct buffer *out);

/* Gets the words of one line, the directive's name first. */
typedef bool config_line_handler(void *context, const struct option_input *line, struct error *error);

/* Reads another file in config syntax, such as a sentinel's state, without touching any option.
 * The error gains the file and the line; errno is ENOENT if, and only if, the file is missing.
 * To write such a file, quote with words_append and save with file_replace. */
bool config_read_file(const char *path, config_line_handler *handler, void *context, struct error *error);
