/* SHUTDOWN, SIGTERM and SIGINT. */
#include "base/log.h"
#include "config/option.h"
#include "event/descriptor.h"
#include "service/args.h"
#include "service/dispatch.h"
#include "service/output.h"
#include "service/service.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

struct modifier {
    const char *word;
    unsigned flag;
};

static const struct modifier modifiers[] = {
    {"save", STOP_SAVE}, {"nosave", STOP_NO_SAVE}, {"now", STOP_NOW}, {"force", STOP_FORCE}};

static bool stopping;
static unsigned stop_flags, delays;
static unsigned sigterm_flags, sigint_flags;
static int signal_pipe[2];

static const struct blocker awaiting_shutdown = {0};

static void reply_failure(struct call *call)
{
    reply_error(call, "ERR Errors trying to SHUTDOWN. Check logs.");
}

static void cancel(void)
{
    stopping = false;
    delays = 0;
    MODULES_CALL(cancel_stop, );
    LIST_FOR_EACH (link, clients_all()) {
        struct client *client = CONTAINER_OF(link, struct client, in_all);
        if (client->blocker != &awaiting_shutdown)
            continue;
        struct call call = client_call(client);
        reply_failure(&call);
        reply_finish(&call);
        client_unblock(client);
    }
}

static void stop(unsigned flags);

static void try_again(void *context)
{
    (void)context;
    stop(stop_flags);
}

/* Timers do not run while the server is busy, so this one fires just after. */
static struct timer after_busy = {.fire = try_again};

static void finish(void)
{
    const struct module *const *modules = modules_in_order();
    size_t count = 0;
    for (; modules[count]; count++) {
        struct error error;
        if (!modules[count]->prepare_stop || modules[count]->prepare_stop(stop_flags, &error))
            continue;
        if (service_is_busy()) {
            log_warning("Can't shut down yet: %s. The shutdown goes on when the script has ended",
                        error.text);
            cancel();
            timer_start(service_loop(), &after_busy, 0);
            return;
        }
        log_warning("Can't shut down cleanly: %s", error.text);
        if (!(stop_flags & STOP_FORCE)) {
            cancel();
            return;
        }
    }
    /* Commands that ran earlier in this turn are owed their replies. */
    if (!service_is_busy()) {
        if (dispatch_current())
            dispatch_current()->client->flags &= ~(uint32_t)CLIENT_RUNNING;
        modules_before_replies();
        output_flush_all();
    }
    while (count--)
        if (modules[count]->stop)
            modules[count]->stop();
    log_warning("Redoubt is now ready to exit, bye bye...");
    exit(0);
}

/* Exits, unless a module delays the shutdown or fails to prepare for it. */
static void stop(unsigned flags)
{
    stop_flags = flags;
    /* No timer runs while the server is busy, so a wait would never end. */
    bool may_wait = !(flags & STOP_NOW) && !service_is_busy();
    if (may_wait && !stopping)
        for (const struct module *const *each = modules_in_order(); *each; each++)
            delays += (*each)->delay_stop && (*each)->delay_stop(flags);
    stopping = true;
    if (!may_wait || !delays)
        finish();
}

void service_continue_stop(void)
{
    if (stopping && delays && --delays == 0)
        finish();
}

static bool add_modifier(struct slice word, unsigned *flags)
{
    for (size_t i = 0; i < COUNT_OF(modifiers); i++) {
        if (slice_is(word, modifiers[i].word)) {
            *flags |= modifiers[i].flag;
            return !(*flags & STOP_SAVE) || !(*flags & STOP_NO_SAVE);
        }
    }
    return false;
}

static void abort_shutdown(struct call *call)
{
    if (!stopping) {
        reply_error(call, "ERR No shutdown in progress.");
        return;
    }
    log_notice("Shutdown manually aborted.");
    cancel();
    reply_ok(call);
}

static void shutdown_command(struct call *call)
{
    if (call->argc == 2 && arg_is(call, 1, "abort")) {
        abort_shutdown(call);
        return;
    }
    unsigned flags = 0;
    for (size_t i = 1; i < call->argc; i++) {
        if (!add_modifier(call->argv[i], &flags)) {
            reply_syntax_error(call);
            return;
        }
    }
    log_warning("User requested shutdown...");
    stop(flags);
    if (stopping && call_may_block(call))
        client_block(call->client, &awaiting_shutdown, NULL, 0);
    else
        reply_failure(call);
}

static void on_signal(int number)
{
    int saved_errno = errno;
    char byte = (char)number;
    ssize_t ignored = write(signal_pipe[1], &byte, 1);
    (void)ignored;
    errno = saved_errno;
}

static void on_signal_pipe(void *context, unsigned ready)
{
    (void)context, (void)ready;
    char number;
    if (read(signal_pipe[0], &number, 1) != 1)
        return;
    bool interrupt = number == SIGINT;
    log_warning("Received %s scheduling shutdown...", interrupt ? "SIGINT" : "SIGTERM");
    stop((interrupt ? sigint_flags : sigterm_flags) | (interrupt && stopping ? STOP_NOW : 0));
}

static bool catch_signals(struct error *error)
{
    if (!descriptor_pipe(signal_pipe))
        return error_system(error, "can't make a pipe for signals");
    if (!loop_watch(service_loop(), signal_pipe[0], LOOP_READABLE | LOOP_WHILE_BUSY, on_signal_pipe, NULL))
        return error_system(error, "can't watch for signals");
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    return true;
}

static bool parse_modifiers(const struct option_input *input, unsigned *setting, struct error *error)
{
    unsigned flags = 0;
    for (size_t i = 0; i < input->count; i++)
        if (!slice_is(input->words[i], "default") && !add_modifier(input->words[i], &flags))
            return error_set(error, "argument(s) must be one of the following: default, save, nosave, now, "
                                    "force (not both save and nosave)");
    *setting = flags;
    return true;
}

static void format_modifiers(struct buffer *out, unsigned flags)
{
    const char *separator = "";
    for (size_t i = 0; i < COUNT_OF(modifiers); i++) {
        if (flags & modifiers[i].flag) {
            buffer_printf(out, "%s%s", separator, modifiers[i].word);
            separator = " ";
        }
    }
    if (!flags)
        buffer_append(out, SLICE("default"));
}

static bool parse_sigterm(const struct option_input *input, struct error *error)
{
    return parse_modifiers(input, &sigterm_flags, error);
}

static bool parse_sigint(const struct option_input *input, struct error *error)
{
    return parse_modifiers(input, &sigint_flags, error);
}

static void format_sigterm(struct buffer *out)
{
    format_modifiers(out, sigterm_flags);
}

static void format_sigint(struct buffer *out)
{
    format_modifiers(out, sigint_flags);
}

static const struct option options[] = {
    {"shutdown-on-sigterm", .kind = OPTION_CUSTOM, .flags = OPTION_MANY_WORDS, .parse = parse_sigterm,
     .format = format_sigterm, .initial = "default", .help = "The SHUTDOWN modifiers that SIGTERM uses."},
    {"shutdown-on-sigint", .kind = OPTION_CUSTOM, .flags = OPTION_MANY_WORDS, .parse = parse_sigint,
     .format = format_sigint, .initial = "default", .help = "The SHUTDOWN modifiers that SIGINT uses."},
    {0},
};

static const struct command_spec commands[] = {
    {"shutdown", shutdown_command, -1,
     CMD_ADMIN | CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE | CMD_NO_MULTI | CMD_ALLOW_BUSY,
     .syntax = "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]",
     .summary = "Lets replicas catch up, saves if configured to, and exits."},
    {0},
};

MODULE(shutdown, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .commands = commands,
       .start = catch_signals)
