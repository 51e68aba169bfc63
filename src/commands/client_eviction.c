/* `maxmemory-clients`: closes the clients that hold the most, when together they hold too much. */
#include "base/log.h"
#include "base/mem.h"
#include "commands/maxmemory.h"
#include "config/option.h"
#include "service/client_list.h"
#include "service/info.h"
#include "service/module.h"

#include <inttypes.h>
#include <stdlib.h>

/* Counting visits every client, so between ticks it waits until memory has grown by this share of the limit.
 */
enum { RECOUNT_SHARE = 16, SMALLEST_LIMIT = 128 * 1024 };

struct holder {
    struct client *client;
    size_t memory;
};

static int64_t setting;
static bool is_percentage;
static size_t least_used_since_count;
static uint64_t evicted;

static size_t limit(void)
{
    size_t bytes = is_percentage ? maxmemory_limit() / 100 * (size_t)setting : (size_t)setting;
    return bytes ? MAX(bytes, (size_t)SMALLEST_LIMIT) : 0;
}

static int largest_first(const void *left, const void *right)
{
    const struct holder *a = left, *b = right;
    return (a->memory < b->memory) - (a->memory > b->memory);
}

static void enforce(void)
{
    if (!limit())
        return;
    struct holder *holders = mem_alloc(clients_all()->length * sizeof *holders);
    size_t count = 0, total = 0;
    LIST_FOR_EACH (link, clients_all()) {
        struct client *client = CONTAINER_OF(link, struct client, in_all);
        if (client->flags & (CLIENT_CLOSING | CLIENT_PRIMARY | CLIENT_REPLICA))
            continue;
        holders[count] = (struct holder){client, client_facts_of(client).memory};
        total += holders[count].memory;
        count += !(client->flags & CLIENT_NO_EVICT);
    }
    if (total > limit())
        qsort(holders, count, sizeof *holders, largest_first);
    for (const struct holder *each = holders; each < holders + count && total > limit(); each++) {
        log_notice("Evicting client: id=%" PRIu64 " addr=%s tot-mem=%zu", each->client->id,
                   client_address(each->client).text, each->memory);
        client_close(each->client);
        total -= each->memory;
        evicted++;
    }
    mem_free(holders);
    least_used_since_count = mem_used();
}

static void enforce_after_growth(void)
{
    if (!setting)
        return;
    least_used_since_count = MIN(least_used_since_count, mem_used());
    if (mem_used() - least_used_since_count > limit() / RECOUNT_SHARE)
        enforce();
}

static bool parse_limit(const struct option_input *input, struct error *error)
{
    struct slice text = input->words[0];
    bool percentage = text.len && text.data[text.len - 1] == '%';
    int64_t value;
    if (percentage ? !number_parse_int64((struct slice){text.data, text.len - 1}, &value) || value < 0
                   : !option_parse_memory(text, &value))
        return error_set(error, "argument must be a memory or percent value");
    if (percentage && value > 100)
        return error_set(error, "percentage argument must be less or equal to 100");
    setting = value;
    is_percentage = percentage;
    return true;
}

static void format_limit(struct buffer *out)
{
    buffer_printf(out, "%" PRId64 "%s", setting, is_percentage ? "%" : "");
}

static void write_info(struct buffer *out)
{
    info_count(out, "evicted_clients", evicted);
}

static void reset_stats(void)
{
    evicted = 0;
}

static const struct info_part info[] = {{"stats", write_info}, {0}};

static const struct option options[] = {
    {"maxmemory-clients", .kind = OPTION_CUSTOM, .parse = parse_limit, .format = format_limit, .initial = "0",
     .help = "The memory that all clients may hold together, in bytes or as a percentage of maxmemory; 0 "
             "means no limit."},
    {0},
};

MODULE(client_eviction, .daemons = DAEMON_SERVER, .options = options, .info = info, .tick = enforce,
       .before_replies = enforce_after_growth, .reset_stats = reset_stats)
