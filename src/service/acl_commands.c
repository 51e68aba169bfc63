/* The ACL command, but for ACL LOG. */
#include "base/log.h"
#include "base/mem.h"
#include "base/random.h"
#include "service/acl.h"
#include "service/acl_guard.h"
#include "service/args.h"
#include "service/module.h"
#include "service/user_sources.h"

enum { SHOWN_BYTES = 128, DEFAULT_PASSWORD_BITS = 256, MOST_PASSWORD_BITS = 4096 };

/* Replies with what was appended to `text`, and releases it. */
static void reply_built(struct call *call, struct buffer *text)
{
    reply_bulk(call, buffer_slice(text));
    buffer_release(text);
}

/* ACL SETUSER username [rule ...] */
static void acl_setuser(struct call *call)
{
    struct slice name = call->argv[2];
    if (user_name_problem(name)) {
        reply_error(call, "ERR %s", user_name_problem(name));
        return;
    }
    const struct user *existing = acl_find_user(name);
    struct user *user = existing ? user_copy(existing) : user_new(name);
    struct rule_problem problem;
    if (user_apply(user, call->argc - 3, call->argv + 3, &problem)) {
        reply_ok(call);
        users_put(user);
        return;
    }
    const char *rule = buffer_text(&problem.rule);
    if (problem.reason)
        reply_error(call, "ERR Error in ACL SETUSER modifier '%s': %s", rule, problem.reason);
    else
        reply_error(call, "ERR Unmatched parenthesis in acl selector starting at '%s'.", rule);
    buffer_release(&problem.rule);
    user_free(user);
}

/* ACL DELUSER username [username ...] */
static void acl_deluser(struct call *call)
{
    for (size_t i = 2; i < call->argc; i++)
        if (acl_find_user(call->argv[i]) == users_default()) {
            reply_error(call, "ERR The 'default' user cannot be removed");
            return;
        }
    size_t removed = 0;
    for (size_t i = 2; i < call->argc; i++) {
        struct user *user = acl_find_user(call->argv[i]);
        if (user) {
            users_remove(user);
            removed++;
        }
    }
    reply_count(call, removed);
}

static void reply_selector_fields(struct call *call, const struct selector *selector)
{
    struct buffer text = {0};
    reply_text(call, "commands");
    selector_describe_commands(selector, &text);
    reply_built(call, &text);
    reply_text(call, "keys");
    selector_describe_keys(selector, &text);
    reply_built(call, &text);
    reply_text(call, "channels");
    selector_describe_channels(selector, &text);
    reply_built(call, &text);
}

/* ACL GETUSER username */
static void acl_getuser(struct call *call)
{
    const struct user *user = acl_find_user(call->argv[2]);
    if (!user) {
        reply_null(call);
        return;
    }
    reply_map(call, 6);
    reply_text(call, "flags");
    reply_set(call, user->needs_no_password ? 3 : 2);
    reply_text(call, user->enabled ? "on" : "off");
    if (user->needs_no_password)
        reply_text(call, "nopass");
    reply_text(call, user->skips_sanitizing ? "skip-sanitize-payload" : "sanitize-payload");

    reply_text(call, "passwords");
    reply_array(call, user->password_count);
    for (size_t i = 0; i < user->password_count; i++) {
        struct buffer hash = {0};
        user_describe_password(&user->passwords[i], &hash);
        reply_built(call, &hash);
    }

    reply_selector_fields(call, user_selector(user->selectors.head));
    reply_text(call, "selectors");
    reply_array(call, user->selectors.length - 1);
    for (const struct list_link *link = user->selectors.head->next; link; link = link->next) {
        reply_map(call, 3);
        reply_selector_fields(call, user_selector(link));
    }
}

/* ACL LIST */
static void acl_list(struct call *call)
{
    struct user **users = users_sorted();
    reply_array(call, users_count());
    for (size_t i = 0; i < users_count(); i++) {
        struct buffer description = {0};
        user_describe(users[i], &description);
        reply_built(call, &description);
    }
    mem_free(users);
}

/* ACL USERS */
static void acl_users(struct call *call)
{
    struct user **users = users_sorted();
    reply_array(call, users_count());
    for (size_t i = 0; i < users_count(); i++)
        reply_text(call, users[i]->name);
    mem_free(users);
}

/* ACL WHOAMI */
static void acl_whoami(struct call *call)
{
    if (call->client->user)
        reply_text(call, call->client->user->name);
    else
        reply_null(call);
}

static void reply_commands_of(struct call *call, uint32_t category)
{
    size_t mark = reply_mark(call);
    size_t count = 0;
    for (size_t id = 0; id < commands_count(); id++) {
        const struct command_spec *spec = &command_by_id(id)->spec;
        if (spec->categories & category && !(spec->flags & CMD_UNLISTED)) {
            reply_text(call, spec->name);
            count++;
        }
    }
    reply_close(call, mark, RESP_ARRAY, count);
}

/* ACL CAT [category] */
static void acl_cat(struct call *call)
{
    if (call->argc == 2) {
        reply_array(call, ACL_CATEGORY_COUNT);
        for (size_t i = 0; i < ACL_CATEGORY_COUNT; i++)
            reply_text(call, acl_category_names[i]);
    } else if (call->argc > 3) {
        reply_subcommand_error(call);
    } else if (acl_category_by_name(call->argv[2])) {
        reply_commands_of(call, acl_category_by_name(call->argv[2]));
    } else {
        reply_error(call, "ERR Unknown category '%.*s'", SLICE_FORMAT_MAX(call->argv[2], SHOWN_BYTES));
    }
}

/* ACL GENPASS [bits] */
static void acl_genpass(struct call *call)
{
    int64_t bits = DEFAULT_PASSWORD_BITS;
    if (call->argc > 3) {
        reply_subcommand_error(call);
        return;
    }
    if (call->argc == 3 && !arg_int64(call, 2, &bits))
        return;
    if (bits <= 0 || bits > MOST_PASSWORD_BITS) {
        reply_error(call,
                    "ERR ACL GENPASS argument must be the number of bits for the output password, a positive "
                    "number up to %d",
                    MOST_PASSWORD_BITS);
        return;
    }
    char password[MOST_PASSWORD_BITS / 4 + 1];
    random_hex(password, (size_t)(bits + 3) / 4);
    reply_text(call, password);
}

static void reply_dry_run(struct call *call, const struct user *user, const struct acl_request *request)
{
    struct denial denial = user_check(user, request);
    if (denial.reason == DENIED_NOTHING) {
        reply_ok(call);
        return;
    }
    struct buffer reason = {0};
    acl_explain(user, request, denial, true, &reason);
    reply_built(call, &reason);
}

/* ACL DRYRUN username command [arg ...] */
static void acl_dryrun(struct call *call)
{
    const struct user *user = acl_find_user(call->argv[2]);
    struct acl_request request = {.argc = call->argc - 3, .argv = call->argv + 3};
    const struct command *command = command_for_request(request.argc, request.argv);
    request.command = command;
    if (!user)
        reply_error(call, "ERR User '%.*s' not found", SLICE_FORMAT_MAX(call->argv[2], SHOWN_BYTES));
    else if (!command || (request.argc > 1 && acl_has_subcommands(command)))
        reply_error(call, "ERR Command '%.*s' not found", SLICE_FORMAT_MAX(call->argv[3], SHOWN_BYTES));
    else if (!command_accepts_count(command, request.argc))
        reply_error(call, "ERR wrong number of arguments for '%s' command", acl_command_name(command));
    else
        reply_dry_run(call, user, &request);
}

static bool require_acl_file(struct call *call)
{
    return acl_file_is_configured() ||
           reply_error(call,
                       "ERR This Redis instance is not configured to use an ACL file. Set 'aclfile', or "
                       "keep the users in the config file with CONFIG REWRITE.");
}

/* ACL LOAD */
static void acl_load(struct call *call)
{
    struct error error;
    if (!require_acl_file(call))
        return;
    if (acl_file_load(&error))
        reply_ok(call);
    else
        reply_error(call, "ERR %s. The users are unchanged", error.text);
}

/* ACL SAVE */
static void acl_save(struct call *call)
{
    struct error error;
    if (!require_acl_file(call))
        return;
    if (acl_file_save(&error)) {
        reply_ok(call);
        return;
    }
    log_warning("ACL SAVE failed: %s", error.text);
    reply_error(call, "ERR There was an error trying to save the ACLs: %s", error.text);
}

enum { FOR_ANYONE = CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE, FOR_ADMINS = FOR_ANYONE | CMD_ADMIN };

static const struct command_spec commands[] = {
    {"acl", NULL, -2, .summary = "Manages users and their permissions."},
    {"acl|cat", acl_cat, -2, FOR_ANYONE, .syntax = "[category]",
     .summary = "Lists the categories, or the commands in one."},
    {"acl|deluser", acl_deluser, -3, FOR_ADMINS, .syntax = "username [username ...]",
     .summary = "Removes users and closes their connections."},
    {"acl|dryrun", acl_dryrun, -4, FOR_ADMINS | CMD_SECRET, .syntax = "username command [arg ...]",
     .summary = "Tells whether a user could run a command."},
    {"acl|genpass", acl_genpass, -2, FOR_ANYONE, .syntax = "[bits]",
     .summary = "Returns a random password, of 256 bits by default."},
    {"acl|getuser", acl_getuser, 3, FOR_ADMINS, .syntax = "username",
     .summary = "Returns a user's flags, password hashes and permissions."},
    {"acl|list", acl_list, 2, FOR_ADMINS, .summary = "Lists all users with their rules."},
    {"acl|load", acl_load, 2, FOR_ADMINS, .summary = "Replaces all users with those in the ACL file."},
    {"acl|save", acl_save, 2, FOR_ADMINS, .summary = "Writes all users to the ACL file."},
    {"acl|setuser", acl_setuser, -3, FOR_ADMINS | CMD_SECRET, .syntax = "username [rule ...]",
     .summary = "Creates or changes a user."},
    {"acl|users", acl_users, 2, FOR_ADMINS, .summary = "Lists the names of all users."},
    {"acl|whoami", acl_whoami, 2, FOR_ANYONE, .summary = "Returns the name of the connection's user."},
    {0},
};

MODULE(acl, .daemons = DAEMON_BOTH, .commands = commands)
