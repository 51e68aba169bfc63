#include "sentinel/transport.h"

#include "base/clock.h"
#include "base/mem.h"
#include "event/resolve.h"
#include "sentinel/hello_feed.h"
#include "sentinel/login.h"
#include "sentinel/machine.h"
#include "sentinel/outbound.h"
#include "sentinel/wire.h"
#include "service/service.h"

enum { LOOKUP_INTERVAL_MS = 1000 };

/* What each awaited reply is for. */
enum { FOR_MACHINE = 'm', FOR_NOBODY = 'n', FOR_LOGIN = 'l' };

struct transport {
    struct sentinel *sentinel;
    struct link *link;
    struct outbound *outbound;
    struct hello_feed *feed;
    struct buffer awaited;
    size_t awaited_start;

    struct lookup *lookup;
    int64_t next_lookup_at;
    struct timer lookup_timer;

    struct buffer last_info;
    /* Each is logged once, until it has worked again. */
    bool warned_of_name, warned_of_login, warned_of_ping, warned_of_info, noted_failure;
};

static struct wire_storage storage;

static void await(struct transport *transport, char purpose, size_t count)
{
    while (count--)
        buffer_append_byte(&transport->awaited, purpose);
}

static void hang_up(struct transport *transport)
{
    outbound_close(transport->outbound);
    hello_feed_leave(transport->feed);
    transport->outbound = NULL;
    transport->feed = NULL;
    transport->awaited.len = transport->awaited_start = 0;
}

static void lose_link(struct transport *transport, const char *problem)
{
    if (!transport->noted_failure)
        log_verbose("No connection to %s:%u: %s", ADDRESS_FORMAT(transport->link->address), problem);
    transport->noted_failure = true;
    hang_up(transport);
    sentinel_on_link_down(transport->sentinel, clock_monotonic_ms(), transport->link);
}

static void on_failed(void *owner, const char *problem)
{
    struct transport *transport = owner;
    transport->outbound = NULL;
    lose_link(transport, problem);
}

static const char *ip_of(const struct link *link)
{
    return address_host_is_numeric(link->address.host) ? link->address.host : link->ip;
}

static void on_opened(void *owner)
{
    struct transport *transport = owner;
    struct link *link = transport->link;
    struct login login = login_for(transport->sentinel, link);
    await(transport, FOR_LOGIN, login_write_auth(outbound_output(transport->outbound), &login));
    await(transport, FOR_NOBODY, login_write_name(outbound_output(transport->outbound), &login, "cmd"));
    if (link->node_of)
        transport->feed =
            hello_feed_join(transport->sentinel, (struct address){ip_of(link), link->address.port}, &login);
    sentinel_on_link_up(transport->sentinel, clock_monotonic_ms(), link);
}

static void warn_once(const struct transport *transport, bool *was_warned, const char *what,
                      const struct response *response)
{
    if (response->status == STATUS_FAILED && !*was_warned)
        log_warning("%s on %s:%u failed: %s", what, ADDRESS_FORMAT(transport->link->address),
                    response->problem);
    *was_warned = response->status == STATUS_FAILED;
}

static void pass_to_machine(struct transport *transport, enum request_kind kind, struct slice reply)
{
    struct response response = wire_read_response(kind, reply, &storage);
    if (kind == REQUEST_PING) {
        warn_once(transport, &transport->warned_of_ping, "PING", &response);
        transport->noted_failure = false;
        /* This connection has worked, so the next one deserves a new lookup. */
        transport->next_lookup_at = 0;
    } else if (kind == REQUEST_INFO) {
        warn_once(transport, &transport->warned_of_info, "INFO", &response);
    }
    if (kind == REQUEST_INFO && response.status == STATUS_OK) {
        transport->last_info.len = 0;
        buffer_append(&transport->last_info, storage.info);
    }
    sentinel_on_response(transport->sentinel, clock_monotonic_ms(), transport->link, &response);
}

static void on_replied(void *owner, struct slice reply)
{
    struct transport *transport = owner;
    if (transport->awaited_start == transport->awaited.len) {
        lose_link(transport, "a reply came that nothing had asked for");
        return;
    }
    char purpose = transport->awaited.data[transport->awaited_start++];
    if (transport->awaited_start * 2 >= transport->awaited.len) {
        buffer_drop_front(&transport->awaited, transport->awaited_start);
        transport->awaited_start = 0;
    }
    enum request_kind kind;
    if (purpose == FOR_LOGIN) {
        struct response response = wire_read_response(REQUEST_WATCH, reply, &storage);
        warn_once(transport, &transport->warned_of_login, "AUTH", &response);
    } else if (purpose == FOR_MACHINE && sentinel_awaited_request(transport->link, &kind)) {
        pass_to_machine(transport, kind, reply);
    }
}

static void dial(struct transport *transport)
{
    static const struct outbound_handlers handlers = {on_opened, on_replied, on_failed};
    transport->outbound =
        outbound_open(ip_of(transport->link), transport->link->address.port, &handlers, transport);
}

static void on_looked_up(void *context, const char *ip, const char *problem)
{
    struct transport *transport = context;
    struct link *link = transport->link;
    transport->lookup = NULL;
    transport->next_lookup_at = clock_monotonic_ms() + LOOKUP_INTERVAL_MS;
    if (!ip && !transport->warned_of_name)
        log_warning("Failed to resolve hostname '%s': %s", link->address.host, problem);
    transport->warned_of_name = !ip;

    bool has_moved = ip && strcmp(ip, link->ip) != 0;
    if (has_moved)
        sentinel_on_resolved(transport->sentinel, clock_monotonic_ms(), link, ip);
    if (link->state == LINK_OPENING && has_moved) {
        hang_up(transport);
        dial(transport);
    } else if (link->state == LINK_OPEN && has_moved) {
        lose_link(transport, "the name has moved to another address");
    } else if (!link->ip[0]) {
        timer_start(service_loop(), &transport->lookup_timer, LOOKUP_INTERVAL_MS);
    }
}

static void look_up(void *context)
{
    struct transport *transport = context;
    timer_stop(service_loop(), &transport->lookup_timer);
    transport->lookup = resolve_start(transport->link->address.host, on_looked_up, transport);
}

/* The last known address is tried while the name is looked up again, so a slow or broken name service
 * does not make a healthy node look down. */
void transport_connect(struct sentinel *sentinel, struct link *link)
{
    struct transport *transport = link->transport;
    if (!transport) {
        link->transport = transport = mem_alloc(sizeof *transport);
        *transport = (struct transport){
            .sentinel = sentinel, .link = link, .lookup_timer = {.fire = look_up, .context = transport}};
    }
    if (!address_host_is_numeric(link->address.host) && !transport->lookup &&
        clock_monotonic_ms() >= transport->next_lookup_at)
        look_up(transport);
    if (ip_of(link)[0])
        dial(transport);
}

void transport_close(struct link *link)
{
    hang_up(link->transport);
}

void transport_release(struct link *link)
{
    struct transport *transport = link->transport;
    if (!transport)
        return;
    if (transport->lookup)
        resolve_cancel(transport->lookup);
    timer_stop(service_loop(), &transport->lookup_timer);
    buffer_release(&transport->awaited);
    buffer_release(&transport->last_info);
    mem_free(transport);
}

void transport_send(struct link *link, const struct request *request)
{
    struct transport *transport = link->transport;
    size_t count = wire_write_request(outbound_output(transport->outbound), request,
                                      link->node_of ? &link->node_of->settings : NULL,
                                      outbound_local_host(transport->outbound));
    await(transport, FOR_MACHINE, 1);
    await(transport, FOR_NOBODY, count - 1);
}

struct slice transport_last_info(const struct link *link)
{
    const struct transport *transport = link->transport;
    return transport ? (struct slice){transport->last_info.data, transport->last_info.len}
                     : (struct slice){0};
}
