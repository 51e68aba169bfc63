/* The load generator. Each connection sends `depth` operations and waits for their replies before it sends
 * more. The result is one line of names and values. Any error reply ends the run. */
#include "base/clock.h"
#include "base/mem.h"
#include "base/number.h"
#include "bench/template.h"
#include "event/connection.h"
#include "resp/reply_parser.h"

#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static const char usage[] =
    "usage: bench-load --port N [--connections N] [--depth N] [--requests N] [--keys N] [--seed N]\n"
    "                  [--cpu-of PID] [--subscribers N] WORD...\n"
    "The server is on 127.0.0.1. Subscribers listen on the channel that is the second word.\n"
    "tests/bench/template.h describes the words.";

/* Latencies are counted by the microsecond, and longer ones in the last bucket. */
enum { LATENCY_LIMIT_US = 1 << 20, READ_SIZE = 1 << 16, STALL_LIMIT_MS = 60000 };

static struct {
    uint64_t port, connections, depth, requests, keys, seed, cpu_of, subscribers;
} settings = {.connections = 50, .depth = 1, .requests = 100000, .keys = 1000000, .seed = 1};

struct caller {
    struct connection connection;
    struct buffer output, input;
    size_t written;
    struct reply_scanner scanner;
    size_t replies_due;
    int64_t sent_us;
};

static struct loop *loop;
static struct template template;
static struct rng rng;
static uint64_t issued, completed, nulls, subscribed;
static uint32_t latencies[LATENCY_LIMIT_US];
static int64_t longest_us;
/* Reachable until the exit, for the leak checker's sake too. */
static struct caller *callers;

static _Noreturn void PRINTF_LIKE(1, 2) die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(1);
}

static size_t transferred(ssize_t result)
{
    if (result < 0)
        die("the connection was lost: %s", result == CONNECTION_ENDED ? "closed" : strerror(errno));
    return (size_t)result;
}

static void send_output(struct caller *caller, loop_file_handler *handler)
{
    struct slice rest = slice_skip(buffer_slice(&caller->output), caller->written);
    if (rest.len)
        caller->written += transferred(connection_write(&caller->connection, rest));
    unsigned events = LOOP_READABLE | (caller->written < caller->output.len ? LOOP_WRITABLE : 0);
    if (!connection_watch(&caller->connection, events, handler, caller))
        die("cannot watch a connection: %s", strerror(errno));
}

static bool receive(struct caller *caller)
{
    struct buffer *input = &caller->input;
    char *room = buffer_reserve(input, READ_SIZE);
    size_t count = transferred(connection_read(&caller->connection, room, input->capacity - input->len));
    input->len += count;
    return count > 0;
}

static void on_caller_ready(void *context, unsigned ready);

static void send_batch(struct caller *caller)
{
    uint64_t operations = MIN(settings.depth, settings.requests - issued);
    caller->output.len = caller->written = 0;
    for (uint64_t i = 0; i < operations; i++)
        template_expand(&template, issued++, settings.keys, &rng, &caller->output);
    caller->replies_due = operations * template.commands;
    caller->sent_us = clock_read_monotonic_us();
    send_output(caller, on_caller_ready);
}

static void count_reply(struct caller *caller, struct slice reply, int64_t waited_us)
{
    if (reply.data[0] == '-' || caller->replies_due == 0)
        die("the server answered: %.*s", SLICE_FORMAT_MAX(reply, 300));
    nulls += slice_equal(reply, SLICE("$-1\r\n")) || slice_equal(reply, SLICE("*-1\r\n"));
    caller->replies_due--;
    if (template.commands == 1 || caller->replies_due % template.commands == 0) {
        latencies[MIN(waited_us, LATENCY_LIMIT_US - 1)]++;
        completed++;
    }
}

static void take_replies(struct caller *caller)
{
    int64_t waited_us = clock_read_monotonic_us() - caller->sent_us;
    longest_us = MAX(longest_us, waited_us);
    struct slice rest = buffer_slice(&caller->input);
    while (rest.len) {
        size_t size;
        enum reply_scan_result result = reply_scan(&caller->scanner, rest, &size);
        if (result == REPLY_SCAN_BAD)
            die("a reply is malformed: %s", caller->scanner.problem);
        if (result == REPLY_SCAN_MORE)
            break;
        count_reply(caller, (struct slice){rest.data, size}, waited_us);
        rest = slice_skip(rest, size);
    }
    if (rest.len < caller->input.len)
        buffer_drop_front(&caller->input, caller->input.len - rest.len);
}

static void on_caller_ready(void *context, unsigned ready)
{
    struct caller *caller = context;
    if (ready & LOOP_WRITABLE)
        send_output(caller, on_caller_ready);
    if ((ready & LOOP_READABLE) && receive(caller)) {
        take_replies(caller);
        if (caller->replies_due == 0)
            send_batch(caller);
    }
}

/* Drains the socket, so that the server never has to drop a subscriber. */
static void on_subscriber_ready(void *context, unsigned ready)
{
    struct caller *subscriber = context;
    if (ready & LOOP_WRITABLE)
        send_output(subscriber, on_subscriber_ready);
    while (receive(subscriber)) {
        subscribed += subscriber->replies_due;
        subscriber->replies_due = 0;
        subscriber->input.len = 0;
    }
}

static void on_connected(void *context, unsigned ready)
{
    (void)ready;
    struct connection *connection = context;
    struct error error;
    if (!connection_established(connection, &error))
        die("%s", error.text);
    connection_watch(connection, 0, NULL, NULL);
}

static void dial(struct connection *connection)
{
    const struct endpoint server = {"127.0.0.1", (uint16_t)settings.port};
    struct error error;
    if (!connection_connect(connection, loop, &server, NULL, &error))
        die("%s", error.text);
    if (!connection_watch(connection, LOOP_WRITABLE, on_connected, connection))
        die("cannot watch a connection: %s", strerror(errno));
    while (connection->watched)
        loop_turn(loop);
}

static void subscribe(struct caller *subscriber, const char *channel)
{
    buffer_printf(&subscriber->output, "*2\r\n$9\r\nSUBSCRIBE\r\n$%zu\r\n%s\r\n", strlen(channel), channel);
    subscriber->replies_due = 1;
    send_output(subscriber, on_subscriber_ready);
}

static void check_progress(void *context)
{
    static uint64_t completed_before;
    if (completed == completed_before)
        die("no reply for %d s", STALL_LIMIT_MS / 1000);
    completed_before = completed;
    timer_start(loop, context, STALL_LIMIT_MS);
}

/* The time of all the server's threads, in user and kernel mode; 0 when it was not asked for. */
static double server_cpu_ns(void)
{
    if (!settings.cpu_of)
        return 0;
#if defined(_POSIX_CPUTIME) && _POSIX_CPUTIME >= 0
    clockid_t clock;
    struct timespec time;
    if (clock_getcpuclockid((pid_t)settings.cpu_of, &clock) == 0 && clock_gettime(clock, &time) == 0)
        return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
#endif
    die("cannot read the CPU clock of process %" PRIu64, settings.cpu_of);
}

static size_t percentile_us(uint64_t percent)
{
    uint64_t seen = 0;
    size_t bucket = 0;
    while ((seen += latencies[bucket]) * 100 < completed * percent)
        bucket++;
    return bucket;
}

/* Returns the index of the command's first word. */
static int parse_settings(int argc, char **argv)
{
    const struct {
        const char *name;
        uint64_t *value, least, most;
    } known[] = {
        {"--port", &settings.port, 1, UINT16_MAX},    {"--connections", &settings.connections, 1, 100000},
        {"--depth", &settings.depth, 1, 1000000},     {"--requests", &settings.requests, 1, UINT32_MAX},
        {"--keys", &settings.keys, 1, UINT64_MAX},    {"--seed", &settings.seed, 0, UINT64_MAX},
        {"--cpu-of", &settings.cpu_of, 1, INT32_MAX}, {"--subscribers", &settings.subscribers, 0, 100000},
    };
    int at = 1;
    for (; at + 1 < argc && strncmp(argv[at], "--", 2) == 0; at += 2) {
        size_t i = 0;
        while (i < COUNT_OF(known) && strcmp(argv[at], known[i].name) != 0)
            i++;
        if (i == COUNT_OF(known) || !number_parse_uint64(slice_of(argv[at + 1]), known[i].value) ||
            *known[i].value < known[i].least || *known[i].value > known[i].most)
            die("bad option: %s %s\n%s", argv[at], argv[at + 1], usage);
    }
    if (!settings.port || argc - at < (settings.subscribers ? 2 : 1))
        die("%s", usage);
    return at;
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    int first = parse_settings(argc, argv);
    struct error error;
    loop = loop_new(&error);
    if (!loop || !template_parse(&template, (size_t)(argc - first), argv + first, settings.keys, &error))
        die("%s", error.text);
    rng = rng_seeded(settings.seed);
    static struct timer watchdog = {.fire = check_progress, .context = &watchdog};
    clock_refresh();
    timer_start(loop, &watchdog, STALL_LIMIT_MS);

    callers = mem_zalloc((settings.connections + settings.subscribers) * sizeof *callers);
    for (size_t i = 0; i < settings.connections + settings.subscribers; i++) {
        dial(&callers[i].connection);
        if (i >= settings.connections)
            subscribe(&callers[i], argv[first + 1]);
    }
    while (subscribed < settings.subscribers)
        loop_turn(loop);

    double cpu_before_ns = server_cpu_ns();
    int64_t started_us = clock_read_monotonic_us();
    for (size_t i = 0; i < settings.connections; i++)
        send_batch(&callers[i]);
    while (completed < settings.requests)
        loop_turn(loop);
    double seconds = (double)MAX(clock_read_monotonic_us() - started_us, 1) / 1e6;
    double cpu_ns = server_cpu_ns() - cpu_before_ns;

    printf("ops_per_second %.0f cpu_ns %.1f p50_us %zu p99_us %zu longest_us %" PRId64 " nulls %" PRIu64 "\n",
           (double)completed / seconds, cpu_ns / (double)completed, percentile_us(50), percentile_us(99),
           longest_us, nulls);
    return 0;
}
