/* A client that writes and reads without waiting for replies. It asks a sentinel only when its connection
 * fails or refuses it, so it stays with a deposed primary for as long as that lets it. */
#include "base/mem.h"
#include "sim/redoubt.h"

enum { PATIENCE_MS = 2500 };

struct writer {
    struct wire *wire;
    bool is_connected;
    int64_t heard_at;
};

static void hang_up(struct host *host, struct wire *wire)
{
    struct writer *writer = host->state;
    sim_close(host, wire);
    writer->wire = NULL;
    writer->is_connected = false;
}

static void on_timer(struct host *host, int tag)
{
    struct writer *writer = host->state;
    struct sim *sim = host->sim;
    sim_timer(host, sim_random(sim, 1, sim_chance(sim, 50) && !sim->is_calm ? 10 : 150), tag);
    if (writer->wire && sim->now - writer->heard_at > PATIENCE_MS)
        hang_up(host, writer->wire);
    if (writer->is_connected) {
        send_message(host, writer->wire,
                     (struct message){.kind = sim_chance(sim, 75) ? MESSAGE_WRITE : MESSAGE_READ});
    } else if (!writer->wire) {
        struct host *primary =
            sim_primary_named_by(sim->sentinels[rng_below(&sim->rng, sim->sentinel_count)]);
        writer->wire = primary ? sim_connect(host, primary) : NULL;
        writer->heard_at = sim->now;
    }
}

static void on_connected(struct host *host, struct wire *wire)
{
    (void)wire;
    ((struct writer *)host->state)->is_connected = true;
}

static void on_received(struct host *host, struct wire *wire, const void *bytes, size_t size)
{
    (void)size;
    ((struct writer *)host->state)->heard_at = host->sim->now;
    if (((const struct message *)bytes)->kind == MESSAGE_REFUSED)
        hang_up(host, wire);
}

static void start(struct host *host, bool without_data)
{
    (void)without_data;
    host->state = mem_zalloc(sizeof(struct writer));
    sim_timer(host, 1, TIMER_TICK);
}

static void release(struct host *host)
{
    mem_free(host->state);
}

const struct model redoubt_client_model = {.start = start,
                                           .release = release,
                                           .timer = on_timer,
                                           .connected = on_connected,
                                           .received = on_received,
                                           .closed = hang_up};
