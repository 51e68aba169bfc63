#include "service/listeners.h"

#include "base/file.h"
#include "base/log.h"
#include "base/mem.h"
#include "base/words.h"
#include "config/option.h"
#include "service/client.h"
#include "service/info.h"
#include "service/service.h"
#include "service/stats.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { MOST_ADDRESSES = 16, ACCEPTS_PER_TURN = 256 };

static int64_t port, backlog, socket_permissions;
static char *socket_path, *source_address;
static struct words *addresses;

static int tcp_listeners[MOST_ADDRESSES];
static size_t tcp_count;
static int unix_listener = -1;
/* Fixed at the start, since `dir` can change. */
static char *socket_file;
/* Given up for a moment when descriptors run out, so that a waiting client is refused and not left to keep
 * the listener ready forever. */
static int spare_fd = -1;

uint16_t listeners_port(void)
{
    return (uint16_t)port;
}

const char *listeners_source_address(void)
{
    return source_address[0] ? source_address : NULL;
}

static void refuse_for_lack_of_descriptors(int listener)
{
    struct endpoint peer;
    close(spare_fd);
    int fd = listen_accept(listener, &peer);
    if (fd >= 0) {
        struct connection connection;
        connection_adopt(&connection, service_loop(), fd);
        connection_write(&connection, SLICE("-ERR max number of clients reached\r\n"));
        connection_close(&connection);
        service_stats.rejected_connections++;
        log_verbose("Refused a client: out of file descriptors");
    }
    spare_fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

static void on_listener_ready(void *context, unsigned ready)
{
    (void)ready;
    int listener = *(const int *)context;
    for (unsigned i = 0; i < ACCEPTS_PER_TURN; i++) {
        struct endpoint peer;
        int fd = listen_accept(listener, &peer);
        if (fd < 0) {
            if (errno == EMFILE || errno == ENFILE)
                refuse_for_lack_of_descriptors(listener);
            return;
        }
        client_accept(fd, &peer);
    }
}

static bool watch_listener(int *listener, struct error *error)
{
    return loop_watch(service_loop(), *listener, LOOP_READABLE | LOOP_WHILE_BUSY, on_listener_ready,
                      listener) ||
           error_system(error, "can't watch a listening socket");
}

static bool is_address_absent(int cause)
{
    return cause == EADDRNOTAVAIL || cause == EAFNOSUPPORT || cause == EPROTONOSUPPORT ||
           cause == ENOPROTOOPT;
}

static bool reopen_tcp(struct error *error)
{
    for (; tcp_count; tcp_count--) {
        loop_unwatch(service_loop(), tcp_listeners[tcp_count - 1]);
        close(tcp_listeners[tcp_count - 1]);
    }
    for (size_t i = 0; port && i < addresses->count; i++) {
        bool optional = addresses->at[i].data[0] == '-';
        const char *host = addresses->at[i].data + optional;
        int fd = listen_tcp(host, listeners_port(), (int)backlog, error);
        if (fd < 0 && optional && is_address_absent(errno))
            continue;
        if (fd < 0)
            return false;
        tcp_listeners[tcp_count] = fd;
        if (!watch_listener(&tcp_listeners[tcp_count++], error))
            return false;
        log_notice("Listening on %s port %u", host, listeners_port());
    }
    return true;
}

static bool start(struct error *error)
{
    spare_fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
    if (!reopen_tcp(error))
        return false;
    if (!socket_path[0])
        return tcp_count > 0 ||
               error_set(error, "Configured to not listen anywhere: set a port or a unixsocket");
    unix_listener = listen_unix(socket_path, (mode_t)socket_permissions, (int)backlog, error);
    if (unix_listener < 0 || !watch_listener(&unix_listener, error))
        return false;
    socket_file = file_absolute_path(socket_path);
    log_notice("Listening on %s", socket_path);
    return true;
}

static void stop(void)
{
    if (socket_file)
        unlink(socket_file);
}

void listeners_close_in_child(void)
{
    for (size_t i = 0; i < tcp_count; i++)
        close(tcp_listeners[i]);
    if (unix_listener >= 0)
        close(unix_listener);
}

static bool parse_bind(const struct option_input *input, struct error *error)
{
    if (input->count > MOST_ADDRESSES)
        return error_set(error, "Too many bind addresses specified.");
    for (size_t i = 0; i < input->count; i++)
        if (!option_check_no_nul(input->words[i], error))
            return false;
    bool none = input->count == 1 && input->words[0].len == 0;
    mem_free(addresses);
    addresses = words_copy(none ? 0 : input->count, input->words);
    return true;
}

static void format_bind(struct buffer *out)
{
    for (size_t i = 0; i < addresses->count; i++) {
        if (i)
            buffer_append_byte(out, ' ');
        words_append(out, addresses->at[i]);
    }
}

/* The numbers stand for the kind of listener. */
static void write_info(struct buffer *out)
{
    struct buffer hosts = {0};
    for (size_t i = 0; i < addresses->count; i++)
        buffer_printf(&hosts, ",bind=%s", addresses->at[i].data);
    if (tcp_count)
        info_line(out, "listener0:name=tcp%s,port=%u", buffer_text(&hosts), listeners_port());
    if (socket_file)
        info_line(out, "listener1:name=unix,bind=%s", socket_path);
    buffer_release(&hosts);
}

static const struct info_part info[] = {{"server", write_info}, {0}};

// clang-format off
#define PORT_OPTION(default_port) \
    {"port", .kind = OPTION_INTEGER, .number = &port, .min = 0, .max = UINT16_MAX, .initial = (default_port), \
     .apply = reopen_tcp, .help = "The TCP port; 0 turns TCP off."}
// clang-format on

static const struct option server_port[] = {PORT_OPTION("6379"), {0}};
static const struct option sentinel_port[] = {PORT_OPTION("26379"), {0}};

static void setup(void)
{
    options_register(modules_daemon() == DAEMON_SENTINEL ? sentinel_port : server_port);
}

static const struct option options[] = {
    {"bind", .kind = OPTION_CUSTOM, .flags = OPTION_MANY_WORDS, .parse = parse_bind, .format = format_bind,
     .apply = reopen_tcp, .initial = "127.0.0.1 -::1",
     .help = "The addresses to listen on; one that starts with - may be absent, and * and ::* mean all."},
    {"bind-source-addr", .kind = OPTION_TEXT, .text = &source_address, .initial = "",
     .help = "The local address of outgoing connections."},
    {"tcp-backlog", .kind = OPTION_INTEGER, .flags = OPTION_IMMUTABLE, .number = &backlog, .max = INT32_MAX,
     .initial = "511", .help = "How many connections may wait to be accepted."},
    {"unixsocket", .kind = OPTION_TEXT, .flags = OPTION_IMMUTABLE, .text = &socket_path, .initial = "",
     .help = "The path of a Unix socket to listen on."},
    {"unixsocketperm", .kind = OPTION_OCTAL, .flags = OPTION_IMMUTABLE, .number = &socket_permissions,
     .max = 0777, .initial = "0", .help = "The Unix socket's permissions; 0 leaves them to the umask."},
    {0},
};

MODULE(listeners, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .info = info,
       .setup = setup, .start = start, .stop = stop)
