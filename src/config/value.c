/* Option values to and from text. */
#include "config/registry.h"

#include "base/log.h"
#include "base/mem.h"
#include "base/number.h"

#include <inttypes.h>

struct memory_unit {
    const char *suffix;
    int64_t bytes;
};

/* The first WRITTEN_UNITS are those that we write. */
enum { WRITTEN_UNITS = 3 };
static const struct memory_unit memory_units[] = {
    {"gb", 1 << 30}, {"mb", 1 << 20}, {"kb", 1 << 10}, {"g", 1000000000},
    {"m", 1000000},  {"k", 1000},     {"b", 1},        {"", 1},
};

bool option_parse_memory(struct slice text, int64_t *bytes)
{
    size_t digits = 0;
    while (digits < text.len && text.data[digits] >= '0' && text.data[digits] <= '9')
        digits++;
    uint64_t count = 0;
    if (!number_parse_uint64((struct slice){text.data, digits}, &count))
        return false;
    for (const struct memory_unit *unit = memory_units; unit < memory_units + COUNT_OF(memory_units); unit++)
        if (slice_is(slice_skip(text, digits), unit->suffix) &&
            count <= (uint64_t)(INT64_MAX / unit->bytes)) {
            *bytes = (int64_t)count * unit->bytes;
            return true;
        }
    return false;
}

void option_append_memory(struct buffer *out, int64_t bytes)
{
    for (const struct memory_unit *unit = memory_units; unit < memory_units + WRITTEN_UNITS; unit++)
        if (bytes > 0 && bytes % unit->bytes == 0) {
            buffer_printf(out, "%" PRId64 "%s", bytes / unit->bytes, unit->suffix);
            return;
        }
    buffer_printf(out, "%" PRId64, bytes);
}

static bool parse_bool(struct slice text, bool *flag)
{
    if (!slice_is(text, "yes") && !slice_is(text, "no"))
        return false;
    *flag = slice_is(text, "yes");
    return true;
}

static bool parse_octal(struct slice text, int64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] < '0' || text.data[i] > '7' || *value > INT64_MAX / 8)
            return false;
        *value = *value * 8 + (text.data[i] - '0');
    }
    return text.len > 0;
}

static bool parse_number(const struct option *option, struct slice text, struct error *error)
{
    int64_t value = 0;
    if (option->kind == OPTION_INTEGER && !number_parse_int64(text, &value))
        return error_set(error, "argument couldn't be parsed into an integer");
    if (option->kind == OPTION_OCTAL && !parse_octal(text, &value))
        return error_set(error, "argument couldn't be parsed as an octal number");
    if (option->kind == OPTION_MEMORY && !option_parse_memory(text, &value) &&
        !(option->min < 0 && number_parse_int64(text, &value)))
        return error_set(error, "argument must be a memory value");

    if (value >= option->min && value <= option->max) {
        *option->number = value;
        return true;
    }
    if (option->kind == OPTION_OCTAL)
        return error_set(error, "argument must be between %" PRIo64 " and %" PRIo64 " inclusive",
                         (uint64_t)option->min, (uint64_t)option->max);
    return error_set(error, "argument must be between %" PRId64 " and %" PRId64 " inclusive", option->min,
                     option->max);
}

static bool parse_choice(const struct option *option, struct slice text, struct error *error)
{
    for (int i = 0; option->choices[i]; i++)
        if (slice_is(text, option->choices[i])) {
            *option->choice = i;
            return true;
        }
    struct buffer names = {0};
    for (int i = 0; option->choices[i]; i++)
        buffer_printf(&names, "%s%s", i ? ", " : "", option->choices[i]);
    error_set(error, "argument(s) must be one of the following: %s", buffer_text(&names));
    buffer_release(&names);
    return false;
}

bool option_check_no_nul(struct slice text, struct error *error)
{
    return !memchr(text.data, '\0', text.len) || error_set(error, "argument must not contain a NUL byte");
}

static bool store_text(const struct option *option, char **place, struct slice text, struct error *error)
{
    if (!option_check_no_nul(text, error))
        return false;
    char *copy = mem_copy_text(text);
    if (option->check && !option->check(copy, error)) {
        mem_free(copy);
        return false;
    }
    mem_free(*place);
    *place = copy;
    return true;
}

static bool store_ignored(struct setting *setting, const struct option_input *input, struct error *error)
{
    struct buffer joined = {0};
    for (size_t i = 0; i < input->count; i++) {
        if (i)
            buffer_append_byte(&joined, ' ');
        /* Such a value is split again when it is read back. */
        bool keeps_quotes =
            setting->option->flags & OPTION_MANY_WORDS && (input->count > 1 || input->words[i].len);
        (keeps_quotes ? words_append : buffer_append)(&joined, input->words[i]);
    }
    bool stored = store_text(setting->option, &setting->ignored_value, buffer_slice(&joined), error);
    buffer_release(&joined);
    return stored;
}

static bool parse_words(struct setting *setting, const struct option_input *input, struct error *error)
{
    const struct option *option = setting->option;
    struct slice text = input->words[0];
    switch (option->kind) {
    case OPTION_BOOL:
        return parse_bool(text, option->flag) || error_set(error, "argument must be 'yes' or 'no'");
    case OPTION_INTEGER:
    case OPTION_MEMORY:
    case OPTION_OCTAL:
        return parse_number(option, text, error);
    case OPTION_CHOICE:
        return parse_choice(option, text, error);
    case OPTION_TEXT:
        return store_text(option, option->text, text, error);
    case OPTION_IGNORED:
        return store_ignored(setting, input, error);
    case OPTION_REFUSED:
        return (input->count == 1 && option->initial && slice_is(text, option->initial)) ||
               error_set(error, "%s", option->help);
    case OPTION_CUSTOM:
    case OPTION_DIRECTIVE:
        break;
    }
    return option->parse(input, error);
}

static bool takes_many_words(const struct option *option)
{
    return option->flags & OPTION_MANY_WORDS || option->kind == OPTION_DIRECTIVE ||
           option->kind == OPTION_REFUSED;
}

static bool refuse_word_count(const struct option_input *input, struct error *error)
{
    const char *hint = "";
    if (input->count > 1 && input->words[1].data[0] == '#')
        hint = " (a comment needs a line of its own)";
    else if (input->count > 1 && slice_is(input->words[0], "="))
        hint = " (write the value after the name, without '=')";
    else if (input->count > 1)
        hint = " (a value with spaces needs quotes)";
    return error_set(error, "wrong number of arguments%s", hint);
}

bool setting_parse(struct setting *setting, const struct option_input *input, struct error *error)
{
    const struct option *option = setting->option;
    if (input->count == 0 || (input->count > 1 && !takes_many_words(option)))
        return refuse_word_count(input, error);
    if (input->count > 1 || !(option->flags & OPTION_MANY_WORDS))
        return parse_words(setting, input, error);

    /* Several words may come as one: CONFIG SET save "60 1", or --replicaof "host 6379". */
    struct words *words = words_split(input->words[0]);
    if (!words)
        return error_set(error, "unbalanced quotes");
    struct option_input split = *input;
    split.count = MAX(words->count, 1);
    split.words = words->count ? words->at : &SLICE("");
    bool parsed = parse_words(setting, &split, error);
    mem_free(words);
    return parsed;
}

bool setting_parse_text(struct setting *setting, struct slice text, bool at_run_time, struct error *error)
{
    struct words *terminated = words_copy(1, &text);
    const struct option_input input = {.count = 1, .words = terminated->at, .at_run_time = at_run_time};
    bool parsed = setting_parse(setting, &input, error);
    mem_free(terminated);
    return parsed;
}

void setting_format(const struct setting *setting, struct buffer *out)
{
    const struct option *option = setting->option;
    switch (option->kind) {
    case OPTION_BOOL:
        buffer_append(out, slice_of(*option->flag ? "yes" : "no"));
        break;
    case OPTION_INTEGER:
    case OPTION_MEMORY:
        buffer_printf(out, "%" PRId64, *option->number);
        break;
    case OPTION_OCTAL:
        buffer_printf(out, "%" PRIo64, (uint64_t)*option->number);
        break;
    case OPTION_CHOICE:
        buffer_append(out, slice_of(option->choices[*option->choice]));
        break;
    case OPTION_TEXT:
        buffer_append(out, slice_of(*option->text));
        break;
    case OPTION_IGNORED:
        buffer_append(out, slice_of(setting->ignored_value ? setting->ignored_value : ""));
        break;
    case OPTION_REFUSED:
        buffer_append(out, slice_of(option->initial ? option->initial : ""));
        break;
    case OPTION_CUSTOM:
    case OPTION_DIRECTIVE:
        if (option->format)
            option->format(out);
        break;
    }
}

char *setting_copy_value(const struct setting *setting)
{
    struct buffer value = {0};
    setting_format(setting, &value);
    char *copy = mem_copy_text(buffer_slice(&value));
    buffer_release(&value);
    return copy;
}

void setting_log_if_ignored(const struct setting *setting)
{
    const struct option *option = setting->option;
    if (option->kind == OPTION_IGNORED)
        log_notice("The option '%s' has no effect: %s", option->name, option->help);
}
