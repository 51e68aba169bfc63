#include "sentinel/hello_feed.h"

#include "base/clock.h"
#include "base/mem.h"
#include "resp/reply_parser.h"
#include "resp/writer.h"
#include "sentinel/machine.h"
#include "sentinel/outbound.h"
#include "sentinel/wire.h"
#include "service/service.h"

#include <stdio.h>

enum {
    RETRY_MS = 100,
    /* Our own hellos come back on the channel, so silence means a dead connection. */
    SILENCE_IN_PUBLISH_PERIODS = 3,
};

struct hello_feed {
    struct sentinel *sentinel;
    /* The address and the commands that subscribe, which start at `commands_start`. */
    struct buffer key;
    size_t commands_start;
    struct address address;
    size_t users;
    struct outbound *outbound;
    struct timer timer;
    bool has_heard;
};

static struct slice key_of(const void *entry)
{
    return buffer_slice(&((const struct hello_feed *)entry)->key);
}

static const struct dict_type feed_type = {.key = key_of};
static struct dict feeds = {.type = &feed_type};

static void on_opened(void *owner)
{
    struct hello_feed *feed = owner;
    buffer_append(outbound_output(feed->outbound),
                  slice_skip(buffer_slice(&feed->key), feed->commands_start));
}

static void on_replied(void *owner, struct slice reply)
{
    static struct wire_storage storage;
    struct hello_feed *feed = owner;
    struct reply_token tokens[4];
    for (size_t i = 0; i < COUNT_OF(tokens); i++)
        if (!reply_next(&reply, &tokens[i]) || tokens[i].type != (i ? REPLY_TYPE_BULK : REPLY_TYPE_ARRAY))
            return;
    feed->has_heard = true;
    struct hello hello;
    /* The feed may be gone before the machine is done with its address. */
    char via[IP_TEXT_SIZE];
    (void)snprintf(via, sizeof via, "%s", feed->address.host);
    if (slice_is(tokens[1].text, "message") && wire_read_hello(tokens[3].text, &hello, &storage))
        sentinel_on_hello(feed->sentinel, clock_monotonic_ms(), &hello,
                          &(struct address){via, feed->address.port});
}

static void on_failed(void *owner, const char *problem)
{
    (void)problem;
    struct hello_feed *feed = owner;
    feed->outbound = NULL;
    feed->has_heard = false;
    timer_start(service_loop(), &feed->timer, RETRY_MS);
}

static void keep_alive(void *context)
{
    static const struct outbound_handlers handlers = {on_opened, on_replied, on_failed};
    struct hello_feed *feed = context;
    if (!feed->has_heard) {
        outbound_close(feed->outbound);
        feed->outbound = outbound_open(feed->address.host, feed->address.port, &handlers, feed);
    }
    feed->has_heard = false;
    int64_t silence = SILENCE_IN_PUBLISH_PERIODS * feed->sentinel->timing.publish_period;
    timer_start(service_loop(), &feed->timer, MAX(silence, 1000));
}

struct hello_feed *hello_feed_join(struct sentinel *sentinel, struct address address,
                                   const struct login *login)
{
    struct buffer key = {0};
    buffer_printf(&key, "%s %u ", ADDRESS_FORMAT(address));
    size_t commands_start = key.len;
    login_write_auth(&key, login);
    login_write_name(&key, login, "pubsub");
    resp_write_command(&key, ARGV(login_command_name(login, "SUBSCRIBE"), SLICE(HELLO_CHANNEL)));

    struct hello_feed *feed = dict_get(&feeds, buffer_slice(&key));
    if (feed) {
        buffer_release(&key);
    } else {
        feed = mem_alloc(sizeof *feed);
        *feed = (struct hello_feed){.sentinel = sentinel,
                                    .key = key,
                                    .commands_start = commands_start,
                                    .address = {mem_copy_text(slice_of(address.host)), address.port},
                                    .timer = {.fire = keep_alive, .context = feed}};
        dict_add(&feeds, feed);
        keep_alive(feed);
    }
    feed->users++;
    return feed;
}

void hello_feed_leave(struct hello_feed *feed)
{
    if (!feed || --feed->users > 0)
        return;
    dict_delete(&feeds, buffer_slice(&feed->key));
    outbound_close(feed->outbound);
    timer_stop(service_loop(), &feed->timer);
    buffer_release(&feed->key);
    mem_free((char *)feed->address.host);
    mem_free(feed);
}
