/* Loading config files and command-line arguments. */
#include "config/registry.h"

#include "base/file.h"
#include "base/mem.h"
#include "config/text.h"

#include <errno.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

enum { MAX_INCLUDE_DEPTH = 16, SHOWN_BYTES = 80 };

struct loading {
    int depth;
    bool may_include;
    /* The error already names its place, in an included file. */
    bool error_is_placed;
};

static char *loaded_path;

static bool load_file(struct loading *loading, const char *path, struct error *error);

const char *config_path(void)
{
    return loaded_path;
}

/* Returns 0, or the number of the line that failed. */
static size_t visit_lines(const char *name, struct slice text, config_line_handler *handler, void *context,
                          struct error *error)
{
    struct slice line;
    for (size_t number = 1; config_text_next_line(&text, &line); number++) {
        struct words *words = words_split(config_text_content(line));
        if (!words) {
            error_set(error, "unbalanced quotes");
            return number;
        }
        const struct option_input input = {
            .count = words->count, .words = words->at, .file = name, .line = number};
        bool accepted = !words->count || handler(context, &input, error);
        mem_free(words);
        if (!accepted)
            return number;
    }
    return 0;
}

bool config_read_file(const char *path, config_line_handler *handler, void *context, struct error *error)
{
    struct buffer text = {0};
    bool readable = config_text_read(path, &text, error);
    int cause = readable ? EINVAL : errno;
    size_t bad_line = readable ? visit_lines(path, buffer_slice(&text), handler, context, error) : 0;
    if (bad_line)
        error_prefix(error, "%s, line %zu", path, bad_line);
    buffer_release(&text);
    errno = cause;
    return readable && !bad_line;
}

/* Returns whether the pattern matched anything; `loaded` says whether all of that loaded. */
static bool include_matches(struct loading *loading, const char *pattern, bool *loaded, struct error *error)
{
    if (access(pattern, F_OK) == 0) {
        *loaded = load_file(loading, pattern, error);
        return true;
    }
    glob_t matches;
    if (glob(pattern, 0, NULL, &matches) != 0)
        return false;
    /* An included file may change the working directory. */
    size_t count = matches.gl_pathc;
    char **paths = mem_alloc(count * sizeof *paths);
    for (size_t i = 0; i < count; i++)
        paths[i] = file_absolute_path(matches.gl_pathv[i]);
    globfree(&matches);
    *loaded = true;
    for (size_t i = 0; i < count; i++) {
        *loaded = *loaded && load_file(loading, paths[i], error);
        mem_free(paths[i]);
    }
    mem_free(paths);
    return true;
}

/* A relative path is tried in the working directory, as Redis does, and then beside the including file. */
static bool include(struct loading *loading, const struct option_input *input, struct error *error)
{
    if (input->count != 1)
        return error_set(error, "include: wrong number of arguments");
    if (!loading->may_include)
        return error_set(error, "include is not allowed here");
    if (loading->depth > MAX_INCLUDE_DEPTH)
        return error_set(error, "includes nest more than %d deep; does a file include itself?",
                         MAX_INCLUDE_DEPTH);
    const char *pattern = input->words[0].data;
    bool loaded = false;
    if (include_matches(loading, pattern, &loaded, error))
        return loaded;

    const char *slash = input->file && pattern[0] != '/' ? strrchr(input->file, '/') : NULL;
    if (slash) {
        char beside[PATH_MAX];
        snprintf(beside, sizeof beside, "%.*s/%s", (int)(slash - input->file), input->file, pattern);
        if (include_matches(loading, beside, &loaded, error))
            return loaded;
    }
    /* A wildcard may match nothing. For a plain name, let the attempt say what is wrong. */
    return strpbrk(pattern, "*?[") || load_file(loading, pattern, error);
}

/* Shows only what can be a name: in "requirepass=secret", the rest is a secret. */
static bool refuse_unknown(struct slice word, struct error *error)
{
    size_t len = strspn(word.data, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.");
    struct slice name = {word.data, len};
    if (len < word.len) {
        unsigned char stray = (unsigned char)word.data[len];
        if (stray > ' ' && stray < 0x7F)
            return error_set(error, "unexpected '%c' after '%.*s'; write a name, a space and the value",
                             stray, SLICE_FORMAT_MAX(name, SHOWN_BYTES));
        return error_set(error, "unexpected byte 0x%02X after '%.*s'; names and spaces must be plain ASCII",
                         stray, SLICE_FORMAT_MAX(name, SHOWN_BYTES));
    }
    const char *nearest = setting_nearest_name(name);
    if (nearest)
        return error_set(error, "unknown option '%s'; did you mean '%s'?", name.data, nearest);
    return error_set(error, "unknown option '%.*s'", SLICE_FORMAT_MAX(name, SHOWN_BYTES));
}

static bool load_line(void *context, const struct option_input *line, struct error *error)
{
    struct loading *loading = context;
    struct slice name = line->words[0];
    struct option_input input = *line;
    input.count--;
    input.words++;
    if (slice_is(name, "include"))
        return include(loading, &input, error);

    struct setting *setting = setting_find(name);
    if (!setting)
        return refuse_unknown(name, error);
    input.repeated = setting->given;
    if (!setting_parse(setting, &input, error)) {
        if (input.count != 1 || setting->option->flags & OPTION_SECRET)
            return error_prefix(error, "%s", name.data);
        return error_prefix(error, "%s '%.*s'", name.data, SLICE_FORMAT_MAX(input.words[0], SHOWN_BYTES));
    }
    setting->given = true;
    setting->in_include |= loading->depth > 1;
    return true;
}

static bool load_text(struct loading *loading, const char *name, struct slice text, struct error *error)
{
    loading->depth++;
    size_t bad_line = visit_lines(name, text, load_line, loading, error);
    loading->depth--;
    if (bad_line && !loading->error_is_placed) {
        error_prefix(error, "%s, line %zu", name, bad_line);
        loading->error_is_placed = true;
    }
    return !bad_line;
}

static bool load_file(struct loading *loading, const char *path, struct error *error)
{
    char *name = strcmp(path, "-") == 0 ? mem_copy_text(SLICE("standard input")) : file_absolute_path(path);
    struct buffer text = {0};
    bool loaded = config_text_read(path, &text, error);
    if (loaded) {
        config_text_warn_about_bytes(name, buffer_slice(&text));
        loaded = load_text(loading, name, buffer_slice(&text), error);
    }
    buffer_release(&text);
    mem_free(name);
    return loaded;
}

bool config_load_text(const char *name, struct slice text, struct error *error)
{
    return load_text(&(struct loading){0}, name, text, error);
}

static bool is_option_argument(const char *argument)
{
    return argument[0] == '-' && argument[1] == '-';
}

/* Appends, as a config line, the option that starts at argv[0]. Returns how many arguments it took. */
static int append_option_line(struct buffer *line, int argc, char **argv)
{
    /* The name is not quoted, so "--port 6379" works as one argument. */
    struct slice name = slice_skip(slice_of(argv[0]), 2);
    bool stands_alone = argc == 1 || is_option_argument(argv[1]);
    if (stands_alone && slice_is(name, "sentinel"))
        return 1;
    buffer_append(line, name);
    if (stands_alone && slice_is(name, "save")) {
        buffer_append(line, SLICE(" \"\""));
        return 1;
    }
    /* A first value may itself start with two dashes, unless it is an option's name. */
    bool needs_value = !strchr(argv[0], ' ');
    int taken = 1;
    for (; taken < argc; taken++, needs_value = false) {
        struct slice value = slice_of(argv[taken]);
        if (is_option_argument(value.data) && (!needs_value || setting_find(slice_skip(value, 2))))
            break;
        buffer_append_byte(line, ' ');
        words_append_quoted(line, value);
    }
    return taken;
}

static bool load_argument_line(struct slice line, struct error *error)
{
    struct loading loading = {.may_include = true};
    struct words *words = words_split(line);
    if (!words)
        return error_set(error, "command line: unbalanced quotes");
    const struct option_input input = {.count = words->count, .words = words->at};
    bool loaded = !words->count || load_line(&loading, &input, error);
    mem_free(words);
    if (!loaded && !loading.error_is_placed)
        error_prefix(error, "command line");
    return loaded;
}

static bool load_arguments(int argc, char **argv, struct error *error)
{
    if (argc && !is_option_argument(argv[0]))
        return error_set(error, "command line: expected an option such as --port, not '%s'", argv[0]);
    bool loaded = true;
    for (int next = 0; loaded && next < argc;) {
        struct buffer line = {0};
        next += append_option_line(&line, argc - next, argv + next);
        loaded = load_argument_line(buffer_slice(&line), error);
        buffer_release(&line);
    }
    return loaded;
}

static void remember_included_values(void)
{
    for (size_t i = 0; i < config_option_count(); i++) {
        struct setting *setting = setting_at(i);
        if (setting->in_include && setting->option->kind != OPTION_DIRECTIVE) {
            mem_free(setting->value_in_files);
            setting->value_in_files = setting_copy_value(setting);
        }
    }
}

bool config_load(const char *path, int argc, char **argv, struct error *error)
{
    mem_free(loaded_path);
    loaded_path = path && strcmp(path, "-") != 0 ? file_absolute_path(path) : NULL;
    if (path && !load_file(&(struct loading){.may_include = true}, path, error))
        return false;
    remember_included_values();
    return load_arguments(argc, argv, error);
}

void config_log_ignored(void)
{
    for (size_t i = 0; i < config_option_count(); i++)
        if (setting_at(i)->given)
            setting_log_if_ignored(setting_at(i));
}
