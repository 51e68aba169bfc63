/* The operator's commands that add, change and remove groups and their members. */
#include "base/clock.h"
#include "base/glob.h"
#include "base/mem.h"
#include "event/resolve.h"
#include "sentinel/daemon.h"
#include "sentinel/failover.h"
#include "sentinel/node.h"
#include "sentinel/output.h"
#include "sentinel/selection.h"
#include "sentinel/storage.h"
#include "sentinel/watch.h"
#include "service/args.h"
#include "service/module.h"

#include <inttypes.h>

#define BAD_HOST "ERR Invalid IP address or hostname specified"

enum { FRESH_REPORTS_MS = 100 };

/* SENTINEL MONITOR, which may have to wait for a lookup. */
struct new_group {
    struct client *client;
    char name[WATCH_NAME_MAX_LEN + 1];
    char host[HOST_MAX_LEN + 1];
    uint16_t port;
    int64_t quorum;
    struct lookup *lookup;
};

static void add_group(struct call *call, const struct new_group *group, const char *ip)
{
    struct sentinel *sentinel = daemon_begin_command();
    if (watch_find(sentinel, slice_of(group->name))) {
        reply_error(call, "ERR Duplicate master name.");
        return;
    }
    struct watch *watch =
        watch_add(sentinel, slice_of(group->name), (struct address){group->host, group->port}, group->quorum);
    if (ip)
        sentinel_on_resolved(sentinel, clock_monotonic_ms(), watch->primary->member.link, ip);
    output_member_event_with(&watch->primary->member, LEVEL_WARNING, "+monitor", "quorum %" PRId64,
                             group->quorum);
    sentinel_end_input(sentinel, watch);
    storage_reply_when_saved(call->client);
}

static void on_looked_up(void *context, const char *ip, const char *problem)
{
    struct new_group *waiting = context;
    waiting->lookup = NULL;
    struct new_group group = *waiting;
    struct call call = client_call(group.client);
    client_unblock(group.client);
    if (ip) {
        add_group(&call, &group, ip);
    } else {
        log_warning("Failed to resolve hostname '%s': %s", group.host, problem);
        reply_error(&call, BAD_HOST);
    }
    reply_finish(&call);
}

static void release_new_group(struct client *client)
{
    struct new_group *group = client->block_state;
    if (group->lookup)
        resolve_cancel(group->lookup);
    mem_free(group);
}

static bool parse_new_group(struct call *call, struct new_group *group)
{
    struct address address;
    if (!arg_int64_in(call, 5, INT32_MIN, INT32_MAX, "Invalid quorum", &group->quorum))
        return false;
    if (!address_parse_port(call->argv[4], &group->port))
        return reply_error(call, "ERR Invalid port");
    if (group->quorum < 1)
        return reply_error(call, "ERR Quorum must be 1 or greater.");
    if (!address_parse(call->argv[3], call->argv[4], group->host, &address))
        return reply_error(call, BAD_HOST);
    if (address_host_is_numeric(group->host) ? !resolve_is_numeric(group->host)
                                             : !daemon_sentinel()->settings.resolve_hostnames)
        return reply_error(call, BAD_HOST);
    if (!watch_name_is_valid(call->argv[2]))
        return reply_error(call, "ERR A master name has 1 to %d bytes and no control characters.",
                           WATCH_NAME_MAX_LEN);
    slice_copy(group->name, call->argv[2]);
    return true;
}

/* SENTINEL MONITOR name host port quorum */
static void monitor(struct call *call)
{
    static const struct blocker blocker = {.release = release_new_group, .is_brief = true};
    struct new_group group = {.client = call->client};
    if (!parse_new_group(call, &group))
        return;
    if (address_host_is_numeric(group.host)) {
        add_group(call, &group, NULL);
        return;
    }
    struct new_group *waiting = mem_alloc(sizeof *waiting);
    *waiting = group;
    waiting->lookup = resolve_start(waiting->host, on_looked_up, waiting);
    client_block(call->client, &blocker, waiting, 0);
}

static void remove_group(struct call *call)
{
    struct watch *watch = daemon_begin_group_command(call);
    if (!watch)
        return;
    output_member_event(&watch->primary->member, LEVEL_WARNING, "-monitor");
    watch_remove(watch);
    sentinel_end_input(daemon_sentinel(), NULL);
    storage_reply_when_saved(call->client);
}

static void reset(struct call *call)
{
    struct sentinel *sentinel = daemon_begin_command();
    size_t count = 0;
    for (size_t i = 0; i < sentinel->watch_count; i++) {
        struct watch *watch = sentinel->watches[i];
        if (glob_match(call->argv[2], slice_of(watch->name))) {
            watch_reset(watch);
            output_member_event(&watch->primary->member, LEVEL_WARNING, "+reset-master");
            count++;
        }
    }
    sentinel_end_input(sentinel, NULL);
    reply_count(call, count);
}

static bool arg_address(struct call *call, size_t index, char host[HOST_MAX_LEN + 1], struct address *address)
{
    if (!address_parse_port(call->argv[index + 1], &address->port))
        return reply_error(call, "ERR Invalid port");
    return address_parse(call->argv[index], call->argv[index + 1], host, address) ||
           reply_error(call, BAD_HOST);
}

/* SENTINEL FORGET name host port */
static void forget(struct call *call)
{
    char host[HOST_MAX_LEN + 1];
    struct address address;
    struct watch *watch = daemon_begin_group_command(call);
    if (!watch || !arg_address(call, 3, host, &address))
        return;
    struct node *node = node_find(watch, address);
    struct peer *peer = watch_find_peer(watch, address);
    if (node == watch->primary || (!node && !peer)) {
        reply_error(call, node
                              ? "ERR The primary cannot be forgotten; fail over first, or use SENTINEL REMOVE"
                              : "ERR No replica or sentinel of this master has that address");
        return;
    }
    output_member_event(node ? &node->member : &peer->member, LEVEL_WARNING, "+forget");
    if (node)
        watch_remove_node(node);
    else
        watch_remove_peer(peer);
    sentinel_end_input(watch->sentinel, watch);
    storage_reply_when_saved(call->client);
}

/* SENTINEL FAILOVER, which may have to wait for fresh reports. */
struct failover_wish {
    char name[WATCH_NAME_MAX_LEN + 1];
    char host[HOST_MAX_LEN + 1];
    uint16_t port; /* 0 without a target */
    bool force;
};

static bool parse_wish(struct call *call, struct failover_wish *wish)
{
    for (size_t i = 3; i < call->argc; i++) {
        struct address address = {0};
        if (arg_is(call, i, "force") && !wish->force) {
            wish->force = true;
            continue;
        }
        if (!arg_is(call, i, "to") || wish->port || i + 2 >= call->argc)
            return reply_syntax_error(call);
        if (!arg_address(call, i + 1, wish->host, &address))
            return false;
        wish->port = address.port;
        i += 2;
    }
    slice_copy(wish->name, call->argv[2]);
    return true;
}

static bool grant(const struct failover_wish *wish, struct error *error)
{
    struct watch *watch = watch_find(daemon_begin_command(), slice_of(wish->name));
    if (!watch)
        return error_set(error, "ERR No such master with that name");
    struct node *target = wish->port ? node_find(watch, (struct address){wish->host, wish->port}) : NULL;
    if (wish->port && !target)
        return error_set(error, "ERR No replica of this master has that address");
    bool is_granted = failover_request(watch, target, wish->force, error);
    sentinel_end_input(watch->sentinel, watch);
    return is_granted;
}

static void try_wish_again(struct call *call)
{
    const struct failover_wish *wish = call->client->block_state;
    struct error error;
    if (grant(wish, &error)) {
        reply_ok(call);
        return;
    }
    reply_error(call, "%s", error.text);
    const struct watch *watch = watch_find(daemon_sentinel(), slice_of(wish->name));
    if (watch)
        selection_explain(watch);
}

static void release_wish(struct client *client)
{
    mem_free(client->block_state);
}

/* SENTINEL FAILOVER name [TO host port] [FORCE] */
static void failover(struct call *call)
{
    static const struct blocker blocker = {
        .timed_out = try_wish_again, .release = release_wish, .is_brief = true};
    struct failover_wish wish = {0};
    struct error error;
    struct watch *watch = daemon_begin_group_command(call);
    if (!watch || !parse_wish(call, &wish))
        return;
    if (grant(&wish, &error)) {
        reply_ok(call);
    } else if (strncmp(error.text, "NOGOODSLAVE", strlen("NOGOODSLAVE")) != 0) {
        reply_error(call, "%s", error.text);
    } else {
        /* A replica may have become fit since its last report. */
        uint64_t stamp = output_stamp(watch->sentinel);
        for (size_t i = 0; i < watch->node_count; i++)
            node_refresh(watch->nodes[i], stamp);
        client_block(call->client, &blocker, memcpy(mem_alloc(sizeof wish), &wish, sizeof wish),
                     FRESH_REPORTS_MS);
    }
}

static const struct command_spec commands[] = {
    {"sentinel|monitor", monitor, 6, CMD_ADMIN, .syntax = "name host port quorum",
     .summary = "Starts watching a group."},
    {"sentinel|remove", remove_group, 3, CMD_ADMIN, .syntax = "name", .summary = "Stops watching a group."},
    {"sentinel|reset", reset, 3, CMD_ADMIN, .syntax = "pattern",
     .summary = "Forgets the replicas and sentinels of the groups that match, to discover them again."},
    {"sentinel|forget", forget, 5, CMD_ADMIN, .syntax = "name host port",
     .summary = "Forgets one replica or sentinel."},
    {"sentinel|failover", failover, -3, CMD_ADMIN, .syntax = "name [TO host port] [FORCE]",
     .summary = "Replaces the primary without losing a write; with FORCE, whatever is lost."},
    {0},
};

MODULE(sentinel_groups, .daemons = DAEMON_SENTINEL, .commands = commands)
