#include "cli/catalog.h"

#include "base/cut.h"
#include "base/mem.h"
#include "base/words.h"

#include <stdlib.h>
#include <strings.h>

void catalog_load(struct catalog *catalog, struct remote *remote)
{
    struct error ignored;
    if (!catalog->docs)
        catalog->docs = remote_ask(remote, ARGV(SLICE("COMMAND"), SLICE("DOCS")), &ignored);
}

void catalog_release(struct catalog *catalog)
{
    mem_free(catalog->docs);
    catalog->docs = NULL;
}

/* "get" of "config|get". */
static struct slice last_name(struct slice name)
{
    struct slice container;
    return slice_cut(&name, '|', &container) ? name : container;
}

static bool starts_with(struct slice text, struct slice prefix)
{
    return text.len >= prefix.len && strncasecmp(text.data, prefix.data, prefix.len) == 0;
}

/* A command is two neighbours in a map: its name, and then its description. */
static const struct answer *find_in(const struct answer *map, struct slice name)
{
    for (size_t i = 0; map && i + 1 < map->count; i += 2) {
        struct slice candidate = last_name(map->at[i].text);
        if (candidate.len == name.len && starts_with(candidate, name))
            return &map->at[i];
    }
    return NULL;
}

static const struct answer *detail(const struct answer *command, const char *name)
{
    return answer_field(command + 1, name);
}

/* The command or subcommand that the words begin with. `used` is the length of its name in words. */
static const struct answer *find(const struct catalog *catalog, size_t count, const struct slice *words,
                                 size_t *used)
{
    const struct answer *command = count ? find_in(catalog->docs, words[0]) : NULL;
    const struct answer *subcommand =
        command && count > 1 ? find_in(detail(command, "subcommands"), words[1]) : NULL;
    *used = subcommand ? 2 : 1;
    return subcommand ? subcommand : command;
}

static void offer(struct choices *choices, struct slice candidate, struct slice word)
{
    for (size_t i = 0; i < choices->count; i++)
        if (slice_equal(choices->at[i], candidate))
            return;
    if (candidate.len && starts_with(candidate, word) && choices->count < MOST_CHOICES)
        choices->at[choices->count++] = candidate;
}

static void offer_commands(struct choices *choices, const struct answer *map, struct slice word)
{
    for (size_t i = 0; map && i + 1 < map->count; i += 2)
        offer(choices, last_name(map->at[i].text), word);
}

static void offer_keywords(struct choices *choices, const struct answer *arguments, struct slice word)
{
    for (size_t i = 0; i < arguments->count; i++) {
        offer(choices, answer_field(&arguments->at[i], "token")->text, word);
        offer_keywords(choices, answer_field(&arguments->at[i], "arguments"), word);
    }
}

static int compare_slices(const void *a, const void *b)
{
    return slice_compare(*(const struct slice *)a, *(const struct slice *)b);
}

void catalog_complete(const struct catalog *catalog, struct slice before, struct slice word,
                      struct choices *choices)
{
    choices->count = 0;
    struct words *words = words_split(before);
    if (!words)
        return;
    size_t skipped = words->count && slice_is(words->at[0], "help");
    size_t count = words->count - skipped, used;
    const struct answer *command = find(catalog, count, words->at + skipped, &used);
    if (count == 0)
        offer_commands(choices, catalog->docs, word);
    if (command && count == 1)
        offer_commands(choices, detail(command, "subcommands"), word);
    if (command && !skipped)
        offer_keywords(choices, detail(command, "arguments"), word);
    qsort(choices->at, choices->count, sizeof choices->at[0], compare_slices);
    mem_free(words);
}

static bool has_flag(const struct answer *argument, const char *name)
{
    const struct answer *flags = answer_field(argument, "flags");
    for (size_t i = 0; i < flags->count; i++)
        if (slice_is(flags->at[i].text, name))
            return true;
    return false;
}

static void append_argument(struct buffer *out, const struct answer *argument)
{
    struct slice token = answer_field(argument, "token")->text, type = answer_field(argument, "type")->text;
    const struct answer *parts = answer_field(argument, "arguments");
    bool is_optional = has_flag(argument, "optional"), is_choice = slice_is(type, "oneof");
    bool needs_angles = is_choice && (!is_optional || token.len);
    bool has_value = !slice_is(type, "pure-token");
    buffer_printf(out, "%s%.*s%s%s", is_optional ? "[" : "", SLICE_FORMAT(token),
                  token.len && has_value ? " " : "", needs_angles ? "<" : "");
    for (size_t i = 0; i < parts->count; i++) {
        if (i)
            buffer_append_byte(out, is_choice ? '|' : ' ');
        append_argument(out, &parts->at[i]);
    }
    if (has_value && parts->count == 0)
        buffer_append(out, answer_field(argument, "name")->text);
    buffer_printf(out, "%s%s%s", needs_angles ? ">" : "", has_flag(argument, "multiple") ? " ..." : "",
                  is_optional ? "]" : "");
}

static void append_arguments(struct buffer *out, const struct answer *arguments, size_t first)
{
    for (size_t i = first; i < arguments->count; i++) {
        if (i > first)
            buffer_append_byte(out, ' ');
        append_argument(out, &arguments->at[i]);
    }
}

static bool is_one_required_word(const struct answer *argument)
{
    return !answer_field(argument, "flags")->count && !answer_field(argument, "arguments")->count &&
           !answer_field(argument, "token")->text.len;
}

void catalog_hint(const struct catalog *catalog, struct slice line, struct buffer *out)
{
    struct words *words = words_split(line);
    size_t used;
    const struct answer *command = words ? find(catalog, words->count, words->at, &used) : NULL;
    if (command) {
        const struct answer *arguments = detail(command, "arguments");
        size_t given = 0;
        while (used + given < words->count && given < arguments->count &&
               is_one_required_word(&arguments->at[given]))
            given++;
        if (given < arguments->count && line.data[line.len - 1] != ' ')
            buffer_append_byte(out, ' ');
        append_arguments(out, arguments, given);
    }
    mem_free(words);
}

static void append_help(struct buffer *out, const struct answer *command)
{
    const struct answer *subcommands = detail(command, "subcommands");
    for (size_t i = 0; i + 1 < subcommands->count; i += 2)
        append_help(out, &subcommands->at[i]);
    if (subcommands->count)
        return;
    for (size_t i = 0; i < command->text.len; i++) {
        char letter = command->text.data[i];
        buffer_append_byte(out, (char)(letter == '|'                    ? ' '
                                       : letter >= 'a' && letter <= 'z' ? letter - 'a' + 'A'
                                                                        : letter));
    }
    buffer_append_byte(out, ' ');
    append_arguments(out, detail(command, "arguments"), 0);
    buffer_printf(out, "\n    %.*s\n", SLICE_FORMAT(detail(command, "summary")->text));
}

bool catalog_help(const struct catalog *catalog, size_t count, const struct slice *topic, struct buffer *out)
{
    size_t used, start = out->len;
    const struct answer *docs = catalog->docs, *command = find(catalog, count, topic, &used);
    if (command)
        append_help(out, command);
    if (docs && slice_starts_with(topic[0], SLICE("@")))
        for (size_t i = 0; i + 1 < docs->count; i += 2)
            if (slice_equal(detail(&docs->at[i], "group")->text, slice_skip(topic[0], 1)))
                append_help(out, &docs->at[i]);
    return out->len > start;
}
