/* A data node's end of a sentinel's connection. */
#include "sim/engine.h"

static void trace_order(struct host *node, const struct wire *wire, const struct request *request,
                        enum reply_status status)
{
    static const char *const names[] = {
        [REQUEST_KILL_SCRIPT] = "SCRIPT KILL",
        [REQUEST_BECOME_PRIMARY] = "REPLICAOF NO ONE",
        [REQUEST_BECOME_REPLICA] = "REPLICAOF",
        [REQUEST_SWAP] = "FAILOVER TO",
        [REQUEST_ABORT_SWAP] = "FAILOVER ABORT",
        [REQUEST_PAUSE] = "CLIENT PAUSE",
        [REQUEST_UNPAUSE] = "CLIENT UNPAUSE",
        [REQUEST_CONFIRM] = "CONFIRM",
        [REQUEST_FENCE] = "FENCE",
        [REQUEST_PROMOTE] = "PROMOTE",
        [REQUEST_FOLLOW] = "FOLLOW",
        [REQUEST_HAND_OVER] = "HANDOVER from",
    };
    const struct host *target = sim_host_at(node->sim, request->target);
    if (names[request->kind])
        TRACE(node, "%s %s%s%s from %s, epoch %d", status == STATUS_OK ? "obeys" : "refuses",
              names[request->kind], target ? " " : "", target ? target->name : "", wire->ends[0]->name,
              (int)request->epoch);
}

static void relay_hello(struct host *node, const struct wire *origin, const struct hello *hello)
{
    for (struct wire *wire = node->wires; wire; wire = wire->next_of[wire_side(wire, node)]) {
        if (!wire->is_from_sentinel || wire->ends[0] == origin->ends[0])
            continue;
        struct packet *packet = network_send(node, wire, sizeof *packet);
        packet->kind = PACKET_HELLO;
        packet->hello = *hello;
    }
}

static void close_other_sentinels(struct host *node, const struct wire *kept)
{
    for (struct wire *wire = node->wires, *next; wire; wire = next) {
        next = wire->next_of[wire_side(wire, node)];
        if (wire->is_from_sentinel && wire != kept)
            sim_close(node, wire);
    }
}

static void answer_info(struct host *node, struct wire *wire)
{
    struct packet *packet = network_send(node, wire, sizeof *packet + sizeof(struct report_box));
    struct report_box *box = (void *)(packet + 1);
    box->report = (struct node_report){.run_id = node->run_id,
                                       .uptime_s = (node->sim->now - node->started_at) / 1000,
                                       .replicas = box->replicas};
    node->model->report(node, box);
    packet->kind = PACKET_RESPONSE;
    packet->response = (struct response){.status = STATUS_OK, .report = &box->report};
}

void node_port_receive(struct host *node, struct wire *wire, const struct packet *packet)
{
    const struct request *request = &packet->request;
    enum reply_status status = STATUS_OK;
    if (request->kind == REQUEST_INFO) {
        answer_info(node, wire);
        return;
    }
    if (request->kind == REQUEST_HELLO) {
        relay_hello(node, wire, &packet->hello);
    } else {
        status = node->model->obey(node, request);
        if (node->sim->is_tracing)
            trace_order(node, wire, request, status);
    }
    if (request->close_clients)
        close_other_sentinels(node, wire);
    struct packet answer = {.kind = PACKET_RESPONSE, .response = {.status = status}};
    sim_send(node, wire, &answer, sizeof answer);
}
