/* Writes a stack trace to the log when the process crashes. Only async-signal-safe calls are made there. */
#include "base/log.h"
#include "config/option.h"
#include "service/dispatch.h"
#include "service/service.h"

#include <signal.h>
#include <unistd.h>

#ifdef __GLIBC__
#include <execinfo.h>
#endif

enum { MOST_FRAMES = 64, HANDLER_STACK_SIZE = 128 * 1024 };

static bool enabled;

static void say(int fd, const char *text)
{
    ssize_t ignored = write(fd, text, strlen(text));
    (void)ignored;
}

static void say_number(int fd, uintptr_t value, unsigned base)
{
    char digits[NUMBER_TEXT_SIZE] = "", *first = digits + sizeof digits - 1;
    do
        *--first = "0123456789abcdef"[value % base];
    while (value /= base);
    say(fd, first);
}

#ifdef __GLIBC__
static void say_stack(int fd)
{
    void *frames[MOST_FRAMES];
    backtrace_symbols_fd(frames, backtrace(frames, MOST_FRAMES), fd);
}
#else
static void say_stack(int fd)
{
    say(fd, "(this C library offers no stack trace; use the core file)\n");
}
#endif

static void on_crash(int number, siginfo_t *details, void *context)
{
    (void)context;
    int fd = enabled ? log_open_descriptor() : -1;
    if (fd >= 0) {
        say(fd, "\n=== Redoubt " REDOUBT_VERSION " crashed by signal ");
        say_number(fd, (uintptr_t)number, 10);
        if (details->si_code > 0) {
            say(fd, ", at address 0x");
            say_number(fd, (uintptr_t)details->si_addr, 16);
        }
        /* The arguments are left out: they are a user's data. */
        if (dispatch_current()) {
            say(fd, ", running ");
            say(fd, dispatch_current()->command->spec.name);
        }
        say(fd, " ===\nStack trace (addr2line -fe redoubt-server OFFSET names a frame):\n");
        say_stack(fd);
    }
    /* The handler is reset by now, so this ends the process as the signal would have. */
    raise(number);
}

static bool start(struct error *error)
{
    (void)error;
    static char handler_stack[HANDLER_STACK_SIZE];
    static const int signals[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    /* The first trace loads a library, which a crashed process could not. */
    say_stack(-1);
    stack_t present;
    if (sigaltstack(NULL, &present) == 0 && (present.ss_flags & SS_DISABLE))
        sigaltstack(&(stack_t){.ss_sp = handler_stack, .ss_size = sizeof handler_stack}, NULL);
    struct sigaction action = {.sa_sigaction = on_crash,
                               .sa_flags = (int)(SA_SIGINFO | SA_ONSTACK | SA_RESETHAND | SA_NODEFER)};
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaction(signals[i], &action, NULL);
    return true;
}

static const struct option options[] = {
    {"crash-log-enabled", .kind = OPTION_BOOL, .flag = &enabled, .initial = "yes",
     .help = "Writes a stack trace to the log on a crash."},
    {0},
};

MODULE(crash, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .start = start)
