/* Options. A module keeps its settings in its own variables and describes them in a table of these. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum option_kind {
    OPTION_BOOL,      /* .flag; yes or no */
    OPTION_INTEGER,   /* .number, within .min and .max */
    OPTION_MEMORY,    /* the same, with units such as 64mb */
    OPTION_OCTAL,     /* the same, in octal */
    OPTION_CHOICE,    /* .choice, an index into .choices */
    OPTION_TEXT,      /* .text, never NULL, owned by the option */
    OPTION_CUSTOM,    /* .parse and .format */
    OPTION_DIRECTIVE, /* .parse and .rewrite; any number of lines, in files and arguments only */
    /* Options of Redis that are not implemented. Any other kind of the same name replaces these. */
    OPTION_IGNORED, /* takes any value, and logs that it has no effect */
    OPTION_REFUSED, /* takes only .initial; any other value is an error, with .help as the reason */
};

enum {
    OPTION_IMMUTABLE = 1 << 0,      /* CONFIG SET refuses it */
    OPTION_SECRET = 1 << 1,         /* the value is kept out of logs and error messages */
    OPTION_PROTECTED = 1 << 2,      /* CONFIG SET needs enable-protected-configs */
    OPTION_MANY_WORDS = 1 << 3,     /* a custom value of several words; CONFIG SET splits its argument */
    OPTION_HIDDEN = 1 << 4,         /* CONFIG GET shows it only when asked by name */
    OPTION_ADDS_UP = 1 << 5,        /* repeated lines add to the value, and "" clears it */
    OPTION_ALWAYS_WRITTEN = 1 << 6, /* a rewrite records even the default */
    OPTION_IRREVERSIBLE = 1 << 7,   /* `apply` can neither fail nor be undone, so it runs after the others */
};

/* The words after the option's name, each NUL-terminated. A custom option gets exactly one, or with
 * OPTION_MANY_WORDS at least one: an empty value is one empty word. They last for the call only. */
struct option_input {
    size_t count;
    const struct slice *words;
    /* An earlier line of the start-up configuration set this option too, so `save` adds to it. */
    bool repeated;
    /* From CONFIG SET. */
    bool at_run_time;
    /* Where the words stand, for a later message. NULL and 0 unless in a file. */
    const char *file;
    size_t line;
};

struct option {
    const char *name;
    const char *alias; /* an older name, or NULL */
    enum option_kind kind;
    unsigned flags;
    /* The default, as CONFIG SET would take it. It is parsed at registration. NULL for a directive. */
    const char *initial;
    /* One sentence for the option reference. */
    const char *help;

    bool *flag;
    int64_t *number;
    int *choice;
    char **text;
    int64_t min, max;
    const char *const *choices; /* ends with NULL */

    /* Stores the value, or changes nothing and says why. */
    bool (*parse)(const struct option_input *input, struct error *error);
    /* Appends the value as CONFIG GET shows it and `parse` reads it. */
    void (*format)(struct buffer *out);
    /* Appends whole config lines, each with its newline. Optional for a custom option; without it, a
     * directive's lines stay as they are. */
    void (*rewrite)(struct buffer *out);
    /* Optional. Vets a text value before it is stored. */
    bool (*check)(const char *text, struct error *error);
    /* Optional. Puts a value from CONFIG SET into effect, once all values of that command are stored.
     * On failure the old values are restored and applied. Not called at start-up. */
    bool (*apply)(struct error *error);
};

/* Adds a table that ends with a NULL name and lives forever, and sets its defaults. */
void options_register(const struct option *table);
/* Accepts the names of a table without effect, as a sentinel does with the options of a server. */
void options_ignore(const struct option *table, const char *reason);

/* For custom options: a count of bytes with an optional unit (b, k, kb, m, mb, g, gb). */
bool option_parse_memory(struct slice text, int64_t *bytes);
/* Appends `bytes` in the largest of kb, mb and gb that divides it. */
void option_append_memory(struct buffer *out, int64_t bytes);
/* For a value that will be used as a C string. */
bool option_check_no_nul(struct slice text, struct error *error);
