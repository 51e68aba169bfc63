#include "config/registry.h"

#include "base/mem.h"

enum { MOST_OPTIONS = 512, LONGEST_SUGGESTED = 64 };

static struct setting settings[MOST_OPTIONS];
static size_t setting_count;

struct setting *setting_find(struct slice name)
{
    for (size_t i = 0; i < setting_count; i++) {
        const struct option *option = settings[i].option;
        if (slice_is(name, option->name) || (option->alias && slice_is(name, option->alias)))
            return &settings[i];
    }
    return NULL;
}

struct setting *setting_at(size_t index)
{
    return &settings[index];
}

static bool is_placeholder(const struct option *option)
{
    return option->kind == OPTION_IGNORED || option->kind == OPTION_REFUSED;
}

static void register_one(const struct option *option)
{
    struct setting *setting = setting_find(slice_of(option->name));
    if (setting && is_placeholder(option))
        return;
    if (setting && !is_placeholder(setting->option))
        panic("the option %s is registered twice", option->name);
    if (!setting) {
        ASSERT(setting_count < MOST_OPTIONS);
        setting = &settings[setting_count++];
    }
    mem_free(setting->initial_value);
    mem_free(setting->ignored_value);
    *setting = (struct setting){.option = option};

    struct error error;
    const char *initial = option->initial;
    if (!initial && option->kind == OPTION_TEXT)
        initial = "";
    if (initial && !setting_parse_text(setting, slice_of(initial), false, &error))
        panic("bad default for the option %s: %s", option->name, error.text);
    setting->initial_value = setting_copy_value(setting);
}

void options_register(const struct option *table)
{
    for (const struct option *option = table; option->name; option++)
        register_one(option);
}

void options_ignore(const struct option *table, const char *reason)
{
    for (const struct option *option = table; option->name; option++) {
        if (setting_find(slice_of(option->name)))
            continue;
        ASSERT(setting_count < MOST_OPTIONS);
        struct setting *setting = &settings[setting_count++];
        setting->stand_in = (struct option){.name = option->name,
                                            .alias = option->alias,
                                            .kind = OPTION_IGNORED,
                                            .flags = OPTION_MANY_WORDS | (option->flags & OPTION_SECRET),
                                            .help = reason};
        setting->option = &setting->stand_in;
        setting->initial_value = setting_copy_value(setting);
    }
}

const struct option *config_find(struct slice name)
{
    const struct setting *setting = setting_find(name);
    return setting ? setting->option : NULL;
}

size_t config_option_count(void)
{
    return setting_count;
}

const struct option *config_option_at(size_t index)
{
    return settings[index].option;
}

void config_format(const struct option *option, struct buffer *out)
{
    setting_format(setting_find(slice_of(option->name)), out);
}

/* The fewest insertions, deletions and changes that turn `typed` into `name`. */
static size_t edit_distance(struct slice typed, const char *name)
{
    size_t row[LONGEST_SUGGESTED + 1];
    for (size_t i = 0; i <= typed.len; i++)
        row[i] = i;
    for (; *name; name++) {
        size_t diagonal = row[0]++;
        for (size_t i = 1; i <= typed.len; i++) {
            size_t by_change = diagonal + (ascii_lower(typed.data[i - 1]) != *name);
            diagonal = row[i];
            row[i] = MIN(by_change, MIN(row[i], row[i - 1]) + 1);
        }
    }
    return row[typed.len];
}

const char *setting_nearest_name(struct slice name)
{
    if (name.len > LONGEST_SUGGESTED)
        return NULL;
    const char *nearest = NULL;
    size_t to_beat = MAX(name.len / 3, 2) + 1;
    for (size_t i = 0; i < 2 * setting_count; i++) {
        const struct option *option = settings[i / 2].option;
        const char *candidate = i % 2 ? option->alias : option->name;
        size_t distance = candidate ? edit_distance(name, candidate) : SIZE_MAX;
        if (distance < to_beat) {
            to_beat = distance;
            nearest = candidate;
        }
    }
    return nearest;
}
