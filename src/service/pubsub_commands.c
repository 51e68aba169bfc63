/* The pub/sub commands. A sentinel has only the four that subscribe to channels and patterns, and a PUBLISH
 * of its own. */
#include "base/glob.h"
#include "service/module.h"
#include "service/output.h"
#include "service/pubsub.h"
#include "service/reply.h"

/* One run of a command that subscribes or unsubscribes. */
struct change {
    struct call *call;
    enum pubsub_kind kind;
};

/* Shard channels are counted apart from the other two kinds. */
static size_t reported_count(const struct change *change)
{
    const struct client *client = change->call->client;
    if (change->kind == PUBSUB_SHARD)
        return pubsub_subscription_count(client, PUBSUB_SHARD);
    return pubsub_subscription_count(client, PUBSUB_CHANNEL) +
           pubsub_subscription_count(client, PUBSUB_PATTERN);
}

static void confirm(const struct change *change, const struct slice *name, size_t count)
{
    struct call *call = change->call;
    size_t mark = reply_mark(call);
    reply_push(call, 3);
    reply_text(call, call->command->spec.name);
    if (name)
        reply_bulk(call, *name);
    else
        reply_null(call);
    reply_count(call, count);

    /* CLIENT REPLY silences replies, and a confirmation counts as a message. */
    if (call->client->flags & CLIENT_DROPS_REPLY) {
        struct buffer copy = {0};
        buffer_append(&copy, slice_skip(buffer_slice(reply_buffer(call)), mark));
        reply_rewind(call, mark);
        client_push(call->client, buffer_slice(&copy));
        buffer_release(&copy);
    }
}

static void subscribe_to(struct call *call, enum pubsub_kind kind)
{
    bool has_no_reader = call->client->flags & (CLIENT_INTERNAL | CLIENT_REPLAYING);
    if (has_no_reader || (kind == PUBSUB_SHARD && call->origin == CALL_IN_EXEC)) {
        static const char *const names[PUBSUB_KINDS] = {"SUBSCRIBE", "PSUBSCRIBE", "SSUBSCRIBE"};
        reply_error(call, "ERR %s isn't allowed for a DENY BLOCKING client", names[kind]);
        return;
    }
    const struct change change = {call, kind};
    for (size_t i = 1; i < call->argc; i++) {
        pubsub_subscribe(call->client, kind, call->argv[i]);
        confirm(&change, &call->argv[i], reported_count(&change));
    }
}

/* The confirmation goes first, because the name may die with the subscription. */
static void leave(void *context, struct slice name)
{
    const struct change *change = context;
    struct client *client = change->call->client;
    confirm(change, &name, reported_count(change) - pubsub_is_subscribed(client, change->kind, name));
    pubsub_unsubscribe(client, change->kind, name);
}

static void unsubscribe_from(struct call *call, enum pubsub_kind kind)
{
    struct change change = {call, kind};
    if (call->argc > 1) {
        for (size_t i = 1; i < call->argc; i++)
            leave(&change, call->argv[i]);
    } else if (pubsub_subscription_count(call->client, kind) > 0) {
        pubsub_visit_subscriptions(call->client, kind, leave, &change);
    } else {
        confirm(&change, NULL, reported_count(&change));
    }
}

static void subscribe(struct call *call)
{
    subscribe_to(call, PUBSUB_CHANNEL);
}

static void psubscribe(struct call *call)
{
    subscribe_to(call, PUBSUB_PATTERN);
}

static void ssubscribe(struct call *call)
{
    subscribe_to(call, PUBSUB_SHARD);
}

static void unsubscribe(struct call *call)
{
    unsubscribe_from(call, PUBSUB_CHANNEL);
}

static void punsubscribe(struct call *call)
{
    unsubscribe_from(call, PUBSUB_PATTERN);
}

static void sunsubscribe(struct call *call)
{
    unsubscribe_from(call, PUBSUB_SHARD);
}

static void publish(struct call *call)
{
    call->propagation = PROPAGATE_TO_REPLICAS;
    reply_count(call, pubsub_publish(call->argv[1], call->argv[2]));
}

static void spublish(struct call *call)
{
    call->propagation = PROPAGATE_TO_REPLICAS;
    reply_count(call, pubsub_publish_shard(call->argv[1], call->argv[2]));
}

struct listing {
    struct call *call;
    size_t count;
};

static void list_if_matching(void *context, struct slice name)
{
    struct listing *listing = context;
    struct call *call = listing->call;
    if (call->argc == 2 || glob_match(call->argv[2], name)) {
        reply_bulk(call, name);
        listing->count++;
    }
}

static void reply_names(struct call *call, enum pubsub_kind kind)
{
    if (call->argc > 3) {
        reply_subcommand_error(call);
        return;
    }
    struct listing listing = {.call = call};
    size_t mark = reply_mark(call);
    pubsub_visit_names(kind, list_if_matching, &listing);
    reply_close(call, mark, RESP_ARRAY, listing.count);
}

static void reply_subscriber_counts(struct call *call, enum pubsub_kind kind)
{
    reply_array(call, (call->argc - 2) * 2);
    for (size_t i = 2; i < call->argc; i++) {
        reply_bulk(call, call->argv[i]);
        reply_count(call, pubsub_subscriber_count(kind, call->argv[i]));
    }
}

static void channels(struct call *call)
{
    reply_names(call, PUBSUB_CHANNEL);
}

static void shardchannels(struct call *call)
{
    reply_names(call, PUBSUB_SHARD);
}

static void numsub(struct call *call)
{
    reply_subscriber_counts(call, PUBSUB_CHANNEL);
}

static void shardnumsub(struct call *call)
{
    reply_subscriber_counts(call, PUBSUB_SHARD);
}

static void numpat(struct call *call)
{
    reply_count(call, pubsub_name_count(PUBSUB_PATTERN));
}

enum {
    INSPECTS = CMD_PUBSUB | CMD_LOADING | CMD_STALE,
    SUBSCRIBES = INSPECTS | CMD_NO_SCRIPT | CMD_WHILE_SUBSCRIBED,
    PUBLISHES = INSPECTS | CMD_FAST | CMD_MAY_REPLICATE,
};

// clang-format off
static const struct command_spec common_commands[] = {
    {"subscribe", subscribe, -2, SUBSCRIBES,
     .syntax = "channel [channel ...]", .summary = "Starts receiving the messages of channels."},
    {"unsubscribe", unsubscribe, -1, SUBSCRIBES,
     .syntax = "[channel [channel ...]]", .summary = "Leaves the given channels, or all of them."},
    {"psubscribe", psubscribe, -2, SUBSCRIBES,
     .syntax = "pattern [pattern ...]", .summary = "Starts receiving from every channel that matches a glob."},
    {"punsubscribe", punsubscribe, -1, SUBSCRIBES,
     .syntax = "[pattern [pattern ...]]", .summary = "Leaves the given patterns, or all of them."},
    {0},
};

static const struct command_spec server_commands[] = {
    {"publish", publish, 3, PUBLISHES,
     .syntax = "channel message", .summary = "Sends a message, and counts its deliveries on this node."},
    {"spublish", spublish, 3, PUBLISHES, 0, {KEY_AT(1, KEY_NOT_KEY)},
     .syntax = "shardchannel message", .summary = "Sends a message to a shard channel's subscribers."},
    {"ssubscribe", ssubscribe, -2, SUBSCRIBES, 0, {KEYS_FROM(1, -1, 1, KEY_NOT_KEY)},
     .syntax = "shardchannel [shardchannel ...]", .summary = "Starts receiving the messages of shard channels."},
    {"sunsubscribe", sunsubscribe, -1, SUBSCRIBES, 0, {KEYS_FROM(1, -1, 1, KEY_NOT_KEY)},
     .syntax = "[shardchannel [shardchannel ...]]", .summary = "Leaves the given shard channels, or all of them."},
    {"pubsub|channels", channels, -2, INSPECTS,
     .syntax = "[pattern]", .summary = "Lists the channels that have a subscriber."},
    {"pubsub|shardchannels", shardchannels, -2, INSPECTS,
     .syntax = "[pattern]", .summary = "Lists the shard channels that have a subscriber."},
    {"pubsub|numsub", numsub, -2, INSPECTS,
     .syntax = "[channel [channel ...]]", .summary = "Counts each channel's subscribers, leaving out patterns."},
    {"pubsub|shardnumsub", shardnumsub, -2, INSPECTS,
     .syntax = "[shardchannel [shardchannel ...]]", .summary = "Counts each shard channel's subscribers."},
    {"pubsub|numpat", numpat, 2, INSPECTS,
     .syntax = "", .summary = "Counts the distinct patterns that have a subscriber."},
    {0},
};
// clang-format on

MODULE(subscribing, .daemons = DAEMON_BOTH, .commands = common_commands)
MODULE(publishing, .daemons = DAEMON_SERVER, .commands = server_commands)
