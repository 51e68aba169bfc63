/* CLIENT LIST, INFO and KILL. */
#include "base/clock.h"
#include "service/acl.h"
#include "service/args.h"
#include "service/client_list.h"
#include "service/module.h"

enum client_type { TYPE_UNSAID, TYPE_NORMAL, TYPE_PRIMARY, TYPE_REPLICA, TYPE_SUBSCRIBER };

struct filter {
    int64_t id, least_age_seconds;
    enum client_type type;
    struct slice address, local_address;
    const struct user *user;
    const struct client *spared;
};

static enum client_type type_of(const struct client *client)
{
    if (client->flags & CLIENT_PRIMARY)
        return TYPE_PRIMARY;
    if ((client->flags & CLIENT_REPLICA) && !(client->flags & CLIENT_MONITOR))
        return TYPE_REPLICA;
    return client->flags & CLIENT_SUBSCRIBER ? TYPE_SUBSCRIBER : TYPE_NORMAL;
}

static bool arg_client_type(struct call *call, size_t index, enum client_type *type)
{
    static const struct {
        const char *name;
        enum client_type type;
    } names[] = {{"normal", TYPE_NORMAL}, {"master", TYPE_PRIMARY},  {"primary", TYPE_PRIMARY},
                 {"slave", TYPE_REPLICA}, {"replica", TYPE_REPLICA}, {"pubsub", TYPE_SUBSCRIBER}};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (arg_is(call, index, names[i].name)) {
            *type = names[i].type;
            return true;
        }
    }
    return reply_error(call, "ERR Unknown client type '%.*s'", SLICE_FORMAT(call->argv[index]));
}

static bool matches(const struct filter *filter, const struct client *client)
{
    return !(client->flags & CLIENT_CLOSING) && client != filter->spared &&
           (!filter->id || client->id == (uint64_t)filter->id) &&
           (!filter->type || type_of(client) == filter->type) &&
           (!filter->user || client->user == filter->user) &&
           (clock_monotonic_ms() - client->created_ms) / 1000 >= filter->least_age_seconds &&
           (!filter->address.data || slice_equal(filter->address, slice_of(client_address(client).text))) &&
           (!filter->local_address.data ||
            slice_equal(filter->local_address, slice_of(client_local_address(client).text)));
}

static void add_line(struct buffer *lines, const struct client *client)
{
    client_describe(client, lines);
    buffer_append_byte(lines, '\n');
}

static bool list_by_id(struct call *call, struct buffer *lines)
{
    for (size_t i = 3; i < call->argc; i++) {
        int64_t id;
        if (!arg_int64_in(call, i, INT64_MIN, INT64_MAX, "Invalid client ID", &id))
            return false;
        const struct client *client = client_by_id((uint64_t)id);
        if (client)
            add_line(lines, client);
    }
    return true;
}

static bool list_by_type(struct call *call, struct buffer *lines)
{
    struct filter filter = {0};
    if (call->argc != 2 && (call->argc != 4 || !arg_is(call, 2, "type")))
        return reply_syntax_error(call);
    if (call->argc == 4 && !arg_client_type(call, 3, &filter.type))
        return false;
    LIST_FOR_EACH (link, clients_all())
        if (matches(&filter, CONTAINER_OF(link, struct client, in_all)))
            add_line(lines, CONTAINER_OF(link, struct client, in_all));
    return true;
}

static void client_list(struct call *call)
{
    struct buffer lines = {0};
    if (call->argc > 3 && arg_is(call, 2, "id") ? list_by_id(call, &lines) : list_by_type(call, &lines))
        reply_verbatim(call, buffer_slice(&lines));
    buffer_release(&lines);
}

static void client_info(struct call *call)
{
    struct buffer line = {0};
    add_line(&line, call->client);
    reply_verbatim(call, buffer_slice(&line));
    buffer_release(&line);
}

static bool parse_condition(struct call *call, size_t name, struct filter *filter)
{
    size_t value = name + 1;
    if (value == call->argc)
        return reply_syntax_error(call);
    if (arg_is(call, name, "id"))
        return arg_int64_in(call, value, 1, INT64_MAX, "client-id should be greater than 0", &filter->id);
    if (arg_is(call, name, "maxage"))
        return arg_int64_in(call, value, 1, INT64_MAX, "maxage should be greater than 0",
                            &filter->least_age_seconds);
    if (arg_is(call, name, "type"))
        return arg_client_type(call, value, &filter->type);
    if (arg_is(call, name, "user")) {
        filter->user = acl_find_user(call->argv[value]);
        return filter->user || reply_error(call, "ERR No such user '%.*s'", SLICE_FORMAT(call->argv[value]));
    }
    if (arg_is(call, name, "addr"))
        filter->address = call->argv[value];
    else if (arg_is(call, name, "laddr"))
        filter->local_address = call->argv[value];
    else if (arg_is(call, name, "skipme") && (arg_is(call, value, "yes") || arg_is(call, value, "no")))
        filter->spared = arg_is(call, value, "yes") ? call->client : NULL;
    else
        return reply_syntax_error(call);
    return true;
}

static size_t kill_matching(const struct call *call, const struct filter *filter)
{
    size_t killed = 0;
    LIST_FOR_EACH (link, clients_all()) {
        struct client *client = CONTAINER_OF(link, struct client, in_all);
        if (!matches(filter, client))
            continue;
        if (client == call->client)
            client_close_after_reply(client);
        else
            client_close(client);
        killed++;
    }
    return killed;
}

static void client_kill(struct call *call)
{
    if (call->argc == 3) {
        if (kill_matching(call, &(struct filter){.address = call->argv[2]}))
            reply_ok(call);
        else
            reply_error(call, "ERR No such client");
        return;
    }
    struct filter filter = {.spared = call->client};
    for (size_t i = 2; i < call->argc; i += 2)
        if (!parse_condition(call, i, &filter))
            return;
    reply_count(call, kill_matching(call, &filter));
}

enum { ANY_STATE = CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE };

static const struct command_spec commands[] = {
    {"client|list", client_list, -2, ANY_STATE | CMD_ADMIN, ACL_CONNECTION,
     .syntax = "[TYPE type|ID id [id ...]]", .summary = "Describes the connections, one on each line."},
    {"client|info", client_info, 2, ANY_STATE, ACL_CONNECTION, .summary = "Describes this connection."},
    {"client|kill", client_kill, -3, ANY_STATE | CMD_ADMIN, ACL_CONNECTION,
     .syntax =
         "[ID id] [TYPE type] [USER name] [ADDR ip:port] [LADDR ip:port] [MAXAGE seconds] [SKIPME yes-or-no]",
     .summary = "Closes the connections that meet every condition, or the one with a lone ip:port."},
    {0},
};

MODULE(client_list, .daemons = DAEMON_BOTH, .commands = commands)
