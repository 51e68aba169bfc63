#include "commands/collation.h"

#include "base/mem.h"
#include "config/option.h"
#include "service/module.h"

#include <locale.h>

static char *locale_name;
static bool by_bytes = true;

int collation_compare(struct slice a, struct slice b)
{
    if (by_bytes)
        return slice_compare(a, b);
    char *first = mem_copy_text(a);
    char *second = mem_copy_text(b);
    int order = strcoll(first, second);
    mem_free(first);
    mem_free(second);
    return order;
}

static bool apply_locale(struct error *error)
{
    const char *chosen = setlocale(LC_COLLATE, locale_name);
    /* The environment may name a locale that is not installed, which should not stop a server. */
    if (!chosen && !*locale_name)
        chosen = setlocale(LC_COLLATE, "C");
    if (!chosen)
        return error_set(error, "Invalid locale name '%s' in locale-collate", locale_name);
    by_bytes = strcmp(chosen, "C") == 0 || strcmp(chosen, "POSIX") == 0;
    return true;
}

static const struct option options[] = {
    {"locale-collate", .kind = OPTION_TEXT, .initial = "", .text = &locale_name, .apply = apply_locale,
     .help = "The locale whose order SORT ALPHA follows; empty takes it from the environment."},
    {0},
};

MODULE(collation, .daemons = DAEMON_SERVER, .options = options, .start = apply_locale)
