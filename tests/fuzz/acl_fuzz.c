/* ACL files and rules. A user that was accepted must be read back from its description unchanged. */
#include "support/fuzz.h"

#include "base/mem.h"
#include "service/module.h"
#include "service/user_sources.h"

int LLVMFuzzerInitialize(int *argc, char ***argv) // NOLINT(readability-non-const-parameter)
{
    (void)argc;
    (void)argv;
    modules_setup(DAEMON_SERVER);
    return 0;
}

/* The input's last line serves as a request. */
static void check_same_verdict(const struct user *a, const struct user *b, struct slice input)
{
    size_t start = input.len;
    while (start && input.data[start - 1] != '\n')
        start--;
    struct words *words = user_split_line(slice_skip(input, start));
    const struct command *command = words->count ? command_for_request(words->count, words->at) : NULL;
    if (command && command_accepts_count(command, words->count)) {
        const struct acl_request request = {command, words->count, words->at};
        ASSERT(user_check(a, &request).reason == user_check(b, &request).reason);
    }
    mem_free(words);
}

static void check_round_trip(const struct user *user, struct slice input)
{
    struct error error;
    struct buffer first = {0};
    struct buffer second = {0};
    struct dict users = {.type = &user_dict_type};
    user_describe(user, &first);
    if (!acl_file_parse("description", buffer_slice(&first), &users, &error))
        panic("%s: %s", buffer_text(&first), error.text);
    struct user *copy = user_copy(dict_get(&users, slice_of(user->name)));
    user_describe(copy, &second);
    ASSERT(slice_equal(buffer_slice(&first), buffer_slice(&second)));
    check_same_verdict(user, copy, input);
    user_free(copy);
    dict_clear(&users);
    buffer_release(&first);
    buffer_release(&second);
}

/* With quoting, a rule can hold any bytes, as in ACL SETUSER. */
static void try_as_quoted_rules(struct slice input)
{
    const char *end = memchr(input.data, '\n', input.len);
    struct words *words =
        words_split((struct slice){input.data, end ? (size_t)(end - input.data) : input.len});
    struct user *user = words ? user_from_words(words->count, words->at, &(struct error){0}) : NULL;
    if (user) {
        check_round_trip(user, input);
        user_free(user);
    }
    mem_free(words);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice input = {size ? (const char *)data : "", size};
    struct dict users = {.type = &user_dict_type};
    acl_file_parse("input", input, &users, &(struct error){0});
    struct dict_iterator iterator = dict_iterate(&users);
    for (const struct user *user = dict_next(&iterator); user; user = dict_next(&iterator))
        check_round_trip(user, input);
    dict_iterator_end(&iterator);
    dict_clear(&users);
    try_as_quoted_rules(input);
    return 0;
}
