#include "cli/arguments.h"

#include "base/file.h"
#include "base/mem.h"

#include <unistd.h>

enum { MOST_INPUT_BYTES = 1 << 30 };

/* The command as it is put together, with the storage that its words point into. */
struct draft {
    struct slice *words;
    size_t count;
    struct buffer script, input, unquoted;
    char key_count[NUMBER_TEXT_SIZE];
};

static bool add_argument(struct draft *draft, const char *argument, bool is_quoted, struct error *error)
{
    struct slice word = slice_of(argument);
    if (is_quoted) {
        struct words *split = words_split(word);
        bool is_one_word = split && split->count == 1;
        if (is_one_word) {
            word = (struct slice){draft->unquoted.data + draft->unquoted.len, split->at[0].len};
            buffer_append(&draft->unquoted, split->at[0]);
        }
        mem_free(split);
        if (!is_one_word)
            return error_set(error, "Invalid quoted string: %s", argument);
    }
    draft->words[draft->count++] = word;
    return true;
}

static bool add_arguments(struct draft *draft, const struct options *options, struct error *error)
{
    /* Unquoting never lengthens a word, so this buffer will not move. */
    size_t total = 0;
    for (size_t i = 0; i < options->word_count; i++)
        total += strlen(options->words[i]);
    buffer_reserve(&draft->unquoted, total);

    size_t keys = options->word_count;
    for (size_t i = 0; i < options->word_count; i++) {
        if (options->script_path && keys > i && strcmp(options->words[i], ",") == 0)
            keys = i;
        else if (!add_argument(draft, options->words[i], options->quoted_input, error))
            return false;
    }
    if (options->script_path)
        draft->words[2] = number_format_uint64(draft->key_count, keys);
    return true;
}

static bool add_standard_input(struct draft *draft, const struct options *options, struct error *error)
{
    size_t at = options->stdin_tag ? 0 : draft->count++;
    while (options->stdin_tag && !slice_equal(draft->words[at], slice_of(options->stdin_tag)))
        if (++at == draft->count)
            return error_set(error, "-X: no argument is '%s'", options->stdin_tag);
    if (!file_read_rest(STDIN_FILENO, "standard input", MOST_INPUT_BYTES, &draft->input, error))
        return false;
    draft->words[at] = buffer_slice(&draft->input);
    return true;
}

static bool compose(struct draft *draft, const struct options *options, struct error *error)
{
    if (options->script_path) {
        if (!file_read(options->script_path, MOST_INPUT_BYTES, &draft->script, error))
            return false;
        draft->words[0] = SLICE("EVAL");
        draft->words[1] = buffer_slice(&draft->script);
        draft->count = 3;
    }
    return add_arguments(draft, options, error) &&
           ((!options->last_from_stdin && !options->stdin_tag) || add_standard_input(draft, options, error));
}

struct words *arguments_to_command(const struct options *options, struct error *error)
{
    enum { MOST_ADDED_WORDS = 4 };
    struct draft draft = {mem_alloc((options->word_count + MOST_ADDED_WORDS) * sizeof(struct slice))};
    struct words *command = compose(&draft, options, error) ? words_copy(draft.count, draft.words) : NULL;
    buffer_release(&draft.script);
    buffer_release(&draft.input);
    buffer_release(&draft.unquoted);
    mem_free(draft.words);
    return command;
}
