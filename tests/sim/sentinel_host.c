/* Drives the real sentinel: its links are wires, and its disk is a buffer that can be slow or fail. */
#include "sim/engine.h"

#include "base/cut.h"
#include "base/mem.h"
#include "base/words.h"
#include "sentinel/directives.h"
#include "sentinel/failover.h"
#include "sentinel/machine.h"
#include "sentinel/node.h"
#include "sentinel/watch.h"

#include <inttypes.h>

enum { TIMER_MACHINE, TIMER_START_SAVE, TIMER_END_SAVE };
enum { SAVE_RETRY_MS = 100, TILT_PERIOD_MS = 1500, FAILOVER_TIMEOUT_MS = 4000 };

struct epochs {
    int64_t current, config, vote;
};

/* Requests that wait behind an answer which is not ready, as they would behind a blocked client. */
struct backlog {
    struct backlog *next;
    struct wire *wire;
    struct buffer packets;
    bool is_answered;
};

struct sentinel_host {
    struct sentinel *machine;
    int64_t timer_at;
    struct epochs seen;
    struct backlog *backlogs;

    struct buffer disk, writing;
    struct epochs on_disk, being_written;
    uint64_t writing_version;
    bool is_saving, disk_fails;
    int64_t disk_latency;
};

struct watch *sentinel_watch_of(const struct host *host)
{
    const struct sentinel_host *self = host->state;
    return self->machine ? self->machine->watches[0] : NULL;
}

static struct address lasting(struct sim *sim, struct address address)
{
    return address.host ? sim_host_at(sim, address)->address : address;
}

static struct epochs epochs_of(const struct host *host)
{
    const struct watch *watch = sentinel_watch_of(host);
    return (struct epochs){watch->sentinel->current_epoch, watch->config_epoch, watch->vote.epoch};
}

static void check_epochs(struct host *host)
{
    struct sentinel_host *self = host->state;
    struct epochs now = epochs_of(host);
    if (now.current < self->seen.current || now.config < self->seen.config || now.vote < self->seen.vote)
        sim_fail(host->sim, "an epoch of %s went back", host->name);
    if (now.config != self->seen.config)
        check_configuration(host, sentinel_watch_of(host));
    self->seen = now;
}

static void respond(struct host *host, struct wire *wire, struct response response)
{
    struct packet packet = {.kind = PACKET_RESPONSE, .response = response};
    sim_send(host, wire, &packet, sizeof packet);
}

static void send_request(struct host *host, struct wire *wire, const struct request *request)
{
    struct packet *packet = network_send(host, wire, sizeof *packet);
    packet->kind = PACKET_REQUEST;
    packet->request = *request;
    packet->request.target = lasting(host->sim, request->target);
    if (request->candidate)
        packet->request.candidate = memcpy(&packet->candidate, request->candidate, sizeof packet->candidate);
    if (request->hello) {
        packet->hello = *request->hello;
        packet->hello.from = host->address;
        packet->hello.group = SIM_GROUP;
        packet->hello.primary = lasting(host->sim, request->hello->primary);
    }
    if (request->kind == REQUEST_BECOME_PRIMARY || request->kind == REQUEST_PROMOTE ||
        request->kind == REQUEST_SWAP || request->kind == REQUEST_FENCE)
        faults_ambush(host);
}

static void give_answer(struct host *host, uint64_t asker, const struct opinion *opinion)
{
    struct sentinel_host *self = host->state;
    struct backlog *backlog = self->backlogs;
    while ((uintptr_t)backlog != asker)
        backlog = backlog->next;
    backlog->is_answered = true;
    if (hex_id_is_set(&opinion->leader)) {
        check_vote(host, opinion->leader_epoch, &opinion->leader);
        faults_ambush(host);
    }
    respond(host, backlog->wire, (struct response){.opinion = *opinion});
}

static void on_event(struct host *host, const struct action *action)
{
    TRACE(host, "%s %s", action->type, action->text);
    if (strcmp(action->type, "+elected-leader") == 0) {
        check_leader(host, action->watch);
        faults_ambush(host);
    } else if (strcmp(action->type, "+promoted-slave") == 0) {
        sim_count("promotions");
    } else if (strcmp(action->type, "-failover-abort-not-elected") == 0) {
        sim_count("elections lost");
    } else if (strcmp(action->type, "+tilt") == 0) {
        sim_count("tilts");
    }
}

static void start_saving(struct host *host, int64_t delay)
{
    struct sentinel_host *self = host->state;
    if (!self->is_saving)
        sim_timer(host, delay, TIMER_START_SAVE);
    self->is_saving = true;
}

static void act(void *context, const struct action *action)
{
    struct host *host = context;
    struct link *link = action->link;
    switch (action->kind) {
    case ACTION_CONNECT:
        link->transport = sim_connect(host, sim_host_at(host->sim, link->address));
        ((struct wire *)link->transport)->tags[0] = link;
        break;
    case ACTION_CLOSE:
        sim_close(host, link->transport);
        break;
    case ACTION_SEND:
        send_request(host, link->transport, action->request);
        break;
    case ACTION_SAVE:
        start_saving(host, 0);
        break;
    case ACTION_ANSWER:
        give_answer(host, action->asker, action->opinion);
        break;
    case ACTION_EVENT:
        on_event(host, action);
        break;
    case ACTION_LOG:
        TRACE(host, "%s", action->text);
        break;
    case ACTION_RELEASE:
    case ACTION_REDIRECT_CLIENTS:
        break;
    }
}

static void serve(struct host *host, struct wire *wire, const struct packet *packet)
{
    struct sentinel_host *self = host->state;
    struct backlog *backlog = wire->tags[1];
    struct response response = {.status = STATUS_OK};
    if (backlog) {
        buffer_append(&backlog->packets, (struct slice){(const char *)packet, sizeof *packet});
        return;
    }
    if (packet->request.kind == REQUEST_OPINION) {
        backlog = mem_alloc(sizeof *backlog);
        *backlog = (struct backlog){.next = self->backlogs, .wire = wire};
        wire->tags[1] = self->backlogs = backlog;
        struct request request = packet->request;
        request.candidate = request.candidate ? &packet->candidate : NULL;
        sentinel_on_question(self->machine, host->sim->now, (uintptr_t)backlog, &request);
        return;
    }
    if (packet->request.kind == REQUEST_HELLO) {
        sentinel_on_hello(self->machine, host->sim->now, &packet->hello, NULL);
    } else if (packet->request.kind == REQUEST_IDENTIFY) {
        response.id = self->machine->id;
    } else if (packet->request.kind == REQUEST_BRAND) {
        response.is_redoubt = true;
    } else if (packet->request.kind == REQUEST_VIEW) {
        response.view = sentinel_view(sentinel_watch_of(host));
        response.view.primary = lasting(host->sim, response.view.primary);
    }
    respond(host, wire, response);
}

static bool serve_one_backlog(struct host *host)
{
    struct backlog **at = &((struct sentinel_host *)host->state)->backlogs;
    while (*at && !(*at)->is_answered)
        at = &(*at)->next;
    struct backlog *backlog = *at;
    if (!backlog)
        return false;
    *at = backlog->next;
    backlog->wire->tags[1] = NULL;
    for (size_t offset = 0; offset < backlog->packets.len; offset += sizeof(struct packet))
        serve(host, backlog->wire, (const void *)(backlog->packets.data + offset));
    buffer_release(&backlog->packets);
    mem_free(backlog);
    return true;
}

static void after_input(struct host *host)
{
    struct sentinel_host *self = host->state;
    while (serve_one_backlog(host))
        continue;
    check_epochs(host);
    int64_t deadline = sentinel_deadline(self->machine);
    if (deadline < self->timer_at) {
        self->timer_at = deadline;
        sim_timer(host, deadline - host->sim->now, TIMER_MACHINE);
    }
}

static void begin_write(struct host *host)
{
    struct sentinel_host *self = host->state;
    self->writing.len = 0;
    directives_write(self->machine, &self->writing);
    self->writing_version = self->machine->state_version;
    self->being_written = epochs_of(host);
    sim_timer(host, sim_random(host->sim, 0, self->disk_latency), TIMER_END_SAVE);
}

static void end_write(struct host *host)
{
    struct sentinel_host *self = host->state;
    bool is_lie = host->sim->engine->disks_lie && host->sim->engine->has_faults;
    if (self->disk_fails) {
        TRACE(host, "fails to save");
        sim_count("failed saves");
    } else if (!is_lie) {
        struct buffer old = self->disk;
        self->disk = self->writing;
        self->writing = old;
        self->on_disk = self->being_written;
    }
    self->is_saving = false;
    if (self->disk_fails || self->writing_version != self->machine->state_version)
        start_saving(host, self->disk_fails ? SAVE_RETRY_MS : 0);
    sentinel_on_saved(self->machine, host->sim->now, self->writing_version, !self->disk_fails);
}

static void on_timer(struct host *host, int tag)
{
    struct sentinel_host *self = host->state;
    if (tag == TIMER_START_SAVE) {
        begin_write(host);
    } else if (tag == TIMER_END_SAVE) {
        end_write(host);
    } else if (host->sim->now >= self->timer_at) {
        self->timer_at = NEVER;
        sentinel_on_timer(self->machine, host->sim->now);
    }
    after_input(host);
}

static void on_connected(struct host *host, struct wire *wire)
{
    sentinel_on_link_up(((struct sentinel_host *)host->state)->machine, host->sim->now, wire->tags[0]);
    after_input(host);
}

static void on_closed(struct host *host, struct wire *wire)
{
    if (wire->ends[0] != host)
        return;
    sentinel_on_link_down(((struct sentinel_host *)host->state)->machine, host->sim->now, wire->tags[0]);
    after_input(host);
}

static void on_received(struct host *host, struct wire *wire, const void *message, size_t size)
{
    (void)size;
    struct sentinel *machine = ((struct sentinel_host *)host->state)->machine;
    const struct packet *packet = message;
    if (packet->kind == PACKET_REQUEST)
        serve(host, wire, packet);
    else if (packet->kind == PACKET_HELLO)
        sentinel_on_hello(machine, host->sim->now, &packet->hello, &wire->ends[1]->address);
    else
        sentinel_on_response(machine, host->sim->now, wire->tags[0], &packet->response);
    after_input(host);
}

static void start(struct host *host, bool without_data)
{
    (void)without_data;
    struct sentinel_host *self = host->state;
    self->machine = sentinel_new(act, host, rng_next(&host->sim->rng));
    self->machine->timing.tilt_period = TILT_PERIOD_MS;
    struct slice rest = buffer_slice(&self->disk);
    for (struct slice line; slice_cut(&rest, '\n', &line);) {
        struct words *words = words_split(line);
        struct error error;
        if (!directive_apply(self->machine, words->count - 1, words->at + 1, &error))
            panic("a saved line cannot be read back: %s", error.text);
        mem_free(words);
    }
    check_restart(host, sentinel_watch_of(host));
    self->seen = self->on_disk;
    self->timer_at = NEVER;
    self->is_saving = false;
    sentinel_start(self->machine, host->sim->now, host->address.port, &host->run_id);
    after_input(host);
}

static void crash(struct host *host)
{
    struct sentinel_host *self = host->state;
    for (struct backlog *backlog = self->backlogs, *next; backlog; backlog = next) {
        next = backlog->next;
        buffer_release(&backlog->packets);
        mem_free(backlog);
    }
    self->backlogs = NULL;
    if (self->machine)
        sentinel_free(self->machine);
    self->machine = NULL;
}

static void release(struct host *host)
{
    struct sentinel_host *self = host->state;
    crash(host);
    buffer_release(&self->disk);
    buffer_release(&self->writing);
    mem_free(self);
}

static const struct model model = {.start = start,
                                   .crash = crash,
                                   .release = release,
                                   .timer = on_timer,
                                   .connected = on_connected,
                                   .received = on_received,
                                   .closed = on_closed};

static void write_config(struct host *host, bool knows_members)
{
    const struct sim *sim = host->sim;
    struct buffer *disk = &((struct sentinel_host *)host->state)->disk;
    buffer_printf(disk,
                  "sentinel myid %s\nsentinel monitor " SIM_GROUP " %s %u %" PRId64 "\n"
                  "sentinel down-after-milliseconds " SIM_GROUP " %" PRId64 "\n"
                  "sentinel failover-timeout " SIM_GROUP " %d\n",
                  host->sentinel_id.text, ADDRESS_FORMAT(sim->nodes[0]->address), sim->engine->quorum,
                  sim->down_after, FAILOVER_TIMEOUT_MS);
    for (size_t i = 0; i < sim->sentinel_count && knows_members; i++)
        buffer_printf(disk, "sentinel known-sentinel " SIM_GROUP " %s %u %s\n",
                      ADDRESS_FORMAT(sim->sentinels[i]->address), sim->sentinels[i]->sentinel_id.text);
}

void sentinels_add(struct sim *sim, size_t count, bool know_each_other)
{
    for (size_t i = 0; i < count; i++) {
        struct host *host =
            sim_add_host(sim, HOST_SENTINEL, &model, mem_zalloc(sizeof(struct sentinel_host)));
        host->sentinel_id = sim_random_id(sim);
        sentinel_set_disk(host, false, HEALTHY_DISK_MS);
    }
    for (size_t i = 0; i < count; i++)
        write_config(sim->sentinels[i], know_each_other);
}

bool sentinel_has_saved(const struct host *host)
{
    return !((const struct sentinel_host *)host->state)->is_saving;
}

void sentinel_set_disk(struct host *host, bool fails, int64_t latency)
{
    struct sentinel_host *self = host->state;
    self->disk_fails = fails;
    self->disk_latency = latency;
}

struct host *sim_primary_named_by(const struct host *sentinel)
{
    const struct watch *watch = sentinel_watch_of(sentinel);
    return watch ? sim_host_at(sentinel->sim, watch->primary->member.link->address) : NULL;
}

void sim_forget_node(struct host *node)
{
    struct sim *sim = node->sim;
    for (size_t i = 0; i < sim->sentinel_count; i++) {
        struct host *host = sim->sentinels[i];
        struct watch *watch = host->is_paused ? NULL : sentinel_watch_of(host);
        struct node *known = watch ? node_find(watch, node->address) : NULL;
        if (!known || known == watch->primary)
            continue;
        TRACE(host, "forgets %s", node->name);
        sentinel_begin_input(watch->sentinel, sim->now);
        watch_remove_node(known);
        sentinel_end_input(watch->sentinel, watch);
        after_input(host);
    }
}

bool sim_request_failover(struct host *sentinel, const struct host *target, bool force)
{
    struct watch *watch = sentinel->is_paused ? NULL : sentinel_watch_of(sentinel);
    if (!watch)
        return false;
    struct error error;
    sentinel_begin_input(watch->sentinel, sentinel->sim->now);
    bool is_accepted =
        failover_request(watch, target ? node_find(watch, target->address) : NULL, force, &error);
    if (!is_accepted)
        TRACE(sentinel, "refuses SENTINEL FAILOVER: %s", error.text);
    sentinel_end_input(watch->sentinel, watch);
    after_input(sentinel);
    return is_accepted;
}
