#include "support/unit.h"

#include "base/mem.h"
#include "config/config.h"
#include "service/module.h"
#include "service/protection.h"
#include "service/users.h"

enum { MOST_WORDS = 64 };

static struct error error;

static struct user *user_with(const char *name_and_rules)
{
    struct words *words = user_split_line(slice_of(name_and_rules));
    struct user *user = user_from_words(words->count, words->at, &error);
    mem_free(words);
    CHECK(user);
    return user;
}

/* A request made from a command's syntax, which says where the keys are without help from its key specs. */
struct sample {
    size_t argc;
    struct slice argv[MOST_WORDS];
    bool is_key[MOST_WORDS];
};

static bool names_a_key(struct slice word)
{
    static const char *const names[] = {"key",         "key1",    "key2",      "newkey", "source",
                                        "destination", "destkey", "sourcekey", "src",    "dst"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (slice_equal(word, slice_of(names[i])))
            return true;
    return false;
}

static void add_word(struct sample *sample, struct slice word)
{
    CHECK(sample->argc < MOST_WORDS);
    bool is_key = names_a_key(word);
    bool is_keyword = word.data[0] >= 'A' && word.data[0] <= 'Z';
    sample->is_key[sample->argc] = is_key;
    sample->argv[sample->argc++] = is_key ? SLICE("mine") : is_keyword ? word : SLICE("1");
}

/* Takes the first of any alternatives, and leaves out what is optional except "[KEYWORD key]". */
static void add_syntax(struct sample *sample, const char *syntax)
{
    int depth = 0;
    bool in_alternative = false;
    struct slice opening = {0};
    for (const char *at = syntax; *at;) {
        struct slice word = {at, strcspn(at, " []()|<>")};
        if (!word.len) {
            depth += (*at == '[') - (*at == ']');
            in_alternative = *at == '|' || (in_alternative && *at == ' ' && at[-1] == '|');
            at++;
            continue;
        }
        if (depth == 0 && !in_alternative) {
            add_word(sample, word);
        } else if (opening.len && names_a_key(word) && at[word.len] != ' ' && !in_alternative) {
            add_word(sample, opening);
            add_word(sample, word);
        }
        bool opens = at > syntax && at[-1] == '[' && word.data[0] >= 'A' && word.data[0] <= 'Z';
        opening = opens ? word : (struct slice){0};
        at += word.len;
    }
}

static struct sample sample_for(const struct command *command)
{
    struct sample sample = {.argc = command->container ? 2 : 1, .argv = {SLICE("name"), SLICE("name")}};
    add_syntax(&sample, command->spec.syntax ? command->spec.syntax : "");
    return sample;
}

static enum denial_reason verdict(const struct user *user, const struct command *command,
                                  const struct sample *sample)
{
    return user_check(user, &(struct acl_request){command, sample->argc, sample->argv}).reason;
}

static void expect(bool holds, const struct command *command, const char *what)
{
    if (!holds)
        unit_fail(__FILE__, __LINE__, "%s %s: %s", command->spec.name, command->spec.syntax, what);
}

static bool needs_write_permission(const struct command *command)
{
    /* With the sample's arguments, these need only read permission in Redis too. */
    static const char *const readers[] = {"sort", "bitfield", "pfdebug", "xreadgroup"};
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        if (strcmp(command->spec.name, readers[i]) == 0)
            return false;
    return command->spec.flags & CMD_WRITE;
}

TEST(every_key_in_the_syntax_of_every_command_is_checked)
{
    modules_setup(DAEMON_SERVER);
    struct user *owner = user_with("owner +@all &* ~mine");
    struct user *reader = user_with("reader +@all &* %R~mine");
    size_t keys = 0;
    for (size_t id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        struct sample sample = sample_for(command);
        /* DEBUG is beyond key rules, as in Redis. */
        if (!memchr(sample.is_key, true, sample.argc) || command->spec.flags & CMD_UNLISTED)
            continue;
        expect(command_accepts_count(command, sample.argc), command, "the syntax does not fit the arity");
        expect(verdict(owner, command, &sample) == DENIED_NOTHING, command, "an allowed key was refused");
        expect(!needs_write_permission(command) || verdict(reader, command, &sample) == DENIED_KEY, command,
               "a write needs no permission to write");
        for (size_t i = 0; i < sample.argc; i++) {
            if (!sample.is_key[i])
                continue;
            sample.argv[i] = SLICE("theirs");
            expect(verdict(owner, command, &sample) == DENIED_KEY, command, "a key is not checked");
            sample.argv[i] = SLICE("mine");
            keys++;
        }
    }
    CHECK(keys > 100);
    user_free(owner);
    user_free(reader);
}

/* The plain way: each rule sets a flag for every command that it covers. */
static void apply_to_model(bool *allowed, bool allows, uint32_t category, const struct command *named)
{
    for (size_t id = 0; id < commands_count(); id++) {
        const struct command *command = command_by_id(id);
        const struct command *family = command->container ? command->container : command;
        if (category & (command->spec.categories | family->spec.categories) || named == command ||
            named == family)
            allowed[id] = allows;
    }
}

TEST(random_command_rules_agree_with_a_table_of_flags)
{
    static const char *const names[] = {"get", "set", "config", "config|get", "config|set", "acl", "acl|cat"};
    modules_setup(DAEMON_SERVER);
    struct rng rng = unit_rng();
    struct user *user = user_with("user ~* &*");
    bool *allowed = mem_zalloc(commands_count());
    struct buffer rule = {0};
    for (int step = 0; step < 500; step++) {
        bool allows = rng_below(&rng, 2);
        uint64_t choice = rng_below(&rng, 2 * ACL_CATEGORY_COUNT);
        rule.len = 0;
        buffer_append_byte(&rule, allows ? '+' : '-');
        if (choice < ACL_CATEGORY_COUNT) {
            buffer_printf(&rule, "@%s", acl_category_names[choice]);
            apply_to_model(allowed, allows, UINT32_C(1) << choice, NULL);
        } else if (choice == ACL_CATEGORY_COUNT) {
            buffer_append(&rule, SLICE("@all"));
            memset(allowed, allows, commands_count());
        } else {
            struct slice name = slice_of(names[choice % COUNT_OF(names)]);
            buffer_append(&rule, name);
            apply_to_model(allowed, allows, 0, command_by_name(name));
        }
        CHECK(user_apply(user, 1, (struct slice[]){buffer_slice(&rule)}, &(struct rule_problem){0}));
        for (size_t id = 0; id < commands_count(); id++) {
            const struct command *command = command_by_id(id);
            bool expected = allowed[id] || command->spec.flags & CMD_NO_AUTH;
            CHECK_INT(expected, !user_check(user, &(struct acl_request){command, 1, &SLICE("name")}).reason);
        }
    }
    buffer_release(&rule);
    mem_free(allowed);
    user_free(user);
}

TEST(protected_mode_refuses_other_hosts_until_there_is_a_password)
{
    const struct client local = {.flags = CLIENT_LOCAL};
    const struct client remote = {0};
    modules_setup(DAEMON_SERVER);
    CHECK(protection_admits(&local) && !protection_admits(&remote));
    CHECK(config_set((struct slice[]){SLICE("requirepass"), SLICE("secret")}, 1, false, &error));
    CHECK(protection_admits(&remote));
    CHECK(config_set((struct slice[]){SLICE("requirepass"), SLICE("")}, 1, false, &error));
    CHECK(!protection_admits(&remote));
    CHECK(config_set((struct slice[]){SLICE("protected-mode"), SLICE("no")}, 1, false, &error));
    CHECK(protection_admits(&remote));

    CHECK(config_load_text("test", SLICE("enable-protected-configs local"), &error));
    CHECK(protection_allows_configs(&local) && !protection_allows_configs(&remote));
}
