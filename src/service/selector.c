#include "service/selector.h"

#include "base/glob.h"
#include "base/mem.h"
#include "service/redis_only.h"

#define SYNTAX_ERROR "Syntax error"
#define UNKNOWN_NAME "Unknown command or category name in ACL"

/* An element of any of a selector's three lists. */
struct rule {
    struct list_link link;
    unsigned access; /* of a key pattern */
    /* A command rule names categories, or a command and perhaps its first argument, or nothing we have. */
    bool allows;
    uint32_t categories;
    const struct command *command;
    size_t first_argument_at; /* in `text`, or 0 */
    size_t len;
    char text[]; /* a pattern, or a command rule without its sign */
};

static struct rule *rule_of(const struct list_link *link)
{
    return CONTAINER_OF(link, struct rule, link);
}

static struct slice rule_text(const struct rule *rule)
{
    return (struct slice){rule->text, rule->len};
}

static struct rule *rule_new(struct slice text)
{
    struct rule *rule = mem_zalloc(sizeof *rule + text.len + 1);
    rule->len = text.len;
    memcpy(rule->text, text.data, text.len);
    return rule;
}

static void remove_rule(struct linked_list *rules, struct list_link *link)
{
    list_unlink(rules, link);
    mem_free(rule_of(link));
}

static void clear_rules(struct linked_list *rules)
{
    while (rules->head)
        remove_rule(rules, rules->head);
}

static struct linked_list copy_rules(const struct linked_list *rules)
{
    struct linked_list copies = {0};
    LIST_FOR_EACH (link, rules) {
        size_t size = sizeof(struct rule) + rule_of(link)->len + 1;
        struct rule *copy = memcpy(mem_alloc(size), rule_of(link), size);
        list_link_tail(&copies, &copy->link);
    }
    return copies;
}

struct selector *selector_new(bool all_channels)
{
    struct selector *selector = mem_zalloc(sizeof *selector);
    selector->all_channels = all_channels;
    return selector;
}

struct selector *selector_copy(const struct selector *selector)
{
    struct selector *copy = selector_new(selector->all_channels);
    copy->all_commands = selector->all_commands;
    copy->all_keys = selector->all_keys;
    copy->command_rules = copy_rules(&selector->command_rules);
    copy->key_patterns = copy_rules(&selector->key_patterns);
    copy->channel_patterns = copy_rules(&selector->channel_patterns);
    return copy;
}

void selector_free(struct selector *selector)
{
    clear_rules(&selector->command_rules);
    clear_rules(&selector->key_patterns);
    clear_rules(&selector->channel_patterns);
    mem_free(selector);
}

uint32_t acl_category_by_name(struct slice name)
{
    for (unsigned bit = 0; bit < ACL_CATEGORY_COUNT; bit++)
        if (slice_is(name, acl_category_names[bit]))
            return UINT32_C(1) << bit;
    return 0;
}

bool acl_is_one_word(struct slice text)
{
    for (size_t i = 0; i < text.len; i++)
        if (text.data[i] == '\0' || text.data[i] == ' ' || (text.data[i] >= '\t' && text.data[i] <= '\r'))
            return false;
    return true;
}

static const char *add_pattern(struct linked_list *patterns, struct slice text, unsigned access)
{
    if (!acl_is_one_word(text))
        return SYNTAX_ERROR;
    LIST_FOR_EACH (link, patterns) {
        if (slice_equal(rule_text(rule_of(link)), text)) {
            rule_of(link)->access |= access;
            return NULL;
        }
    }
    struct rule *rule = rule_new(text);
    rule->access = access;
    list_link_tail(patterns, &rule->link);
    return NULL;
}

static const char *reset(struct linked_list *rules, bool *all, bool allowed)
{
    clear_rules(rules);
    *all = allowed;
    return NULL;
}

/* "~pattern", or the same after "%R", "%W" or "%RW". */
static const char *add_key_pattern(struct selector *selector, struct slice rule)
{
    if (selector->all_keys)
        return "Adding a pattern after the * pattern (or the 'allkeys' flag) is not valid and does not have "
               "any effect. Try 'resetkeys' to start with an empty list of patterns";
    unsigned access = rule.data[0] == '~' ? MAY_READ_WRITE : 0;
    size_t at = access ? 0 : 1;
    for (; at < rule.len && rule.data[at] != '~'; at++) {
        char letter = ascii_lower(rule.data[at]);
        if (letter != 'r' && letter != 'w')
            return SYNTAX_ERROR;
        access |= letter == 'r' ? MAY_READ : MAY_WRITE;
    }
    if (at == rule.len || !access)
        return SYNTAX_ERROR;
    const char *problem = add_pattern(&selector->key_patterns, slice_skip(rule, at + 1), access);
    /* "%R~* %W~*" is described as "~*", so it must mean the same. */
    LIST_FOR_EACH (link, &selector->key_patterns) {
        if (rule_of(link)->access == MAY_READ_WRITE && slice_is(rule_text(rule_of(link)), "*"))
            return reset(&selector->key_patterns, &selector->all_keys, true);
    }
    return problem;
}

static const char *add_channel_pattern(struct selector *selector, struct slice pattern)
{
    if (selector->all_channels)
        return "Adding a pattern after the * pattern (or the 'allchannels' flag) is not valid and does not "
               "have any effect. Try 'resetchannels' to start with an empty list of channels";
    return add_pattern(&selector->channel_patterns, pattern, 0);
}

bool acl_has_subcommands(const struct command *command)
{
    for (const struct command *sub = command->subcommands; sub; sub = sub->next_sibling)
        if (!(sub->spec.flags & CMD_UNLISTED))
            return true;
    return false;
}

const char *acl_command_name(const struct command *command)
{
    bool is_argument = command->container && command->spec.flags & CMD_UNLISTED;
    return is_argument ? command->container->spec.name : command->spec.name;
}

/* "+select|0" allows a command with one first argument only. */
static const char *resolve_first_argument(struct rule *rule)
{
    const char *bar = strrchr(rule->text, '|');
    if (!bar || !rule->allows)
        return UNKNOWN_NAME;
    rule->first_argument_at = (size_t)(bar - rule->text) + 1;
    rule->command = command_by_name((struct slice){rule->text, rule->first_argument_at - 1});
    if (!rule->command)
        return UNKNOWN_NAME;
    if (rule->command->container)
        return "Allowing first-arg of a subcommand is not supported";
    if (rule->first_argument_at == rule->len)
        return SYNTAX_ERROR;
    return acl_has_subcommands(rule->command) ? UNKNOWN_NAME : NULL;
}

static const char *resolve_command_rule(struct rule *rule)
{
    struct slice name = rule_text(rule);
    for (size_t i = 0; i < name.len; i++) {
        if ((unsigned char)name.data[i] <= ' ')
            return UNKNOWN_NAME;
        rule->text[i] = ascii_lower(rule->text[i]);
    }
    if (rule->text[0] == '@') {
        rule->categories = acl_category_by_name(slice_skip(name, 1));
        return rule->categories ? NULL : UNKNOWN_NAME;
    }
    rule->command = command_by_name(name);
    return rule->command || redis_only_command(name) ? NULL : resolve_first_argument(rule);
}

/* As "+config" does "-config|set". */
static bool supersedes(const struct rule *later, const struct rule *earlier)
{
    return earlier->len >= later->len && memcmp(earlier->text, later->text, later->len) == 0 &&
           (earlier->len == later->len || earlier->text[later->len] == '|');
}

static const char *add_command_rule(struct selector *selector, struct slice text)
{
    struct rule *rule = rule_new(slice_skip(text, 1));
    rule->allows = text.data[0] == '+';
    const char *problem = resolve_command_rule(rule);
    if (problem) {
        mem_free(rule);
        return problem;
    }
    LIST_FOR_EACH (link, &selector->command_rules) {
        if (supersedes(rule, rule_of(link)))
            remove_rule(&selector->command_rules, link);
    }
    list_link_tail(&selector->command_rules, &rule->link);
    return NULL;
}

const char *selector_apply(struct selector *selector, struct slice rule)
{
    if (slice_is(rule, "allkeys") || slice_is(rule, "~*") || slice_is(rule, "resetkeys"))
        return reset(&selector->key_patterns, &selector->all_keys, !slice_is(rule, "resetkeys"));
    if (slice_is(rule, "allchannels") || slice_is(rule, "&*") || slice_is(rule, "resetchannels"))
        return reset(&selector->channel_patterns, &selector->all_channels, !slice_is(rule, "resetchannels"));
    if (slice_is(rule, "allcommands") || slice_is(rule, "+@all"))
        return reset(&selector->command_rules, &selector->all_commands, true);
    if (slice_is(rule, "nocommands") || slice_is(rule, "-@all"))
        return reset(&selector->command_rules, &selector->all_commands, false);

    switch (rule.len ? rule.data[0] : 0) {
    case '~':
    case '%':
        return add_key_pattern(selector, rule);
    case '&':
        return add_channel_pattern(selector, slice_skip(rule, 1));
    case '+':
    case '-':
        return add_command_rule(selector, rule);
    default:
        return SYNTAX_ERROR;
    }
}

void selector_describe_commands(const struct selector *selector, struct buffer *out)
{
    buffer_printf(out, "%c@all", selector->all_commands ? '+' : '-');
    LIST_FOR_EACH (link, &selector->command_rules)
        buffer_printf(out, " %c%s", rule_of(link)->allows ? '+' : '-', rule_of(link)->text);
}

void selector_describe_keys(const struct selector *selector, struct buffer *out)
{
    static const char *const marks[] = {[MAY_READ] = "%R~", [MAY_WRITE] = "%W~", [MAY_READ_WRITE] = "~"};
    if (selector->all_keys)
        buffer_append(out, SLICE("~*"));
    LIST_FOR_EACH (link, &selector->key_patterns)
        buffer_printf(out, "%s%s%s", link->previous ? " " : "", marks[rule_of(link)->access],
                      rule_of(link)->text);
}

void selector_describe_channels(const struct selector *selector, struct buffer *out)
{
    if (selector->all_channels)
        buffer_append(out, SLICE("&*"));
    LIST_FOR_EACH (link, &selector->channel_patterns)
        buffer_printf(out, "%s&%s", link->previous ? " " : "", rule_of(link)->text);
}

void selector_describe(const struct selector *selector, struct buffer *out)
{
    selector_describe_keys(selector, out);
    if (selector->all_keys || selector->key_patterns.length)
        buffer_append_byte(out, ' ');
    if (!selector->all_channels)
        buffer_append(out, slice_of(selector->channel_patterns.length ? "resetchannels " : "resetchannels"));
    selector_describe_channels(selector, out);
    buffer_append_byte(out, ' ');
    selector_describe_commands(selector, out);
}

static bool rule_concerns(const struct rule *rule, const struct acl_request *request)
{
    const struct command *command = request->command;
    const struct command *family = command->container ? command->container : command;
    if (rule->categories)
        return rule->categories & (command->spec.categories | family->spec.categories);
    if (rule->command != command && rule->command != family)
        return false;
    return !rule->first_argument_at ||
           (request->argc > 1 && slice_is(request->argv[1], rule->text + rule->first_argument_at));
}

static bool allows_command(const struct selector *selector, const struct acl_request *request)
{
    if (request->command->spec.flags & CMD_NO_AUTH)
        return true;
    for (const struct list_link *link = selector->command_rules.tail; link; link = link->previous)
        if (rule_concerns(rule_of(link), request))
            return rule_of(link)->allows;
    return selector->all_commands;
}

struct key_check {
    const struct selector *selector;
    const struct slice *argv;
    size_t denied; /* the first such argument, or 0 */
};

static void check_key(void *context, size_t argument, unsigned key_flags)
{
    struct key_check *check = context;
    if (check->denied || key_flags & KEY_NOT_KEY)
        return;
    unsigned needed = (key_flags & KEY_ACCESS ? MAY_READ : 0U) |
                      (key_flags & (KEY_UPDATE | KEY_INSERT | KEY_DELETE) ? MAY_WRITE : 0U);
    LIST_FOR_EACH (link, &check->selector->key_patterns) {
        const struct rule *rule = rule_of(link);
        if ((rule->access & needed) == needed && glob_match(rule_text(rule), check->argv[argument]))
            return;
    }
    check->denied = argument;
}

bool selector_may_read_any_key(const struct selector *selector)
{
    LIST_FOR_EACH (link, &selector->key_patterns) {
        if (rule_of(link)->access & MAY_READ && slice_is(rule_text(rule_of(link)), "*"))
            return true;
    }
    return selector->all_keys;
}

bool selector_allows_channel(const struct selector *selector, struct slice channel, bool is_pattern)
{
    LIST_FOR_EACH (link, &selector->channel_patterns) {
        struct slice allowed = rule_text(rule_of(link));
        if (is_pattern ? slice_equal(allowed, channel) : glob_match(allowed, channel))
            return true;
    }
    return selector->all_channels;
}

/* Returns the first argument that is a forbidden channel, or 0. Anybody may unsubscribe. */
static size_t denied_channel(const struct selector *selector, const struct acl_request *request)
{
    static const struct {
        const char *command;
        size_t last_channel;
        bool are_patterns;
    } uses[] = {
        {"publish", 1, false},           {"spublish", 1, false},         {"subscribe", SIZE_MAX, false},
        {"ssubscribe", SIZE_MAX, false}, {"psubscribe", SIZE_MAX, true},
    };
    for (size_t use = 0; use < COUNT_OF(uses); use++) {
        if (strcmp(request->command->spec.name, uses[use].command) != 0)
            continue;
        for (size_t i = 1; i < request->argc && i <= uses[use].last_channel; i++)
            if (!selector_allows_channel(selector, request->argv[i], uses[use].are_patterns))
                return i;
    }
    return 0;
}

struct denial selector_check(const struct selector *selector, const struct acl_request *request)
{
    if (!allows_command(selector, request))
        return (struct denial){DENIED_COMMAND, 0};
    struct key_check keys = {selector, request->argv, 0};
    if (!selector->all_keys)
        command_visit_keys(request->command, request->argc, request->argv, check_key, &keys);
    if (keys.denied)
        return (struct denial){DENIED_KEY, keys.denied};
    bool may_name_channels = !selector->all_channels && request->command->spec.flags & CMD_PUBSUB;
    size_t channel = may_name_channels ? denied_channel(selector, request) : 0;
    return (struct denial){channel ? DENIED_CHANNEL : DENIED_NOTHING, channel};
}
