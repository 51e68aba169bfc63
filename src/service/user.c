#include "service/user.h"

#include "base/mem.h"

static const char hex_digits[] = "0123456789abcdef";
static bool all_channels_by_default;

void user_set_channel_default(bool all_channels)
{
    all_channels_by_default = all_channels;
}

static void keep_selectors(struct user *user, size_t count)
{
    while (user->selectors.length > count) {
        struct selector *selector = user_selector(user->selectors.tail);
        list_unlink(&user->selectors, &selector->link);
        selector_free(selector);
    }
}

static void forget_passwords(struct user *user, bool needs_no_password)
{
    user->password_count = 0;
    user->needs_no_password = needs_no_password;
}

static void reset(struct user *user)
{
    user->enabled = false;
    user->skips_sanitizing = false;
    forget_passwords(user, false);
    keep_selectors(user, 0);
    list_link_tail(&user->selectors, &selector_new(all_channels_by_default)->link);
}

struct user *user_new(struct slice name)
{
    struct user *user = mem_zalloc(sizeof *user);
    user->name = mem_copy_text(name);
    reset(user);
    return user;
}

struct user *user_copy(const struct user *user)
{
    struct user *copy = mem_alloc(sizeof *copy);
    *copy = *user;
    copy->name = mem_copy_text(slice_of(user->name));
    size_t size = user->password_count * sizeof *user->passwords;
    copy->passwords = size ? memcpy(mem_alloc(size), user->passwords, size) : NULL;
    copy->selectors = (struct linked_list){0};
    LIST_FOR_EACH (link, &user->selectors)
        list_link_tail(&copy->selectors, &selector_copy(user_selector(link))->link);
    return copy;
}

void user_free(struct user *user)
{
    keep_selectors(user, 0);
    mem_free(user->passwords);
    mem_free(user->name);
    mem_free(user);
}

/* Compares with every password, so the time does not tell which one matched. */
static size_t password_index(const struct user *user, const struct sha256_digest *password)
{
    size_t found = user->password_count;
    for (size_t i = 0; i < user->password_count; i++)
        if (sha256_equal(&user->passwords[i], password))
            found = i;
    return found;
}

bool user_accepts(const struct user *user, const struct sha256_digest *password)
{
    bool matches = password_index(user, password) < user->password_count;
    return user->enabled && (matches || user->needs_no_password);
}

static void add_password(struct user *user, struct sha256_digest password)
{
    user->needs_no_password = false;
    if (password_index(user, &password) < user->password_count)
        return;
    user->passwords = mem_realloc(user->passwords, (user->password_count + 1) * sizeof password);
    user->passwords[user->password_count++] = password;
}

static const char *remove_password(struct user *user, struct sha256_digest password)
{
    size_t index = password_index(user, &password);
    if (index == user->password_count)
        return "The password you are trying to remove from the user does not exist";
    user->password_count--;
    memmove(&user->passwords[index], &user->passwords[index + 1],
            (user->password_count - index) * sizeof password);
    return NULL;
}

void user_set_only_password(struct user *user, struct slice password)
{
    forget_passwords(user, true);
    if (password.len)
        add_password(user, sha256(password));
}

static bool parse_hash(struct slice text, struct sha256_digest *hash)
{
    *hash = (struct sha256_digest){0};
    if (text.len != 2 * SHA256_SIZE)
        return false;
    for (size_t i = 0; i < text.len; i++) {
        const char *digit = memchr(hex_digits, text.data[i], sizeof hex_digits - 1);
        if (!digit)
            return false;
        hash->bytes[i / 2] = (uint8_t)(hash->bytes[i / 2] << 4 | (digit - hex_digits));
    }
    return true;
}

/* ">password" and "#hash" add; "<password" and "!hash" remove. */
static const char *change_password(struct user *user, char mark, struct slice text)
{
    struct sha256_digest password;
    if (mark == '>' || mark == '<')
        password = sha256(text);
    else if (!parse_hash(text, &password))
        return "The password hash must be exactly 64 characters and contain only lowercase hexadecimal "
               "characters";
    if (mark == '<' || mark == '!')
        return remove_password(user, password);
    add_password(user, password);
    return NULL;
}

static bool ends_selector(struct slice word)
{
    return word.len && word.data[word.len - 1] == ')';
}

static const char *add_selector(struct user *user, struct slice rules)
{
    struct selector *selector = selector_new(all_channels_by_default);
    list_link_tail(&user->selectors, &selector->link);
    struct words *words = user_split_line(rules);
    const char *problem = NULL;
    /* A rule that ends in ")" would close the selector early when the description is read back. */
    for (size_t i = 0; !problem && i < words->count; i++)
        problem = ends_selector(words->at[i]) ? "Syntax error" : selector_apply(selector, words->at[i]);
    mem_free(words);
    return problem;
}

static const char *apply_rule(struct user *user, struct slice rule)
{
    if (!rule.len)
        return NULL;
    char mark = rule.data[0];
    if (mark == '>' || mark == '<' || mark == '#' || mark == '!')
        return change_password(user, mark, slice_skip(rule, 1));
    if (mark == '(')
        return add_selector(user, (struct slice){rule.data + 1, rule.len - 2});

    if (slice_is(rule, "on") || slice_is(rule, "off"))
        user->enabled = slice_is(rule, "on");
    else if (slice_is(rule, "nopass") || slice_is(rule, "resetpass"))
        forget_passwords(user, slice_is(rule, "nopass"));
    else if (slice_is(rule, "skip-sanitize-payload") || slice_is(rule, "sanitize-payload"))
        user->skips_sanitizing = slice_is(rule, "skip-sanitize-payload");
    else if (slice_is(rule, "clearselectors"))
        keep_selectors(user, 1);
    else if (slice_is(rule, "reset"))
        reset(user);
    else
        return selector_apply(user_selector(user->selectors.head), rule);
    return NULL;
}

bool user_apply(struct user *user, size_t count, const struct slice *rules, struct rule_problem *problem)
{
    *problem = (struct rule_problem){0};
    struct buffer *rule = &problem->rule;
    for (size_t i = 0; i < count; i++) {
        problem->index = i;
        rule->len = 0;
        buffer_append(rule, rules[i]);
        while (rule->len && rule->data[0] == '(' && !ends_selector(rules[i])) {
            if (++i == count) {
                rule->len = rules[problem->index].len;
                return false;
            }
            buffer_append_byte(rule, ' ');
            buffer_append(rule, rules[i]);
        }
        problem->reason = apply_rule(user, buffer_slice(rule));
        if (problem->reason)
            return false;
    }
    buffer_release(rule);
    const struct selector *root = user_selector(user->selectors.head);
    user->unrestricted =
        root->all_commands && !root->command_rules.length && root->all_keys && root->all_channels;
    return true;
}

const char *user_name_problem(struct slice name)
{
    if (!name.len)
        return "Usernames can't be empty";
    return acl_is_one_word(name) ? NULL : "Usernames can't contain spaces or null characters";
}

/* A word that is no rule at all may be a password that lacks its ">". */
static void explain(const struct user *user, const struct rule_problem *problem, struct error *error)
{
    enum { SHOWN_BYTES = 80 };
    const char *reason = problem->reason ? problem->reason : "Unmatched parenthesis";
    struct slice rule = buffer_slice(&problem->rule);
    if (rule.data[0] && strchr("+-~%&", rule.data[0]))
        error_set(error, "rule '%.*s' of user '%s': %s", SLICE_FORMAT_MAX(rule, SHOWN_BYTES), user->name,
                  reason);
    else
        error_set(error, "rule %zu of user '%s': %s", problem->index + 1, user->name, reason);
}

struct user *user_from_words(size_t count, const struct slice *words, struct error *error)
{
    const char *bad_name = user_name_problem(count ? words[0] : SLICE(""));
    if (bad_name) {
        error_set(error, "%s", bad_name);
        return NULL;
    }
    struct user *user = user_new(words[0]);
    struct rule_problem problem;
    if (user_apply(user, count - 1, words + 1, &problem))
        return user;
    explain(user, &problem, error);
    buffer_release(&problem.rule);
    user_free(user);
    return NULL;
}

void user_describe_password(const struct sha256_digest *password, struct buffer *out)
{
    for (size_t i = 0; i < SHA256_SIZE; i++)
        buffer_printf(out, "%02x", password->bytes[i]);
}

void user_describe(const struct user *user, struct buffer *out)
{
    buffer_printf(out, "user %s %s%s %ssanitize-payload", user->name, user->enabled ? "on" : "off",
                  user->needs_no_password ? " nopass" : "", user->skips_sanitizing ? "skip-" : "");
    for (size_t i = 0; i < user->password_count; i++) {
        buffer_append(out, SLICE(" #"));
        user_describe_password(&user->passwords[i], out);
    }
    LIST_FOR_EACH (link, &user->selectors) {
        buffer_append(out, slice_of(link->previous ? " (" : " "));
        selector_describe(user_selector(link), out);
        if (link->previous)
            buffer_append_byte(out, ')');
    }
}

struct words *user_split_line(struct slice line)
{
    struct buffer found = {0};
    size_t start = 0;
    for (size_t i = 0; i <= line.len; i++) {
        if (i < line.len && line.data[i] != ' ' && line.data[i] != '\t')
            continue;
        const struct slice word = {line.data + start, i - start};
        if (word.len)
            buffer_append(&found, (struct slice){(const char *)&word, sizeof word});
        start = i + 1;
    }
    struct words *words = words_copy(found.len / sizeof(struct slice), (const void *)found.data);
    buffer_release(&found);
    return words;
}

struct denial user_check(const struct user *user, const struct acl_request *request)
{
    struct denial worst = {DENIED_COMMAND, 0};
    LIST_FOR_EACH (link, &user->selectors) {
        struct denial denial = selector_check(user_selector(link), request);
        if (denial.reason == DENIED_NOTHING)
            return denial;
        if (denial.reason > worst.reason ||
            (denial.reason == worst.reason && denial.argument > worst.argument))
            worst = denial;
    }
    return worst;
}

bool user_allows_channel(const struct user *user, struct slice channel, bool is_pattern)
{
    LIST_FOR_EACH (link, &user->selectors) {
        if (selector_allows_channel(user_selector(link), channel, is_pattern))
            return true;
    }
    return false;
}
