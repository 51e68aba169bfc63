#include "sentinel/ballot.h"

#include "base/clock.h"
#include "base/mem.h"
#include "sentinel/machine.h"
#include "service/output.h"

struct gap {
    struct list_link link;
    uint64_t asker;
    struct client *client;
    /* In the client's output. */
    uint64_t position;
};

/* Oldest first. */
static struct linked_list gaps;

static void hold_from_first_gap(struct client *client)
{
    uint64_t first = OUTPUT_UNLIMITED;
    LIST_FOR_EACH (link, &gaps) {
        const struct gap *gap = CONTAINER_OF(link, struct gap, link);
        if (gap->client == client) {
            first = gap->position;
            break;
        }
    }
    client_hold_output_from(client, first);
}

void ballot_ask(struct sentinel *sentinel, struct client *client, const struct request *request)
{
    static uint64_t last_asker;
    last_asker++;
    if (!(client->flags & CLIENT_DROPS_REPLY)) {
        struct gap *gap = mem_alloc(sizeof *gap);
        *gap =
            (struct gap){.asker = last_asker, .client = client, .position = client_output_position(client)};
        list_link_tail(&gaps, &gap->link);
        hold_from_first_gap(client);
    }
    sentinel_on_question(sentinel, clock_monotonic_ms(), last_asker, request);
}

static void fill(struct gap *gap, const struct opinion *opinion)
{
    struct client *client = gap->client;
    struct buffer reply = {0};
    resp_write_header(&reply, '*', 3);
    resp_write_integer(&reply, opinion->primary_is_down);
    resp_write_bulk(&reply, slice_of(hex_id_is_set(&opinion->leader) ? opinion->leader.text : "*"));
    resp_write_integer(&reply, opinion->leader_epoch);
    size_t bytes_behind = (size_t)(client_output_position(client) - gap->position);
    buffer_insert(&client->output, client->output.len - bytes_behind, buffer_slice(&reply));

    for (struct list_link *link = gap->link.next; link; link = link->next) {
        struct gap *later = CONTAINER_OF(link, struct gap, link);
        if (later->client == client)
            later->position += reply.len;
    }
    buffer_release(&reply);
    list_unlink(&gaps, &gap->link);
    mem_free(gap);
    hold_from_first_gap(client);
    client_schedule_flush(client);
}

void ballot_answer(uint64_t asker, const struct opinion *opinion)
{
    LIST_FOR_EACH (link, &gaps) {
        struct gap *gap = CONTAINER_OF(link, struct gap, link);
        if (gap->asker == asker && !(gap->client->flags & CLIENT_CLOSING)) {
            fill(gap, opinion);
            return;
        }
    }
}

void ballot_forget_client(struct client *client)
{
    LIST_FOR_EACH (link, &gaps) {
        struct gap *gap = CONTAINER_OF(link, struct gap, link);
        if (gap->client == client) {
            list_unlink(&gaps, link);
            mem_free(gap);
        }
    }
}
