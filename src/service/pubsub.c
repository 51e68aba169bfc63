#include "service/pubsub.h"

#include "base/glob.h"
#include "base/mem.h"
#include "ds/dict.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/module.h"
#include "service/output.h"
#include "service/reply.h"

/* A larger encoding buffer is given back after the message. */
enum { KEPT_ENCODING_BYTES = 64 * 1024 };

/* A channel or pattern. It exists while it has a subscriber. */
struct topic {
    struct linked_list subscriptions;
    struct list_link in_all;
    size_t len;
    char name[];
};

struct subscription {
    struct list_link in_topic;
    struct list_link in_subscriber;
    struct client *client;
    struct topic *topic;
};

/* Found by name, and walked in order of arrival. */
struct name_index {
    struct dict by_name;
    struct linked_list in_order;
};

struct subscriber {
    struct name_index subscriptions[PUBSUB_KINDS];
    size_t count;
    size_t bytes;
};

static struct slice topic_name(const void *entry)
{
    const struct topic *topic = entry;
    return (struct slice){topic->name, topic->len};
}

static struct slice subscription_name(const void *entry)
{
    const struct subscription *subscription = entry;
    return topic_name(subscription->topic);
}

static const struct dict_type topic_type = {.key = topic_name};
static const struct dict_type subscription_type = {.key = subscription_name};

static struct name_index topics[PUBSUB_KINDS] = {
    {.by_name.type = &topic_type}, {.by_name.type = &topic_type}, {.by_name.type = &topic_type}};
static size_t subscriber_total;
static struct buffer encoding;

/* In RESP2 a reply could not be told from a message. */
static enum verdict refuse_while_subscribed(struct call *call)
{
    const struct client *client = call->client;
    if (LIKELY(!(client->flags & CLIENT_SUBSCRIBER)) || client->protocol == RESP3 ||
        call->origin != CALL_DIRECT || (call->command->spec.flags & CMD_WHILE_SUBSCRIBED))
        return VERDICT_RUN;
    reply_error(call,
                "ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are "
                "allowed in this context",
                call->command->spec.name);
    return VERDICT_REFUSED;
}

static struct subscriber *subscriber_open(struct client *client)
{
    if (client->slots[SLOT_PUBSUB])
        return client->slots[SLOT_PUBSUB];
    struct subscriber *subscriber = mem_zalloc(sizeof *subscriber);
    for (size_t kind = 0; kind < PUBSUB_KINDS; kind++)
        subscriber->subscriptions[kind].by_name.type = &subscription_type;
    client->slots[SLOT_PUBSUB] = subscriber;
    client->flags |= CLIENT_SUBSCRIBER;
    if (subscriber_total++ == 0)
        dispatch_set_guard(GUARD_SUBSCRIBED, refuse_while_subscribed);
    return subscriber;
}

static void subscriber_close(struct client *client)
{
    struct subscriber *subscriber = client->slots[SLOT_PUBSUB];
    for (size_t kind = 0; kind < PUBSUB_KINDS; kind++)
        dict_clear(&subscriber->subscriptions[kind].by_name);
    mem_free(subscriber);
    client->slots[SLOT_PUBSUB] = NULL;
    client->flags &= ~(uint32_t)CLIENT_SUBSCRIBER;
    if (--subscriber_total == 0)
        dispatch_set_guard(GUARD_SUBSCRIBED, NULL);
}

static struct topic *topic_open(enum pubsub_kind kind, struct slice name)
{
    struct topic *topic = dict_get(&topics[kind].by_name, name);
    if (topic)
        return topic;
    topic = mem_alloc(sizeof *topic + name.len);
    *topic = (struct topic){.len = name.len};
    slice_copy(topic->name, name);
    dict_add(&topics[kind].by_name, topic);
    list_link_tail(&topics[kind].in_order, &topic->in_all);
    return topic;
}

static void topic_close(enum pubsub_kind kind, struct topic *topic)
{
    dict_delete(&topics[kind].by_name, topic_name(topic));
    list_unlink(&topics[kind].in_order, &topic->in_all);
    mem_free(topic);
    if (topics[kind].in_order.length == 0)
        dict_clear(&topics[kind].by_name);
}

static struct subscription *subscription_find(const struct client *client, enum pubsub_kind kind,
                                              struct slice name)
{
    struct subscriber *subscriber = client->slots[SLOT_PUBSUB];
    return subscriber ? dict_get(&subscriber->subscriptions[kind].by_name, name) : NULL;
}

static size_t subscription_bytes(const struct subscription *subscription)
{
    return mem_size(subscription) + mem_size(subscription->topic);
}

void pubsub_subscribe(struct client *client, enum pubsub_kind kind, struct slice name)
{
    if (subscription_find(client, kind, name))
        return;
    struct subscriber *subscriber = subscriber_open(client);
    struct subscription *subscription = mem_alloc(sizeof *subscription);
    *subscription = (struct subscription){.client = client, .topic = topic_open(kind, name)};
    list_link_tail(&subscription->topic->subscriptions, &subscription->in_topic);
    list_link_tail(&subscriber->subscriptions[kind].in_order, &subscription->in_subscriber);
    dict_add(&subscriber->subscriptions[kind].by_name, subscription);
    subscriber->count++;
    subscriber->bytes += subscription_bytes(subscription);
}

static void subscription_end(struct subscription *subscription, enum pubsub_kind kind)
{
    struct subscriber *subscriber = subscription->client->slots[SLOT_PUBSUB];
    struct topic *topic = subscription->topic;
    subscriber->bytes -= subscription_bytes(subscription);
    dict_delete(&subscriber->subscriptions[kind].by_name, topic_name(topic));
    list_unlink(&subscriber->subscriptions[kind].in_order, &subscription->in_subscriber);
    list_unlink(&topic->subscriptions, &subscription->in_topic);
    if (topic->subscriptions.length == 0)
        topic_close(kind, topic);
    if (--subscriber->count == 0)
        subscriber_close(subscription->client);
    mem_free(subscription);
}

void pubsub_unsubscribe(struct client *client, enum pubsub_kind kind, struct slice name)
{
    struct subscription *subscription = subscription_find(client, kind, name);
    if (subscription)
        subscription_end(subscription, kind);
}

/* Encodes the message once. The protocols differ only in its first byte. */
static size_t deliver(const struct topic *topic, size_t count, const struct slice *words)
{
    resp_write_command(&encoding, count, words);
    LIST_FOR_EACH (link, &topic->subscriptions) {
        struct client *client = CONTAINER_OF(link, struct subscription, in_topic)->client;
        encoding.data[0] = client->protocol == RESP3 ? RESP_PUSH : RESP_ARRAY;
        client_push(client, buffer_slice(&encoding));
    }
    encoding.len = 0;
    if (encoding.capacity > KEPT_ENCODING_BYTES)
        buffer_release(&encoding);
    return topic->subscriptions.length;
}

size_t pubsub_publish(struct slice channel, struct slice message)
{
    const struct topic *topic = dict_get(&topics[PUBSUB_CHANNEL].by_name, channel);
    size_t deliveries = topic ? deliver(topic, ARGV(SLICE("message"), channel, message)) : 0;
    LIST_FOR_EACH (link, &topics[PUBSUB_PATTERN].in_order) {
        const struct topic *pattern = CONTAINER_OF(link, struct topic, in_all);
        if (glob_match(topic_name(pattern), channel))
            deliveries += deliver(pattern, ARGV(SLICE("pmessage"), topic_name(pattern), channel, message));
    }
    return deliveries;
}

size_t pubsub_publish_shard(struct slice channel, struct slice message)
{
    const struct topic *topic = dict_get(&topics[PUBSUB_SHARD].by_name, channel);
    return topic ? deliver(topic, ARGV(SLICE("smessage"), channel, message)) : 0;
}

bool pubsub_has_subscribers(void)
{
    return subscriber_total > 0;
}

bool pubsub_is_subscribed(const struct client *client, enum pubsub_kind kind, struct slice name)
{
    return subscription_find(client, kind, name) != NULL;
}

size_t pubsub_subscription_count(const struct client *client, enum pubsub_kind kind)
{
    const struct subscriber *subscriber = client->slots[SLOT_PUBSUB];
    return subscriber ? subscriber->subscriptions[kind].in_order.length : 0;
}

size_t pubsub_subscriber_count(enum pubsub_kind kind, struct slice name)
{
    const struct topic *topic = dict_get(&topics[kind].by_name, name);
    return topic ? topic->subscriptions.length : 0;
}

size_t pubsub_name_count(enum pubsub_kind kind)
{
    return topics[kind].in_order.length;
}

size_t pubsub_client_memory(const struct client *client)
{
    const struct subscriber *subscriber = client->slots[SLOT_PUBSUB];
    if (!subscriber)
        return 0;
    size_t bytes = mem_size(subscriber) + subscriber->bytes;
    for (size_t kind = 0; kind < PUBSUB_KINDS; kind++)
        bytes += dict_memory(&subscriber->subscriptions[kind].by_name);
    return bytes;
}

void pubsub_visit_subscriptions(const struct client *client, enum pubsub_kind kind, pubsub_visitor *visit,
                                void *context)
{
    const struct subscriber *subscriber = client->slots[SLOT_PUBSUB];
    if (!subscriber)
        return;
    LIST_FOR_EACH (link, &subscriber->subscriptions[kind].in_order)
        visit(context, subscription_name(CONTAINER_OF(link, struct subscription, in_subscriber)));
}

void pubsub_visit_names(enum pubsub_kind kind, pubsub_visitor *visit, void *context)
{
    LIST_FOR_EACH (link, &topics[kind].in_order)
        visit(context, topic_name(CONTAINER_OF(link, struct topic, in_all)));
}

static void unsubscribe_from_all(struct client *client)
{
    for (enum pubsub_kind kind = 0; kind < PUBSUB_KINDS; kind++) {
        const struct subscriber *subscriber = client->slots[SLOT_PUBSUB];
        if (!subscriber)
            return;
        LIST_FOR_EACH (link, &subscriber->subscriptions[kind].in_order)
            subscription_end(CONTAINER_OF(link, struct subscription, in_subscriber), kind);
    }
}

static void write_clients_info(struct buffer *out)
{
    info_count(out, "pubsub_clients", subscriber_total);
}

static void write_stats_info(struct buffer *out)
{
    info_count(out, "pubsub_channels", pubsub_name_count(PUBSUB_CHANNEL));
    info_count(out, "pubsub_patterns", pubsub_name_count(PUBSUB_PATTERN));
    info_count(out, "pubsubshard_channels", pubsub_name_count(PUBSUB_SHARD));
}

static const struct info_part info[] = {{"clients", write_clients_info}, {"stats", write_stats_info}, {0}};

MODULE(pubsub, .daemons = DAEMON_BOTH, .info = info, .client_reset = unsubscribe_from_all)
