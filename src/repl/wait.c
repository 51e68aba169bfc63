/* WAIT and WAITAOF: a client waits until its writes have reached replicas or disks. */
#include "base/mem.h"
#include "persist/aof_appender.h"
#include "repl/downstream.h"
#include "repl/journal.h"
#include "repl/pause.h"
#include "repl/role.h"
#include "service/args.h"
#include "service/module.h"

struct waiter {
    struct client *client;
    struct list_link link;
    int64_t offset;
    bool for_disks;
    int64_t local_copies, replica_copies;
};

static struct linked_list waiters;
static bool acks_wanted;

static int64_t count_replicas(const struct waiter *waiter)
{
    int64_t count = 0;
    LIST_FOR_EACH (link, downstream_replicas()) {
        const struct replica *replica = replica_at(link);
        count += replica->state == REPLICA_ONLINE &&
                 (waiter->for_disks ? replica->synced : replica->acked) >= waiter->offset;
    }
    return count;
}

static int64_t count_local(const struct waiter *waiter)
{
    return append_log_synced_offset() >= waiter->offset;
}

static bool is_satisfied(const struct waiter *waiter)
{
    return count_replicas(waiter) >= waiter->replica_copies && count_local(waiter) >= waiter->local_copies;
}

static void reply_counts(struct call *call, const struct waiter *waiter)
{
    if (waiter->for_disks) {
        reply_array(call, 2);
        reply_integer(call, count_local(waiter));
    }
    reply_integer(call, count_replicas(waiter));
}

static void answer(struct call *call)
{
    reply_counts(call, call->client->block_state);
}

static void release(struct client *client)
{
    struct waiter *waiter = client->block_state;
    list_unlink(&waiters, &waiter->link);
    mem_free(waiter);
}

static const struct blocker blocker = {.timed_out = answer, .release = release};

static void answer_or_block(struct call *call, struct waiter wanted, int64_t timeout_ms)
{
    if (is_satisfied(&wanted) || !call_may_block(call)) {
        reply_counts(call, &wanted);
        return;
    }
    struct waiter *waiter = mem_alloc(sizeof *waiter);
    *waiter = wanted;
    waiter->client = call->client;
    list_link_tail(&waiters, &waiter->link);
    acks_wanted |= waiter->replica_copies > 0;
    client_block(call->client, &blocker, waiter, timeout_ms);
}

/* The node may have had another history since the client last wrote. */
static int64_t offset_of_writes(const struct client *client)
{
    return MIN((int64_t)client->feed_position, journal_offset());
}

static void end_turn(void)
{
    if (waiters.length == 0)
        return;
    if (acks_wanted && !pause_is_on())
        downstream_request_acks();
    acks_wanted = false;
    LIST_FOR_EACH (link, &waiters) {
        struct waiter *waiter = CONTAINER_OF(link, struct waiter, link);
        struct client *client = waiter->client;
        struct call call = client_call(client);
        if (waiter->local_copies && !append_log_is_on())
            reply_error(&call, "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
        else if (is_satisfied(waiter))
            answer(&call);
        else
            continue;
        reply_finish(&call);
        client_unblock(client);
    }
}

/* WAIT numreplicas timeout */
static void wait_command(struct call *call)
{
    if (role_is_replica()) {
        reply_error(
            call,
            "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a "
            "replica is configured to be writable (which is not the default) writes to replicas are just "
            "local and are not propagated.");
        return;
    }
    struct waiter wanted = {.offset = offset_of_writes(call->client)};
    int64_t timeout_ms;
    if (arg_int64(call, 1, &wanted.replica_copies) && arg_timeout(call, 2, UNIT_MILLISECONDS, &timeout_ms))
        answer_or_block(call, wanted, timeout_ms);
}

/* WAITAOF numlocal numreplicas timeout */
static void waitaof(struct call *call)
{
    struct waiter wanted = {.for_disks = true};
    int64_t timeout_ms;
    if (!arg_int64_in(call, 1, 0, 1, NULL, &wanted.local_copies) ||
        !arg_count(call, 2, NULL, &wanted.replica_copies) ||
        !arg_timeout(call, 3, UNIT_MILLISECONDS, &timeout_ms))
        return;
    if (role_is_replica()) {
        reply_error(
            call,
            "ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas "
            "are just local and are not propagated.");
        return;
    }
    if (wanted.local_copies && !append_log_is_on()) {
        reply_error(call, "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.");
        return;
    }
    /* Without replicas the offset does not follow each client's writes. */
    bool counted = journal_is_open() || !append_log_is_on();
    wanted.offset = counted ? offset_of_writes(call->client) : journal_offset_of_all_changes();
    answer_or_block(call, wanted, timeout_ms);
}

static const struct command_spec commands[] = {
    {"wait", wait_command, 3, CMD_BLOCKING, ACL_CONNECTION, .syntax = "numreplicas timeout",
     .summary = "Waits until replicas have applied the connection's writes."},
    {"waitaof", waitaof, 4, CMD_BLOCKING, ACL_CONNECTION, .syntax = "numlocal numreplicas timeout",
     .summary =
         "Waits until the connection's writes are fsynced in append-only files, here and on replicas."},
    {0},
};

MODULE(repl_wait, .daemons = DAEMON_SERVER, .commands = commands, .before_replies = end_turn)
