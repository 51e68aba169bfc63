/* Virtual time, and the life of hosts. */
#include "sim/engine.h"

#include "base/mem.h"

#include <inttypes.h>
#include <stdio.h>

struct event *event_new(enum event_kind kind, struct host *host, size_t size)
{
    struct event *event = mem_alloc(sizeof *event + size);
    *event = (struct event){.kind = kind, .host = host, .life = host ? host->life : 0, .size = size};
    return event;
}

void event_schedule(struct sim *sim, struct event *event, int64_t at)
{
    struct engine *engine = sim->engine;
    event->at = MAX(at, sim->now);
    event->next = NULL;
    size_t slot = (size_t)event->at % WHEEL_SLOTS;
    *(engine->first[slot] ? &engine->last[slot]->next : &engine->first[slot]) = event;
    engine->last[slot] = event;
}

void event_free_all(struct event *event)
{
    while (event) {
        struct event *next = event->next;
        mem_free(event);
        event = next;
    }
}

void sim_call_later(struct sim *sim, int64_t delay, void (*call)(struct sim *, struct host *),
                    struct host *host)
{
    struct event *event = event_new(EVENT_CALL, host, 0);
    event->call = call;
    event_schedule(sim, event, sim->now + delay);
}

void sim_timer(struct host *host, int64_t delay, int tag)
{
    struct event *event = event_new(EVENT_TIMER, host, 0);
    event->tag = tag;
    event_schedule(host->sim, event, host->sim->now + delay);
}

void event_hand_to_host(struct event *event)
{
    struct host *host = event->host;
    if (host->is_paused) {
        event->next = NULL;
        *(host->held ? &host->last_held->next : &host->held) = event;
        host->last_held = event;
    } else if (event->kind != EVENT_TIMER) {
        network_deliver(event);
    } else {
        if (host->is_up && event->life == host->life)
            host->model->timer(host, event->tag);
        mem_free(event);
    }
}

static void run_event(struct sim *sim, struct event *event)
{
    if (event->kind == EVENT_CALL) {
        event->call(sim, event->host);
        mem_free(event);
    } else if (event->kind == EVENT_DIAL) {
        network_dial(event);
    } else if (event->kind == EVENT_TIMER || network_passes(event)) {
        event_hand_to_host(event);
    }
}

static void run_this_millisecond(struct sim *sim)
{
    struct engine *engine = sim->engine;
    size_t slot = (size_t)sim->now % WHEEL_SLOTS;
    struct event *later = NULL;
    struct event *last_later = NULL;
    for (size_t count = 0; engine->first[slot] && !sim->failure[0]; count++) {
        struct event *event = engine->first[slot];
        engine->first[slot] = event->next;
        if (event->at > sim->now) {
            *(later ? &last_later->next : &later) = event;
            last_later = event;
        } else {
            run_event(sim, event);
        }
        if (count > 100000)
            sim_fail(sim, "time stands still");
    }
    if (later) {
        last_later->next = engine->first[slot];
        if (!engine->first[slot])
            engine->last[slot] = last_later;
        engine->first[slot] = later;
    }
}

void sim_run_for(struct sim *sim, int64_t duration)
{
    for (int64_t end = sim->now + duration; sim->now < end && !sim->failure[0]; sim->now++)
        if (sim->engine->first[(size_t)sim->now % WHEEL_SLOTS])
            run_this_millisecond(sim);
}

struct hex_id sim_random_id(struct sim *sim)
{
    struct hex_id id = {0};
    uint64_t bits = 0;
    for (size_t i = 0; i < HEX_ID_LEN; i++, bits >>= 4) {
        if (i % 16 == 0)
            bits = rng_next(&sim->rng);
        id.text[i] = "0123456789abcdef"[bits & 15];
    }
    return id;
}

struct host *sim_add_host(struct sim *sim, enum host_kind kind, const struct model *model, void *state)
{
    ASSERT(sim->host_count < SIM_MAX_HOSTS);
    unsigned number = 0;
    for (size_t i = 0; i < sim->host_count; i++)
        number += sim->hosts[i].kind == kind;
    struct host *host = &sim->hosts[sim->host_count];
    *host =
        (struct host){.sim = sim, .kind = kind, .index = sim->host_count++, .model = model, .state = state};
    (void)snprintf(host->name, sizeof host->name, "%c%u", "nsc"[kind], number % 100);
    (void)snprintf(host->ip, sizeof host->ip, "10.0.%u.%u", (unsigned)kind % 10, number % 100);
    host->address = (struct address){host->ip, (uint16_t)((kind + 1) * 1000 + number)};
    if (kind == HOST_NODE) {
        ASSERT(sim->node_count < SIM_MAX_NODES);
        sim->nodes[sim->node_count++] = host;
    } else if (kind == HOST_SENTINEL) {
        sim->sentinels[sim->sentinel_count++] = host;
    }
    return host;
}

struct host *sim_host_at(struct sim *sim, struct address address)
{
    for (size_t i = 0; i < sim->host_count; i++)
        if (sim->hosts[i].address.port == address.port)
            return &sim->hosts[i];
    return NULL;
}

void sim_start(struct host *host, bool without_data)
{
    ASSERT(!host->is_up);
    TRACE(host, "starts%s", without_data ? " without its data" : "");
    host->is_up = true;
    host->is_retired = false;
    host->run_id = sim_random_id(host->sim);
    host->started_at = host->sim->now;
    host->is_reachable = true;
    network_retransmit(host->sim);
    host->model->start(host, without_data);
}

void sim_crash(struct host *host, bool is_power_cut)
{
    if (!host->is_up)
        return;
    TRACE(host, "%s", is_power_cut ? "loses power" : "is killed");
    host->is_up = false;
    host->is_paused = false;
    host->is_reachable = !is_power_cut;
    host->life++;
    event_free_all(host->held);
    host->held = NULL;
    network_drop_host(host, is_power_cut);
    if (host->model->crash)
        host->model->crash(host);
}

void sim_pause(struct host *host)
{
    if (!host->is_up)
        return;
    TRACE(host, "is paused");
    host->is_paused = true;
}

void sim_resume(struct host *host)
{
    if (!host->is_paused)
        return;
    TRACE(host, "resumes");
    host->is_paused = false;
    while (host->held) {
        struct event *event = host->held;
        host->held = event->next;
        event_hand_to_host(event);
    }
}

void sim_print(const struct sim *sim, const char *who, const char *format, ...)
{
    printf("%3" PRId64 ".%03" PRId64 " %-3s ", sim->now / 1000, sim->now % 1000, who);
    va_list arguments;
    va_start(arguments, format);
    (void)vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

void sim_fail(struct sim *sim, const char *format, ...)
{
    if (sim->failure[0])
        return;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sim->failure, sizeof sim->failure, format, arguments);
    va_end(arguments);
    if (sim->is_tracing)
        sim_print(sim, "!!!", "%s", sim->failure);
}
