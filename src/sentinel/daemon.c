#include "sentinel/daemon.h"

#include "base/clock.h"
#include "base/number.h"
#include "sentinel/announce.h"
#include "sentinel/ballot.h"
#include "sentinel/outbound.h"
#include "sentinel/output.h"
#include "sentinel/scripts.h"
#include "sentinel/startup.h"
#include "sentinel/storage.h"
#include "sentinel/transport.h"
#include "sentinel/watch.h"
#include "service/info.h"
#include "service/listeners.h"
#include "service/reply.h"
#include "service/service.h"

#include <unistd.h>

enum { EXIT_SIMULATED_CRASH = 99 };

static void on_timer(void *context);

static struct sentinel *sentinel;
static struct timer timer = {.fire = on_timer};
static int64_t timer_deadline;
static unsigned simulated_failures;

struct sentinel *daemon_sentinel(void)
{
    return sentinel;
}

struct sentinel *daemon_begin_command(void)
{
    sentinel_begin_input(sentinel, clock_monotonic_ms());
    return sentinel;
}

struct watch *daemon_begin_group_command(struct call *call)
{
    struct watch *watch = watch_find(daemon_begin_command(), call->argv[2]);
    if (!watch)
        reply_error(call, "ERR No such master with that name");
    return watch;
}

void daemon_simulate_failure(unsigned flags)
{
    simulated_failures = flags;
}

static void on_event(const struct action *event)
{
    announce(event->level, event->type, "%s", event->text);
    const char *script = event->watch ? event->watch->settings.notification_script : NULL;
    if (script && event->level == LEVEL_WARNING)
        scripts_schedule(ARGV(slice_of(script), slice_of(event->type), slice_of(event->text)));
    if ((simulated_failures & CRASH_AFTER_ELECTION && strcmp(event->type, "+elected-leader") == 0) ||
        (simulated_failures & CRASH_AFTER_PROMOTION && strcmp(event->type, "+promoted-slave") == 0)) {
        log_warning("Sentinel CRASH because of SENTINEL simulate-failure");
        _exit(EXIT_SIMULATED_CRASH);
    }
}

static void redirect_clients(const struct action *action)
{
    const struct watch *watch = action->watch;
    struct address to = member_address(&watch->primary->member);
    if (watch->settings.reconfig_script)
        scripts_schedule(ARGV(slice_of(watch->settings.reconfig_script), slice_of(watch->name),
                              slice_of(action->as_leader ? "leader" : "observer"), SLICE("start"),
                              slice_of(action->old_primary.host), NUMBER_SLICE(action->old_primary.port),
                              slice_of(to.host), NUMBER_SLICE(to.port)));
}

static void act(void *context, const struct action *action)
{
    (void)context;
    switch (action->kind) {
    case ACTION_CONNECT:
        transport_connect(sentinel, action->link);
        break;
    case ACTION_CLOSE:
        transport_close(action->link);
        break;
    case ACTION_RELEASE:
        transport_release(action->link);
        break;
    case ACTION_SEND:
        transport_send(action->link, action->request);
        break;
    case ACTION_SAVE:
        storage_save_soon();
        break;
    case ACTION_ANSWER:
        ballot_answer(action->asker, action->opinion);
        break;
    case ACTION_EVENT:
        on_event(action);
        break;
    case ACTION_LOG:
        log_at(action->level, "%s", action->text);
        break;
    case ACTION_REDIRECT_CLIENTS:
        redirect_clients(action);
        break;
    }
}

static void on_timer(void *context)
{
    (void)context;
    sentinel_on_timer(sentinel, clock_monotonic_ms());
}

static void end_turn(void)
{
    outbound_end_turn();
    int64_t deadline = sentinel_deadline(sentinel);
    if (!timer_is_running(&timer) || deadline != timer_deadline)
        timer_start(service_loop(), &timer, MAX(deadline - clock_monotonic_ms(), 0));
    timer_deadline = deadline;
}

static bool start(struct error *error)
{
    uint64_t seed;
    struct hex_id fresh_id;
    random_secret(&seed, sizeof seed);
    random_hex(fresh_id.text, HEX_ID_LEN);
    if (listeners_port() == 0)
        return error_set(error, "a sentinel needs a TCP port, since its peers connect to it");
    sentinel = sentinel_new(act, NULL, seed);
    scripts_start(sentinel);
    if (!storage_load(sentinel, error))
        return false;
    log_notice("Sentinel ID is %s", hex_id_is_set(&sentinel->id) ? sentinel->id.text : fresh_id.text);
    clock_refresh();
    sentinel_start(sentinel, clock_monotonic_ms(), listeners_port(), &fresh_id);
    return storage_save_now(error);
}

/* Votes are saved before they count, so a failure here loses only what peers can tell again. */
static void stop(void)
{
    struct error error;
    if (!storage_save_now(&error))
        log_warning("Cannot save the state before exiting: %s", error.text);
}

static const char *status_of(const struct watch *watch)
{
    if (watch->is_objectively_down)
        return "odown";
    return watch->primary->member.is_down ? "sdown" : "ok";
}

static void write_info(struct buffer *out)
{
    daemon_begin_command();
    info_count(out, "sentinel_masters", sentinel->watch_count);
    info_number(out, "sentinel_tilt", sentinel->is_tilted);
    info_number(out, "sentinel_tilt_since_seconds",
                sentinel->is_tilted ? (sentinel->now - sentinel->tilted_at) / 1000 : -1);
    info_count(out, "sentinel_running_scripts", scripts_running());
    info_count(out, "sentinel_scripts_queue_length", scripts_queue()->length);
    info_count(out, "sentinel_simulate_failure_flags", simulated_failures);
    info_number(out, "sentinel_last_stall_ms", sentinel->last_stall);
    info_text(out, "sentinel_last_save_status", storage_is_failing() ? "err" : "ok");
    for (size_t i = 0; i < sentinel->watch_count; i++) {
        const struct watch *watch = sentinel->watches[i];
        struct address address = member_address(&watch->primary->member);
        info_line(out, "master%zu:name=%s,status=%s,address=%s:%u,slaves=%zu,sentinels=%zu", i, watch->name,
                  status_of(watch), ADDRESS_FORMAT(address), watch->node_count - 1, watch->peer_count + 1);
    }
}

static const struct option options[] = {
    {.name = "sentinel",
     .kind = OPTION_DIRECTIVE,
     .flags = OPTION_SECRET,
     .parse = startup_take_directive,
     .rewrite = storage_rewrite_directives,
     .help = "A setting or a part of the state of a sentinel; docs/sentinel.md lists them."},
    {0},
};

static const struct command_spec commands[] = {
    {"sentinel", NULL, -2, CMD_ADMIN, .summary = "Asks and directs a sentinel."},
    {0},
};

static const struct info_part info[] = {{"sentinel", write_info}, {0}};

MODULE(sentinel, .daemons = DAEMON_SENTINEL, .stage = STAGE_DEFAULT, .options = options, .commands = commands,
       .info = info, .start = start, .before_replies = end_turn, .client_closed = ballot_forget_client,
       .stop = stop)
