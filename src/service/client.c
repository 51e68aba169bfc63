#include "service/client.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/mem.h"
#include "config/option.h"
#include "ds/dict.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/intake.h"
#include "service/output.h"
#include "service/reply.h"
#include "service/service.h"
#include "service/stats.h"

#include <inttypes.h>
#include <stdio.h>
#include <sys/resource.h>

/* For listeners, files, logs and links. */
enum { RESERVED_DESCRIPTORS = 32 };

static int64_t most_clients, idle_timeout_seconds, keep_alive_seconds;

static struct slice id_of(const void *entry)
{
    const struct client *client = entry;
    return (struct slice){(const char *)&client->id, sizeof client->id};
}

static const struct dict_type keyed_by_id = {.key = id_of};
static struct dict by_id = {.type = &keyed_by_id};
static struct linked_list all, closing;
static struct list_link *sweep_cursor;
static uint64_t last_id;
static size_t blocked_count, timed_block_count;

const struct linked_list *clients_all(void)
{
    return &all;
}

struct client *client_by_id(uint64_t id)
{
    return dict_get(&by_id, (struct slice){(const char *)&id, sizeof id});
}

static void on_ready(void *context, unsigned ready)
{
    struct client *client = context;
    if (ready & LOOP_READABLE) {
        client->readable = true;
        intake_schedule(client);
    }
    if (ready & LOOP_WRITABLE)
        client_schedule_flush(client);
}

void client_watch_writable(struct client *client, bool wanted)
{
    unsigned events = LOOP_WHILE_BUSY | (wanted ? LOOP_WRITABLE : 0) |
                      (client->flags & CLIENT_INPUT_ENDED ? 0 : LOOP_READABLE);
    if (!connection_watch(&client->connection, events == LOOP_WHILE_BUSY ? 0 : events, on_ready, client))
        client_close(client);
}

static void on_block_timeout(void *context)
{
    struct client *client = context;
    timed_block_count--;
    if (!(client->flags & CLIENT_CLOSING)) {
        struct call call = client_call(client);
        client->blocker->timed_out(&call);
        reply_finish(&call);
    }
    client_unblock(client);
}

static struct client *allocate(uint32_t flags)
{
    struct client *client = mem_alloc(sizeof *client);
    *client = (struct client){
        .flags = flags,
        .protocol = RESP2,
        .id = ++last_id,
        .created_ms = clock_monotonic_ms(),
        .last_active_ms = clock_monotonic_ms(),
        .connection.fd = -1,
        .output_limit = OUTPUT_UNLIMITED,
        .block_timer = {.fire = on_block_timeout, .context = client},
    };
    return client;
}

struct client *client_new(int fd)
{
    struct client *client = allocate(0);
    connection_adopt(&client->connection, service_loop(), fd);
    list_link_tail(&all, &client->in_all);
    dict_add(&by_id, client);
    client_watch_writable(client, false);
    return client;
}

struct client *client_new_internal(void)
{
    return allocate(CLIENT_INTERNAL);
}

void client_accept(int fd, const struct endpoint *peer)
{
    struct client *client = client_new(fd);
    if (dict_count(&by_id) > (size_t)most_clients) {
        service_stats.rejected_connections++;
        connection_write(&client->connection, SLICE("-ERR max number of clients reached\r\n"));
        client_close(client);
        return;
    }
    service_stats.connections++;
    client->flags |= (peer->port ? 0 : CLIENT_UNIX_SOCKET) | (endpoint_is_local(peer) ? CLIENT_LOCAL : 0);
    if (peer->port && keep_alive_seconds)
        connection_keep_alive(&client->connection, (int)keep_alive_seconds);
    log_verbose("Accepted %s:%u", peer->host, peer->port);
    MODULES_CALL(client_accepted, client);
}

void client_close(struct client *client)
{
    if (client->flags & (CLIENT_CLOSING | CLIENT_INTERNAL))
        return;
    client->flags |= CLIENT_CLOSING;
    connection_close(&client->connection);
    dict_remove(&by_id, client, hash_bytes(id_of(client)));
    list_link_tail(&closing, &client->in_closing);
    loop_stay_awake(service_loop());
}

void client_close_after_reply(struct client *client)
{
    client->flags |= CLIENT_CLOSE_AFTER_REPLY;
    client_schedule_flush(client);
}

static void destroy(struct client *client)
{
    client_unblock(client);
    MODULES_CALL(client_reset, client);
    MODULES_CALL(client_closed, client);
    dispatch_forget(client);
    intake_forget(client);
    output_forget(client);
    mem_free(client->name);
    mem_free(client);
}

void client_free_internal(struct client *client)
{
    destroy(client);
}

void clients_free_closed(void)
{
    while (closing.head) {
        struct client *client = CONTAINER_OF(closing.head, struct client, in_closing);
        if (sweep_cursor == &client->in_all)
            sweep_cursor = sweep_cursor->next;
        list_unlink(&closing, &client->in_closing);
        list_unlink(&all, &client->in_all);
        destroy(client);
    }
}

static struct address_text describe(const struct client *client,
                                    bool (*locate)(const struct connection *, struct endpoint *))
{
    struct address_text address = {""};
    struct endpoint endpoint;
    if (client->flags & CLIENT_UNIX_SOCKET)
        locate = connection_local;
    if (client->connection.fd >= 0 && locate(&client->connection, &endpoint))
        snprintf(address.text, sizeof address.text,
                 endpoint.port && strchr(endpoint.host, ':') ? "[%s]:%u" : "%s:%u", endpoint.host,
                 endpoint.port);
    return address;
}

struct address_text client_address(const struct client *client)
{
    return describe(client, connection_peer);
}

struct address_text client_local_address(const struct client *client)
{
    return describe(client, connection_local);
}

bool client_set_label(char **label, struct slice text)
{
    for (size_t i = 0; i < text.len; i++)
        if (text.data[i] <= ' ' || text.data[i] > '~')
            return false;
    mem_free(*label);
    *label = text.len ? mem_copy_text(text) : NULL;
    return true;
}

bool client_set_name(struct client *client, struct slice name)
{
    return client_set_label(&client->name, name);
}

size_t client_input_size(const struct client *client)
{
    return client->input.len - client->input_start;
}

size_t client_memory(const struct client *client)
{
    return sizeof *client + client->input.capacity + client->output.capacity +
           client->deferred_pushes.capacity;
}

void client_block(struct client *client, const struct blocker *blocker, void *state, int64_t timeout_ms)
{
    ASSERT(!client->blocker);
    client->flags |= CLIENT_BLOCKED;
    client->blocker = blocker;
    client->block_state = state;
    blocked_count++;
    if (timeout_ms) {
        timer_start(service_loop(), &client->block_timer, timeout_ms);
        timed_block_count++;
    }
}

void client_unblock(struct client *client)
{
    const struct blocker *blocker = client->blocker;
    if (!blocker)
        return;
    if (timer_is_running(&client->block_timer)) {
        timer_stop(service_loop(), &client->block_timer);
        timed_block_count--;
    }
    if (blocker->release)
        blocker->release(client);
    blocked_count--;
    client->flags &= ~(uint32_t)(CLIENT_BLOCKED | CLIENT_INPUT_ENDED);
    client->blocker = NULL;
    client->block_state = NULL;
    client->last_active_ms = clock_monotonic_ms();
    intake_schedule(client);
    client_schedule_flush(client);
}

static void look_after(struct client *client)
{
    const uint32_t may_idle = CLIENT_BLOCKED | CLIENT_POSTPONED | CLIENT_PRIMARY | CLIENT_REPLICA |
                              CLIENT_SUBSCRIBER | CLIENT_MONITOR;
    if (idle_timeout_seconds && !(client->flags & may_idle) &&
        clock_monotonic_ms() - client->last_active_ms > idle_timeout_seconds * 1000) {
        log_verbose("Closing idle client %" PRIu64, client->id);
        client_close(client);
    }
    output_look_after(client);
}

/* Visits every client about once a second. */
static void tick(void)
{
    if (!sweep_cursor)
        sweep_cursor = all.head;
    for (size_t share = all.length / (size_t)service_hz() + 1; share && sweep_cursor; share--) {
        look_after(CONTAINER_OF(sweep_cursor, struct client, in_all));
        sweep_cursor = sweep_cursor->next;
    }
}

/* Raises the descriptor limit as far as needed and allowed. Returns how many clients then fit. */
static int64_t make_room_for_clients(void)
{
    struct rlimit limit;
    rlim_t wanted = (rlim_t)most_clients + RESERVED_DESCRIPTORS;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted)
        return most_clients;
    struct rlimit raised = {MIN(wanted, limit.rlim_max), limit.rlim_max};
    if (setrlimit(RLIMIT_NOFILE, &raised) == 0)
        limit = raised;
    return (int64_t)limit.rlim_cur - RESERVED_DESCRIPTORS;
}

static bool apply_most_clients(struct error *error)
{
    int64_t fitting = make_room_for_clients();
    return fitting >= most_clients || error_set(error,
                                                "The operating system is not able to handle the specified "
                                                "number of clients, try with %" PRId64,
                                                fitting);
}

static bool start(struct error *error)
{
    int64_t fitting = make_room_for_clients();
    if (fitting < 1)
        return error_set(error, "the limit on open files ('ulimit -n') must be above %d",
                         RESERVED_DESCRIPTORS);
    if (fitting < most_clients) {
        log_warning("maxclients is reduced to %" PRId64 " to fit the limit on open files ('ulimit -n')",
                    fitting);
        most_clients = fitting;
    }
    return true;
}

static void write_info(struct buffer *out)
{
    size_t connected = 0, largest_input = 0, largest_output = 0, postponed = 0;
    LIST_FOR_EACH (link, &all) {
        const struct client *client = CONTAINER_OF(link, struct client, in_all);
        connected += !(client->flags & CLIENT_CLOSING) &&
                     (client->flags & (CLIENT_REPLICA | CLIENT_MONITOR)) != CLIENT_REPLICA;
        postponed += (client->flags & CLIENT_POSTPONED) != 0;
        largest_input = MAX(largest_input, client->input.capacity);
        largest_output = MAX(largest_output, client_output_size(client));
    }
    info_count(out, "connected_clients", connected);
    info_count(out, "cluster_connections", 0);
    info_number(out, "maxclients", most_clients);
    info_count(out, "client_recent_max_input_buffer", largest_input);
    info_count(out, "client_recent_max_output_buffer", largest_output);
    info_count(out, "blocked_clients", blocked_count + postponed);
    info_count(out, "clients_in_timeout_table", timed_block_count);
}

static const struct info_part info[] = {{"clients", write_info}, {0}};

static const struct option options[] = {
    {"maxclients", .kind = OPTION_INTEGER, .number = &most_clients, .min = 1, .max = UINT32_MAX,
     .initial = "10000", .apply = apply_most_clients, .help = "How many clients may be connected at once."},
    {"timeout", .kind = OPTION_INTEGER, .number = &idle_timeout_seconds, .max = INT32_MAX, .initial = "0",
     .help = "Closes a client after this many idle seconds; 0 never does."},
    {"tcp-keepalive", .kind = OPTION_INTEGER, .number = &keep_alive_seconds, .max = INT32_MAX,
     .initial = "300", .help = "Probes a silent TCP client after this many seconds; 0 never does."},
    {0},
};

MODULE(clients, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .info = info,
       .start = start, .tick = tick)
