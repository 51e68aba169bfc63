#include "service/acl_guard.h"

#include "service/acl.h"
#include "service/acl_log.h"
#include "service/dispatch.h"
#include "service/pubsub.h"
#include "service/reply.h"

/* NULL when the call may do anything. */
static const struct user *restricted_user(const struct call *call)
{
    const struct user *user = call_outermost(call)->client->user;
    return user && !user->unrestricted ? user : NULL;
}

static enum verdict check_authentication(struct call *call)
{
    if (LIKELY(!(call->client->flags & CLIENT_UNAUTHENTICATED)) || call->command->spec.flags & CMD_NO_AUTH)
        return VERDICT_RUN;
    reply_error(call, "NOAUTH Authentication required.");
    return VERDICT_REFUSED;
}

void acl_explain(const struct user *user, const struct acl_request *request, struct denial denial,
                 bool names_object, struct buffer *out)
{
    const char *kind = denial.reason == DENIED_KEY ? "key" : "channel";
    if (denial.reason == DENIED_COMMAND) {
        buffer_printf(out, "User %s has no permissions to run the '%s' command", user->name,
                      acl_command_name(request->command));
    } else if (names_object) {
        buffer_printf(out, "User %s has no permissions to access the '", user->name);
        buffer_append(out, request->argv[denial.argument]);
        buffer_printf(out, "' %s", kind);
    } else {
        buffer_printf(out, "No permissions to access a %s", kind);
    }
}

static void refuse_in_transaction(struct call *call, enum denial_reason reason)
{
    static const char *const reasons[] = {
        [DENIED_COMMAND] = "no permission to execute the command or subcommand",
        [DENIED_KEY] = "no permission to touch the specified keys",
        [DENIED_CHANNEL] = "no permission to access one of the channels used as arguments",
    };
    reply_error(call,
                "NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC "
                "call. This command is no longer allowed for the following reason: %s",
                reasons[reason]);
}

static enum denial_context context_of(const struct call *call)
{
    if (call->origin == CALL_IN_SCRIPT)
        return DENIED_IN_SCRIPT;
    bool in_transaction = call->origin == CALL_IN_EXEC || call->client->flags & CLIENT_IN_MULTI;
    return in_transaction ? DENIED_IN_TRANSACTION : DENIED_AT_TOP_LEVEL;
}

static enum verdict check_permissions(struct call *call)
{
    const struct user *user = restricted_user(call);
    if (!user)
        return VERDICT_RUN;
    const struct acl_request request = {call->command, call->argc, call->argv};
    struct denial denial = user_check(user, &request);
    if (denial.reason == DENIED_NOTHING)
        return VERDICT_RUN;

    struct slice object = denial.reason == DENIED_COMMAND ? slice_of(acl_command_name(call->command))
                                                          : call->argv[denial.argument];
    acl_log_record(call_outermost(call)->client, denial.reason, context_of(call), object,
                   slice_of(user->name));
    if (call->origin == CALL_IN_EXEC) {
        refuse_in_transaction(call, denial.reason);
        return VERDICT_REFUSED;
    }
    struct buffer reason = {0};
    acl_explain(user, &request, denial, false, &reason);
    reply_error(call, "%s %s", call->origin == CALL_IN_SCRIPT ? "ERR ACL failure in script:" : "NOPERM",
                buffer_text(&reason));
    buffer_release(&reason);
    return VERDICT_REFUSED;
}

void acl_guard_authentication(bool enabled)
{
    dispatch_set_guard(GUARD_AUTH, enabled ? check_authentication : NULL);
}

void acl_guard_permissions(bool enabled)
{
    dispatch_set_guard(GUARD_ACL, enabled ? check_permissions : NULL);
}

bool acl_would_allow(const struct call *call, const struct command *command, size_t argc,
                     const struct slice *argv)
{
    const struct user *user = restricted_user(call);
    return !user || user_check(user, &(struct acl_request){command, argc, argv}).reason == DENIED_NOTHING;
}

bool acl_may_read_any_key(const struct call *call)
{
    const struct user *user = restricted_user(call);
    if (!user)
        return true;
    const struct acl_request request = {call->command, call->argc, call->argv};
    LIST_FOR_EACH (link, &user->selectors) {
        const struct selector *selector = user_selector(link);
        if (selector_may_read_any_key(selector) &&
            selector_check(selector, &request).reason == DENIED_NOTHING)
            return true;
    }
    return false;
}

struct subscription_check {
    const struct user *user;
    bool are_patterns;
    bool allowed;
};

static void check_subscription(void *context, struct slice name)
{
    struct subscription_check *check = context;
    check->allowed = check->allowed && user_allows_channel(check->user, name, check->are_patterns);
}

bool acl_allows_subscriptions(const struct client *client)
{
    if (!(client->flags & CLIENT_SUBSCRIBER) || client->user->unrestricted)
        return true;
    struct subscription_check check = {.user = client->user, .allowed = true};
    for (enum pubsub_kind kind = 0; kind < PUBSUB_KINDS; kind++) {
        check.are_patterns = kind == PUBSUB_PATTERN;
        pubsub_visit_subscriptions(client, kind, check_subscription, &check);
    }
    return check.allowed;
}
