/* MULTI and EXEC. Between the two a client has CLIENT_IN_MULTI, and a guard queues its commands. A command
 * that is refused on the way in dooms the transaction. The other guards judge EXEC by what it would run, and
 * only permissions are checked again for each command. */
#include "base/log.h"
#include "base/mem.h"
#include "commands/kit.h"
#include "commands/saved_request.h"
#include "commands/watch.h"
#include "service/client_list.h"
#include "service/dispatch.h"
#include "service/intake.h"
#include "service/stats.h"

enum {
    /* EXEC has these flags if any of its commands does, and these only if all do. */
    FLAGS_OF_ANY = CMD_WRITE | CMD_READONLY | CMD_DENY_OOM | CMD_MAY_REPLICATE | CMD_NO_ASYNC_LOADING,
    FLAGS_OF_ALL = CMD_LOADING | CMD_STALE,
};

struct transaction {
    struct linked_list requests;
    size_t memory;
    uint32_t flags_present, flags_absent;
    bool doomed;
};

static size_t open_transactions;

static struct transaction *transaction_of(const struct client *client)
{
    return client->slots[SLOT_TRANSACTION];
}

static void enqueue(struct transaction *transaction, const struct call *call)
{
    struct saved_request *request = saved_request_new(call->argc, call->argv);
    list_link_tail(&transaction->requests, &request->link);
    transaction->memory += mem_size(request);
    transaction->flags_present |= call->flags;
    transaction->flags_absent |= ~call->flags;

    if (transaction->memory > intake_input_limit() && !(call->client->flags & CLIENT_REPLAYING)) {
        log_warning("Closing client %s: its transaction is larger than client-query-buffer-limit",
                    client_address(call->client).text);
        service_stats.input_limit_disconnections++;
        client_close(call->client);
    }
}

static enum verdict queue_if_in_transaction(struct call *call)
{
    struct transaction *transaction = transaction_of(call->client);
    if (!transaction || call->origin != CALL_DIRECT || call->flags & CMD_NOT_QUEUED)
        return VERDICT_RUN;
    if (call->flags & CMD_NO_MULTI) {
        reply_error(call, "ERR Command not allowed inside a transaction");
        return VERDICT_REFUSED;
    }
    if (!transaction->doomed)
        enqueue(transaction, call);
    buffer_append(reply_buffer(call), SLICE("+QUEUED\r\n"));
    return VERDICT_ANSWERED;
}

static void end_transaction(struct client *client)
{
    struct transaction *transaction = transaction_of(client);
    watch_forget(client);
    if (!transaction)
        return;
    LIST_FOR_EACH (link, &transaction->requests)
        mem_free(CONTAINER_OF(link, struct saved_request, link));
    mem_free(transaction);
    client->slots[SLOT_TRANSACTION] = NULL;
    client->flags &= ~(uint32_t)CLIENT_IN_MULTI;
    if (--open_transactions == 0)
        dispatch_set_guard(GUARD_TRANSACTION, NULL);
}

static void multi(struct call *call)
{
    if (transaction_of(call->client)) {
        reply_error(call, "ERR MULTI calls can not be nested");
        return;
    }
    call->client->slots[SLOT_TRANSACTION] = mem_zalloc(sizeof(struct transaction));
    call->client->flags |= CLIENT_IN_MULTI;
    if (open_transactions++ == 0)
        dispatch_set_guard(GUARD_TRANSACTION, queue_if_in_transaction);
    reply_ok(call);
}

static void discard(struct call *call)
{
    if (!transaction_of(call->client)) {
        reply_error(call, "ERR DISCARD without MULTI");
        return;
    }
    end_transaction(call->client);
    reply_ok(call);
}

static void run_queued(struct call *exec_call, const struct transaction *transaction)
{
    watch_forget(exec_call->client);
    reply_array(exec_call, transaction->requests.length);
    LIST_FOR_EACH (link, &transaction->requests) {
        const struct saved_request *request = CONTAINER_OF(link, struct saved_request, link);
        struct call call = {.client = exec_call->client,
                            .argc = request->argc,
                            .argv = request->argv,
                            .origin = CALL_IN_EXEC,
                            .parent = exec_call};
        if (dispatch_resolve(&call) && dispatch_check_one(&call, GUARD_ACL) == VERDICT_RUN)
            dispatch_run(&call);
    }
}

static void exec(struct call *call)
{
    const struct transaction *transaction = transaction_of(call->client);
    if (!transaction) {
        reply_error(call, "ERR EXEC without MULTI");
        return;
    }
    /* The feed wraps the effects in a transaction of its own. */
    call->propagation = PROPAGATE_NEVER;
    if (transaction->doomed)
        reply_error(call, "EXECABORT Transaction discarded because of previous errors.");
    else if (watch_is_broken(call->client))
        reply_null_array(call);
    else
        run_queued(call, transaction);
    end_transaction(call->client);
}

static uint32_t exec_flags(const struct call *call)
{
    uint32_t flags = call->command->spec.flags;
    const struct transaction *transaction = transaction_of(call->client);
    if (!transaction)
        return flags;
    return (flags | (transaction->flags_present & FLAGS_OF_ANY)) &
           ~(transaction->flags_absent & FLAGS_OF_ALL);
}

/* A client cannot tell whether a refused EXEC left it in the transaction, so it never does, and says so. */
static void abort_refused_exec(struct call *call)
{
    struct slice error = slice_skip(buffer_slice(reply_buffer(call)), call->reply_start + 1);
    error.len -= 2;
    stats_uncount_error(error);
    if (slice_starts_with(error, SLICE("ERR ")))
        error = slice_skip(error, 4);
    char *reason = mem_copy_text(error);
    reply_rewind(call, call->reply_start);
    reply_error(call, "EXECABORT Transaction discarded because of: %s", reason);
    mem_free(reason);
    end_transaction(call->client);
}

static void on_refusal(struct call *call)
{
    if (call->origin != CALL_DIRECT)
        return;
    if (call->command && call->command->spec.run == exec)
        abort_refused_exec(call);
    else if (transaction_of(call->client))
        transaction_of(call->client)->doomed = true;
}

static void describe(const struct client *client, struct client_facts *facts)
{
    const struct transaction *transaction = transaction_of(client);
    if (transaction) {
        facts->queued_commands = (int64_t)transaction->requests.length;
        facts->queued_bytes = transaction->memory;
    }
}

static void setup(void)
{
    static const struct observer observer = {.refused = on_refusal};
    dispatch_observe(&observer, true);
}

enum { FLAGS = CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_NOT_QUEUED };

static const struct command_spec commands[] = {
    {"multi", multi, 1, FLAGS | CMD_FAST | CMD_ALLOW_BUSY, ACL_TRANSACTION,
     .summary = "Starts to queue commands for EXEC."},
    {"exec", exec, 1, FLAGS | CMD_SKIP_SLOWLOG, ACL_TRANSACTION,
     .summary = "Runs the queued commands as one step.", .effective_flags = exec_flags},
    {"discard", discard, 1, FLAGS | CMD_FAST | CMD_ALLOW_BUSY, ACL_TRANSACTION,
     .summary = "Drops the queued commands and stops watching keys."},
    {0},
};

MODULE(transactions, .daemons = DAEMON_SERVER, .commands = commands, .setup = setup,
       .client_reset = end_transaction, .describe_client = describe)
