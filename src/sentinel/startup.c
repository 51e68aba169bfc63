#include "sentinel/startup.h"

#include "base/cut.h"
#include "base/mem.h"
#include "base/words.h"
#include "event/resolve.h"
#include "sentinel/directives.h"
#include "sentinel/scripts.h"
#include "sentinel/settings.h"

struct line {
    struct words *words;
    struct buffer subject;
    char *file;
    size_t number;
};

static struct line *lines;
static size_t line_count;
static char *state_path;
/* The file that an earlier run rewrote. It repeats what included files and arguments say, and is newer. */
static const char *rewritten_file;

/* What a line is about: its directive, and its group if it has one. */
static void append_subject(struct buffer *out, size_t count, const struct slice *words)
{
    for (size_t i = 0; i < words[0].len; i++)
        buffer_append_byte(out, ascii_lower(words[0].data[i]));
    buffer_append_byte(out, ' ');
    if (count > 2)
        buffer_append(out, words[1]);
}

bool startup_take_directive(const struct option_input *input, struct error *error)
{
    if (input->count == 0)
        return error_set(error, "Unrecognized sentinel configuration statement.");
    if (slice_is(input->words[0], "state-config-file")) {
        if (input->count != 2 || input->words[1].len == 0)
            return error_set(error, "the form is 'sentinel state-config-file PATH'");
        mem_free(state_path);
        state_path = mem_copy_text(input->words[1]);
        return true;
    }
    lines = mem_realloc(lines, (line_count + 1) * sizeof *lines);
    struct line *line = &lines[line_count++];
    *line = (struct line){words_copy(input->count, input->words),
                          {0},
                          mem_copy_text(slice_of(input->file ? input->file : "")),
                          input->line};
    append_subject(&line->subject, input->count, input->words);
    if (slice_is(input->words[0], "current-epoch"))
        rewritten_file = line->file;
    return true;
}

const char *startup_state_path(void)
{
    return state_path;
}

static bool is_monitor(const struct line *line)
{
    return slice_is(line->words->at[0], "monitor");
}

static bool is_rewritten(const struct line *line)
{
    return rewritten_file && strcmp(line->file, rewritten_file) == 0;
}

static bool check_monitor(const struct line *line, struct error *error)
{
    for (const struct line *other = lines; other < line; other++)
        if (is_monitor(other) && other->words->count > 1 && is_rewritten(other) == is_rewritten(line) &&
            slice_equal(other->words->at[1], line->words->at[1]))
            return error_set(error, "Duplicate master name.");
    const char *host = line->words->at[2].data;
    return !address_host_is_numeric(host) || resolve_is_numeric(host) ||
           error_set(error, "'%s' is not an IP address", host);
}

static bool check_script(const struct line *line, struct error *error)
{
    const struct tunable *tunable = tunable_find(group_tunables, line->words->at[0]);
    struct slice path = line->words->at[line->words->count - 1];
    return !tunable || !(tunable->flags & TUNABLE_SCRIPT) || !path.len || scripts_can_run(path.data) ||
           error_set(error, "the script %s does not exist or is not executable", path.data);
}

static bool apply(struct sentinel *sentinel, const struct line *line, struct error *error)
{
    if (directive_apply(sentinel, line->words->count, line->words->at, error) &&
        (is_monitor(line) ? check_monitor(line, error) : check_script(line, error)))
        return true;
    return line->file[0] ? error_prefix(error, "%s, line %zu", line->file, line->number)
                         : error_prefix(error, "--sentinel on the command line");
}

/* Groups come first, and the rewritten file has the last word on where their primaries are. */
static int pass_of(const struct line *line)
{
    return is_monitor(line) ? is_rewritten(line) : 2;
}

bool startup_configure(struct sentinel *sentinel, struct error *error)
{
    for (int pass = 0; pass < 3; pass++)
        for (size_t i = 0; i < line_count; i++)
            if (pass_of(&lines[i]) == pass && !apply(sentinel, &lines[i], error))
                return false;
    /* What a sentinel has written must load, even a name from a time when they were allowed. */
    return rewritten_file || directives_check(sentinel, error);
}

static struct slice subject_of(const void *entry)
{
    return buffer_slice(&((const struct line *)entry)->subject);
}

/* The index of the first line on the same subject, or `line_count`. */
static size_t place_of(struct slice text)
{
    static const struct dict_type type = {.key = subject_of};
    static struct dict by_subject = {.type = &type};
    if (dict_count(&by_subject) == 0)
        for (size_t i = 0; i < line_count; i++)
            if (!dict_get(&by_subject, subject_of(&lines[i])))
                dict_add(&by_subject, &lines[i]);

    struct words *words = words_split(text);
    struct buffer subject = {0};
    append_subject(&subject, words->count - 1, words->at + 1);
    const struct line *line = dict_get(&by_subject, buffer_slice(&subject));
    buffer_release(&subject);
    mem_free(words);
    return line ? (size_t)(line - lines) : line_count;
}

void startup_arrange(struct slice text, struct buffer *out)
{
    struct buffer *places = mem_zalloc((line_count + 1) * sizeof *places);
    for (struct slice line; slice_cut(&text, '\n', &line);)
        buffer_append(&places[place_of(line)], (struct slice){line.data, line.len + 1});
    for (size_t i = 0; i <= line_count; i++) {
        buffer_append(out, buffer_slice(&places[i]));
        buffer_release(&places[i]);
    }
    mem_free(places);
}
