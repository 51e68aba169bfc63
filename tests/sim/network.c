/* Connections with delay, loss and partitions. */
#include "sim/engine.h"

#include "base/mem.h"

/* The daemon starts a new attempt to connect this often, and TCP repeats a lost packet after as long. */
enum { REDIAL_MS = 150, RETRANSMIT_MS = 200 };

static bool is_blocked(const struct host *from, const struct host *to)
{
    return from->sim->engine->cuts[from->index][to->index] || !to->is_reachable;
}

bool sim_can_talk(const struct host *a, const struct host *b)
{
    return a->is_up && b->is_up && !a->is_paused && !b->is_paused && !is_blocked(a, b) && !is_blocked(b, a);
}

static int64_t delay(struct sim *sim)
{
    const struct engine *engine = sim->engine;
    int64_t time = sim_random(sim, 0, engine->latency);
    while (engine->loss_percent && sim_chance(sim, engine->loss_percent))
        time += RETRANSMIT_MS;
    return time;
}

static struct event *transmit(struct wire *wire, int side, enum event_kind kind, size_t size)
{
    struct sim *sim = wire->ends[0]->sim;
    struct event *event = event_new(kind, wire->ends[side], size);
    event->wire = wire;
    event->side = side;
    int64_t arrival = sim->now + delay(sim);
    wire->last_arrival[side] = MAX(wire->last_arrival[side], arrival);
    event_schedule(sim, event, wire->last_arrival[side]);
    return event;
}

static void open_end(struct wire *wire, int side)
{
    wire->is_open[side] = true;
    wire->next_of[side] = wire->ends[side]->wires;
    wire->ends[side]->wires = wire;
}

static void close_end(struct wire *wire, int side)
{
    struct host *host = wire->ends[side];
    struct wire **at = &host->wires;
    while (*at != wire)
        at = &(*at)->next_of[wire_side(*at, host)];
    *at = wire->next_of[side];
    wire->is_open[side] = false;
}

struct wire *sim_connect(struct host *from, struct host *to)
{
    ASSERT(from != to);
    struct sim *sim = from->sim;
    struct wire *wire = mem_alloc(sizeof *wire);
    *wire = (struct wire){
        .ends = {from, to}, .is_from_sentinel = from->kind == HOST_SENTINEL, .next = sim->engine->wires};
    sim->engine->wires = wire;
    open_end(wire, 0);
    struct event *event = event_new(EVENT_DIAL, from, 0);
    event->wire = wire;
    int64_t time = delay(sim);
    event_schedule(sim, event, sim->now + time);
    return wire;
}

void network_dial(struct event *event)
{
    struct wire *wire = event->wire;
    struct host *to = wire->ends[1];
    if (wire->is_open[0] && (is_blocked(wire->ends[0], to) || is_blocked(to, wire->ends[0]))) {
        event_schedule(to->sim, event, to->sim->now + REDIAL_MS);
        return;
    }
    mem_free(event);
    if (!wire->is_open[0])
        return;
    if (to->is_up)
        open_end(wire, 1);
    transmit(wire, 0, to->is_up ? EVENT_CONNECTED : EVENT_CLOSED, 0);
}

void *network_send(struct host *from, struct wire *wire, size_t size)
{
    return transmit(wire, !wire_side(wire, from), EVENT_MESSAGE, size)->message;
}

void sim_send(struct host *from, struct wire *wire, const void *message, size_t size)
{
    if (wire->is_open[wire_side(wire, from)])
        memcpy(network_send(from, wire, size), message, size);
}

void sim_close(struct host *host, struct wire *wire)
{
    int side = wire_side(wire, host);
    if (!wire->is_open[side])
        return;
    close_end(wire, side);
    if (wire->is_open[!side])
        transmit(wire, !side, EVENT_CLOSED, 0);
}

void network_reset(struct wire *wire)
{
    transmit(wire, 0, EVENT_CLOSED, 0);
    transmit(wire, 1, EVENT_CLOSED, 0);
}

void network_drop_host(struct host *host, bool silently)
{
    while (host->wires) {
        if (silently)
            close_end(host->wires, wire_side(host->wires, host));
        else
            sim_close(host, host->wires);
    }
}

bool network_passes(struct event *event)
{
    struct wire *wire = event->wire;
    int side = event->side;
    if (!wire->parked[side] && !is_blocked(wire->ends[!side], wire->ends[side]))
        return true;
    event->next = NULL;
    *(wire->parked[side] ? &wire->last_parked[side]->next : &wire->parked[side]) = event;
    wire->last_parked[side] = event;
    return false;
}

void network_deliver(struct event *event)
{
    struct wire *wire = event->wire;
    struct host *host = event->host;
    const struct model *model = host->model;
    bool is_at_node_port = wire->is_from_sentinel && host->kind == HOST_NODE;
    if (!wire->is_open[event->side]) {
        if (event->kind == EVENT_MESSAGE && wire->is_open[!event->side])
            transmit(wire, !event->side, EVENT_CLOSED, 0);
    } else if (event->kind == EVENT_CLOSED) {
        close_end(wire, event->side);
        if (model->closed && !is_at_node_port)
            model->closed(host, wire);
    } else if (event->kind == EVENT_CONNECTED) {
        if (model->connected)
            model->connected(host, wire);
    } else if (is_at_node_port) {
        node_port_receive(host, wire, (const void *)event->message);
    } else if (model->received) {
        model->received(host, wire, event->message, event->size);
    }
    mem_free(event);
}

/* Packets that were sent later and are still on their way join the queue until it has been delivered. */
static void unpark(struct sim *sim, struct host *host)
{
    (void)host;
    for (struct wire *wire = sim->engine->wires; wire; wire = wire->next) {
        for (int side = 0; side < 2; side++) {
            while (wire->parked[side] && !is_blocked(wire->ends[!side], wire->ends[side])) {
                struct event *event = wire->parked[side];
                wire->parked[side] = event->next;
                event_hand_to_host(event);
            }
        }
    }
}

void network_retransmit(struct sim *sim)
{
    if (sim->engine->wires)
        sim_call_later(sim, sim_random(sim, 0, RETRANSMIT_MS), unpark, NULL);
}

void network_release(struct sim *sim)
{
    for (struct wire *wire = sim->engine->wires, *next; wire; wire = next) {
        next = wire->next;
        event_free_all(wire->parked[0]);
        event_free_all(wire->parked[1]);
        mem_free(wire);
    }
}
