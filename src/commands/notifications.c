/* Keyspace notifications: the feed's events, published as `notify-keyspace-events` selects. */
#include "config/option.h"
#include "service/module.h"
#include "service/pubsub.h"
#include "store/db.h"

enum {
    /* Accepted, although there are no modules to raise it. */
    EVENT_MODULE = 1 << 16,
    TO_KEYSPACE = 1 << 17,
    TO_KEYEVENT = 1 << 18,
    CLASS_A = EVENT_GENERIC | EVENT_STRING | EVENT_LIST | EVENT_SET | EVENT_HASH | EVENT_ZSET |
              EVENT_EXPIRED | EVENT_EVICTED | EVENT_STREAM | EVENT_MODULE,
    KEPT_CHANNEL_CAPACITY = 4096,
};

/* In the order that CONFIG GET writes them. */
static const struct {
    char letter;
    unsigned flags;
} letters[] = {
    {'A', CLASS_A},       {'g', EVENT_GENERIC}, {'$', EVENT_STRING}, {'l', EVENT_LIST},
    {'s', EVENT_SET},     {'h', EVENT_HASH},    {'z', EVENT_ZSET},   {'x', EVENT_EXPIRED},
    {'e', EVENT_EVICTED}, {'t', EVENT_STREAM},  {'d', EVENT_MODULE}, {'n', EVENT_NEW},
    {'K', TO_KEYSPACE},   {'E', TO_KEYEVENT},   {'m', EVENT_MISS},
};

static unsigned selected;

static void publish(struct slice prefix, const struct db *db, struct slice subject, struct slice message)
{
    static struct buffer channel;
    channel.len = 0;
    buffer_append(&channel, prefix);
    buffer_append(&channel, NUMBER_SLICE(db->index));
    buffer_append(&channel, SLICE("__:"));
    buffer_append(&channel, subject);
    pubsub_publish(buffer_slice(&channel), message);
    if (channel.capacity > KEPT_CHANNEL_CAPACITY)
        buffer_release(&channel);
}

static void on_key_event(const struct key_event *event)
{
    if (!event->name || !(selected & event->kind) || !pubsub_has_subscribers())
        return;
    if (selected & TO_KEYSPACE)
        publish(SLICE("__keyspace@"), event->db, event->key, slice_of(event->name));
    if (selected & TO_KEYEVENT)
        publish(SLICE("__keyevent@"), event->db, slice_of(event->name), event->key);
}

static unsigned flags_of_letter(char letter)
{
    for (size_t i = 0; i < COUNT_OF(letters); i++)
        if (letters[i].letter == letter)
            return letters[i].flags;
    return 0;
}

static bool parse_selection(const struct option_input *input, struct error *error)
{
    static const struct feed_listener listener = {.key_event = on_key_event};
    unsigned flags = 0;
    for (size_t i = 0; i < input->words[0].len; i++) {
        unsigned named = flags_of_letter(input->words[0].data[i]);
        if (!named)
            return error_set(error, "Invalid event class character. Use 'Ag$lshzxeKEtmdn'.");
        flags |= named;
    }
    selected = flags;
    feed_listen(&listener, selected & (TO_KEYSPACE | TO_KEYEVENT));
    return true;
}

static void format_selection(struct buffer *out)
{
    unsigned unwritten = selected;
    for (size_t i = 0; i < COUNT_OF(letters); i++) {
        if ((unwritten & letters[i].flags) == letters[i].flags) {
            buffer_append_byte(out, letters[i].letter);
            unwritten &= ~letters[i].flags;
        }
    }
}

static const struct option options[] = {
    {"notify-keyspace-events", NULL, OPTION_CUSTOM, .initial = "", .parse = parse_selection,
     .format = format_selection,
     .help = "The changes to publish: K (by key), E (by event) or both, with classes from g$lshzxet (all of "
             "them: A), m (misses) and n (new keys)."},
    {0},
};

MODULE(notifications, .daemons = DAEMON_SERVER, .options = options)
