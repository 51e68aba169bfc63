#include "service/service.h"

#include "base/clock.h"
#include "base/log.h"
#include "base/mem.h"
#include "base/random.h"
#include "config/option.h"
#include "event/jobs.h"
#include "service/info.h"
#include "service/intake.h"
#include "service/listeners.h"
#include "service/output.h"
#include "service/turn.h"

#include <signal.h>
#include <unistd.h>

enum { MOST_HZ = 500, PAUSE_BETWEEN_SLICES_MS = 1 };

static struct loop *loop;
static char run_id[RUN_ID_DIGITS + 1];
static int64_t started_ms, hz;
static unsigned busy_depth;
static bool replica;

struct loop *service_loop(void)
{
    return loop;
}

const char *service_run_id(void)
{
    if (!run_id[0])
        random_hex(run_id, RUN_ID_DIGITS);
    return run_id;
}

int64_t service_uptime_ms(void)
{
    return clock_monotonic_ms() - started_ms;
}

void service_set_replica(bool is_replica)
{
    replica = is_replica;
    log_set_role(is_replica ? 'S' : 'M');
}

bool service_is_replica(void)
{
    return replica;
}

int64_t service_hz(void)
{
    return hz;
}

/* As in Redis, a value out of range is taken as the nearest within it. */
static bool clamp_hz(struct error *error)
{
    (void)error;
    hz = MAX(1, MIN(hz, MOST_HZ));
    return true;
}

static void on_work(void *context);
static struct timer work_timer = {.fire = on_work};

/* One module's slice in each turn, so that the slices do not add up to a long pause. */
static void on_work(void *context)
{
    (void)context;
    turn_note_start();
    static size_t next;
    static bool unfinished;
    const struct module *const *modules = modules_in_order();
    bool sliced = false;
    for (; modules[next] && !sliced; next++)
        sliced = modules[next]->work && modules[next]->work();
    unfinished |= sliced;
    if (unfinished)
        timer_start(loop, &work_timer, sliced ? PAUSE_BETWEEN_SLICES_MS : 0);
    if (!modules[next]) {
        next = 0;
        unfinished = false;
    }
}

static void on_tick(void *context);
static struct timer tick_timer = {.fire = on_tick};

static void on_tick(void *context)
{
    turn_note_start();
    timer_start(loop, &tick_timer, 1000 / service_hz());
    clock_calibrate();
    MODULES_CALL(tick, );
    if (!timer_is_running(&work_timer))
        on_work(context);
}

static void end_turn(void *context)
{
    (void)context;
    turn_note_start();
    intake_run();
    clients_free_closed();
    modules_before_replies();
    output_flush_all();
    if (intake_has_work())
        loop_stay_awake(loop);
    turn_note_end();
}

void service_serve_while_busy(void)
{
    if (!loop || busy_depth)
        return;
    busy_depth++;
    clock_refresh();
    loop_poll_while_busy(loop);
    intake_run();
    MODULES_CALL(before_busy_replies, );
    output_flush_all();
    busy_depth--;
}

bool service_is_busy(void)
{
    return busy_depth > 0;
}

void service_enter_child(int kept_fd)
{
    log_set_role('C');
    signal(SIGTERM, SIG_DFL);
    signal(SIGINT, SIG_DFL);
    listeners_close_in_child();
    LIST_FOR_EACH (link, clients_all()) {
        int fd = CONTAINER_OF(link, struct client, in_all)->connection.fd;
        if (fd >= 0 && fd != kept_fd)
            close(fd);
    }
}

static bool open_loop(struct error *error)
{
    loop = loop_new(error);
    if (!loop || !jobs_attach(loop, error))
        return false;
    loop_set_before_sleep(loop, end_turn, NULL);
    log_notice("Redoubt %s is starting as a %s, pid %ld", REDOUBT_VERSION,
               modules_daemon() == DAEMON_SENTINEL ? "sentinel" : "server", (long)getpid());
    return true;
}

/* The loop is made after STAGE_PROCESS, since a kqueue does not survive the fork that daemonizes. */
static bool start_modules(struct error *error)
{
    for (const struct module *const *each = modules_in_order(); *each; each++) {
        if (!loop && (*each)->stage > STAGE_PROCESS && !open_loop(error))
            return false;
        if ((*each)->start && !(*each)->start(error))
            return false;
    }
    for (const struct module *const *each = modules_in_order(); *each; each++)
        if ((*each)->load && !(*each)->load(error))
            return false;
    return true;
}

void service_run(struct error *error)
{
    signal(SIGPIPE, SIG_IGN);
    signal(SIGHUP, SIG_IGN);
    clamp_hz(error);
    clock_calibrate();
    clock_refresh();
    started_ms = clock_monotonic_ms();
    if (!start_modules(error))
        return;
    clock_refresh();
    MODULES_CALL(ready, );
    log_notice("Ready to accept connections");
    timer_start(loop, &tick_timer, 0);
    for (;;)
        loop_turn(loop);
}

static void write_info(struct buffer *out)
{
    info_number(out, "hz", service_hz());
    info_number(out, "configured_hz", service_hz());
}

static const struct info_part info[] = {{"server", write_info}, {0}};

static const struct option options[] = {
    {"hz", .kind = OPTION_INTEGER, .number = &hz, .max = INT32_MAX, .initial = "10", .apply = clamp_hz,
     .help = "How many times a second periodic work runs, from 1 to 500."},
    {0},
};

MODULE(service, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .info = info,
       .work = mem_maintain)
