/* Subscriptions, and the delivery of messages. A client with any subscription has CLIENT_SUBSCRIBER. */
#pragma once

#include "service/client.h"

/* Each kind has its own names: a shard channel is unrelated to the channel of the same name. */
enum pubsub_kind { PUBSUB_CHANNEL, PUBSUB_PATTERN, PUBSUB_SHARD, PUBSUB_KINDS };

/* Sends to the channel's subscribers and to those of each matching pattern, on this node only.
 * Returns the number of deliveries. */
size_t pubsub_publish(struct slice channel, struct slice message);
size_t pubsub_publish_shard(struct slice channel, struct slice message);
/* Lets a publisher skip building a message that nobody could receive. */
bool pubsub_has_subscribers(void);

/* These do nothing when the subscription already exists, or does not. They write no reply. */
void pubsub_subscribe(struct client *client, enum pubsub_kind kind, struct slice name);
void pubsub_unsubscribe(struct client *client, enum pubsub_kind kind, struct slice name);

bool pubsub_is_subscribed(const struct client *client, enum pubsub_kind kind, struct slice name);
size_t pubsub_subscription_count(const struct client *client, enum pubsub_kind kind);
size_t pubsub_subscriber_count(enum pubsub_kind kind, struct slice name);
/* How many names have a subscriber. */
size_t pubsub_name_count(enum pubsub_kind kind);
/* The bytes that the client's subscriptions take, with their names. */
size_t pubsub_client_memory(const struct client *client);

/* A visitor may end the subscription that it is shown, after which the name is gone, and no other. */
typedef void pubsub_visitor(void *context, struct slice name);
/* Oldest first. */
void pubsub_visit_subscriptions(const struct client *client, enum pubsub_kind kind, pubsub_visitor *visit,
                                void *context);
void pubsub_visit_names(enum pubsub_kind kind, pubsub_visitor *visit, void *context);
