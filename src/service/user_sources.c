#include "service/user_sources.h"

#include "base/file.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/config.h"
#include "config/text.h"
#include "service/acl.h"
#include "service/module.h"

#include <sys/stat.h>

/* A `user` line. It takes effect after the whole configuration, as `acl-pubsub-default` may follow it. */
struct declaration {
    struct words *words;
    char *file;
};

enum { CHANNELS_ALL, CHANNELS_NONE };

static char *acl_file;
/* Fixed at the start, since `dir` can change. */
static char *acl_file_path;
static int channel_default;
static bool default_user_was_declared;

static struct slice declared_name(const void *declaration)
{
    return ((const struct declaration *)declaration)->words->at[0];
}

static void free_declaration(void *entry)
{
    struct declaration *declaration = entry;
    mem_free(declaration->words);
    mem_free(declaration->file);
    mem_free(declaration);
}

static const struct dict_type declaration_type = {.key = declared_name, .free_entry = free_declaration};
static struct dict declarations = {.type = &declaration_type};

static struct slice included_name(const void *name)
{
    return slice_of(name);
}

/* The users of included files, which a rewrite cannot take out of them. */
static const struct dict_type included_type = {.key = included_name, .free_entry = mem_free};
static struct dict included = {.type = &included_type};

/* A line in another file replaces an earlier one: a rewrite repeats the users of included files. */
static bool declare_user(const struct option_input *input, struct error *error)
{
    struct user *trial = user_from_words(input->count, input->words, error);
    if (!trial)
        return false;
    user_free(trial);
    const char *file = input->file ? input->file : "";
    const struct declaration *earlier = dict_get(&declarations, input->words[0]);
    if (earlier && strcmp(earlier->file, file) == 0)
        return error_set(error, "Duplicate user '%s' found", input->words[0].data);
    dict_delete(&declarations, input->words[0]);
    struct declaration *declaration = mem_alloc(sizeof *declaration);
    *declaration =
        (struct declaration){words_copy(input->count, input->words), mem_copy_text(slice_of(file))};
    dict_add(&declarations, declaration);
    if (input->file && config_path() && strcmp(file, config_path()) != 0 &&
        !dict_get(&included, input->words[0]))
        dict_add(&included, mem_copy_text(input->words[0]));
    return true;
}

static bool load_declared_users(struct error *error)
{
    struct dict fresh = {.type = &user_dict_type};
    bool loaded = true;
    struct dict_iterator iterator = dict_iterate(&declarations);
    for (const struct declaration *next = dict_next(&iterator); next && loaded; next = dict_next(&iterator)) {
        struct user *user = user_from_words(next->words->count, next->words->at, error);
        loaded = user != NULL;
        if (loaded)
            dict_add(&fresh, user);
    }
    dict_iterator_end(&iterator);
    default_user_was_declared = dict_get(&fresh, SLICE("default")) != NULL;
    if (loaded)
        users_replace_all(&fresh);
    dict_clear(&fresh);
    dict_clear(&declarations);
    return loaded;
}

/* A needless line for the default user would overrule a `requirepass` that somebody edits later. */
static bool goes_without_saying(struct slice description)
{
    struct user *implied = users_make_default();
    struct buffer text = {0};
    user_describe(implied, &text);
    bool same = slice_equal(description, buffer_slice(&text));
    buffer_release(&text);
    user_free(implied);
    return same && !default_user_was_declared;
}

static void append_config_line(struct buffer *out, struct slice description)
{
    struct words *words = user_split_line(description);
    for (size_t i = 0; i < words->count; i++) {
        words_append(out, words->at[i]);
        buffer_append_byte(out, i + 1 < words->count ? ' ' : '\n');
    }
    mem_free(words);
}

/* Otherwise the next start would give such a user its rights back. */
static void disable_removed_included_users(struct buffer *out)
{
    struct dict_iterator iterator = dict_iterate(&included);
    for (const char *name = dict_next(&iterator); name; name = dict_next(&iterator)) {
        if (acl_find_user(slice_of(name)))
            continue;
        buffer_append(out, SLICE("user "));
        words_append(out, slice_of(name));
        buffer_append(out, SLICE(" off\n"));
    }
    dict_iterator_end(&iterator);
}

static void rewrite_users(struct buffer *out)
{
    if (acl_file_is_configured())
        return;
    struct user **users = users_sorted();
    for (size_t i = 0; i < users_count(); i++) {
        struct buffer description = {0};
        user_describe(users[i], &description);
        if (users[i] != users_default() || !goes_without_saying(buffer_slice(&description)))
            append_config_line(out, buffer_slice(&description));
        buffer_release(&description);
    }
    mem_free(users);
    disable_removed_included_users(out);
}

bool acl_file_is_configured(void)
{
    return acl_file[0] != '\0';
}

static bool parse_file_line(const struct words *words, struct dict *users, struct error *error)
{
    if (words->count < 2 || !slice_is(words->at[0], "user"))
        return error_set(error, "a line should start with the word 'user' and a name");
    if (dict_get(users, words->at[1]))
        return error_set(error, "Duplicate user '%s' found", words->at[1].data);
    struct user *user = user_from_words(words->count - 1, words->at + 1, error);
    if (user)
        dict_add(users, user);
    return user != NULL;
}

bool acl_file_parse(const char *name, struct slice text, struct dict *users, struct error *error)
{
    struct slice line;
    for (size_t number = 1; config_text_next_line(&text, &line); number++) {
        struct words *words = user_split_line(config_text_content(line));
        bool parsed = !words->count || parse_file_line(words, users, error);
        mem_free(words);
        if (!parsed)
            return error_prefix(error, "%s, line %zu", name, number);
    }
    return true;
}

bool acl_file_load(struct error *error)
{
    struct buffer text = {0};
    struct dict fresh = {.type = &user_dict_type};
    bool loaded = config_text_read(acl_file_path, &text, error);
    if (loaded) {
        config_text_warn_about_bytes(acl_file_path, buffer_slice(&text));
        loaded = acl_file_parse(acl_file_path, buffer_slice(&text), &fresh, error);
    }
    if (loaded && !dict_count(&fresh))
        log_warning("The ACL file %s defines no users", acl_file_path);
    if (loaded)
        users_replace_all(&fresh);
    dict_clear(&fresh);
    buffer_release(&text);
    return loaded;
}

bool acl_file_save(struct error *error)
{
    struct buffer text = {0};
    struct user **users = users_sorted();
    for (size_t i = 0; i < users_count(); i++) {
        user_describe(users[i], &text);
        buffer_append_byte(&text, '\n');
    }
    mem_free(users);
    bool saved = file_replace(acl_file_path, buffer_slice(&text), S_IRUSR | S_IWUSR, error);
    buffer_release(&text);
    return saved;
}

static bool apply_channel_default(struct error *error)
{
    (void)error;
    user_set_channel_default(channel_default == CHANNELS_ALL);
    return true;
}

static void warn_if_password_is_overruled(void)
{
    struct slice password = slice_of(acl_required_password());
    struct sha256_digest digest = sha256(password);
    if (password.len && (!users_need_authentication() || !user_accepts(users_default(), &digest)))
        log_warning(
            "'requirepass' has no effect, because the rules given for the user 'default' replace it%s",
            users_need_authentication() ? "" : ": anybody can connect without a password");
}

static bool start(struct error *error)
{
    apply_channel_default(error);
    if (acl_file_is_configured() && dict_count(&declarations))
        return error_set(error, "users are set both by 'user' lines and by 'aclfile'; keep one of the two");
    if (acl_file_is_configured())
        acl_file_path = file_absolute_path(acl_file);
    if (!(acl_file_is_configured() ? acl_file_load(error) : load_declared_users(error)))
        return error_prefix(error, "cannot load the users");
    warn_if_password_is_overruled();
    return true;
}

static const char *const channel_defaults[] = {
    [CHANNELS_ALL] = "allchannels", [CHANNELS_NONE] = "resetchannels", NULL};

static const struct option options[] = {
    {"user", .kind = OPTION_DIRECTIVE, .flags = OPTION_SECRET, .parse = declare_user,
     .rewrite = rewrite_users, .help = "Defines a user by a name and rules, as ACL SETUSER does."},
    {"aclfile", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .initial = "", .text = &acl_file,
     .help = "A file of users, in place of user lines; ACL LOAD reads it and ACL SAVE writes it."},
    {"acl-pubsub-default", .kind = OPTION_CHOICE, .initial = "resetchannels", .choice = &channel_default,
     .choices = channel_defaults, .apply = apply_channel_default,
     .help = "Whether a new user may use all channels or none."},
    {0},
};

MODULE(user_sources, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .start = start)
