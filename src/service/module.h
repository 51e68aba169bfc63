/* A module owns its state, options, commands and INFO fields, and registers them by defining itself:
 *
 *     MODULE(lists, .daemons = DAEMON_SERVER, .commands = commands, .options = options)
 *
 * Every member is optional but `daemons`. Hooks run by stage, then by name. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct client;
struct client_facts;
struct command_spec;
struct option;

enum daemon { DAEMON_SERVER = 1, DAEMON_SENTINEL = 2, DAEMON_BOTH = 3 };

enum module_stage {
    STAGE_PROCESS = -4, /* log, working directory, daemonizing */
    STAGE_SERVICE,
    STAGE_STORE,
    STAGE_PERSIST,
    STAGE_DEFAULT,
    STAGE_LAST,
};

/* Fields that a module adds to a section of INFO, such as "stats": see service/info.h. */
struct info_part {
    const char *section;
    void (*write)(struct buffer *out);
};

/* The modifiers of SHUTDOWN. */
enum { STOP_SAVE = 1, STOP_NO_SAVE = 2, STOP_NOW = 4, STOP_FORCE = 8 };

struct module {
    const char *name;
    enum daemon daemons;
    enum module_stage stage;
    /* Each table ends with a zeroed element. */
    const struct option *options;
    const struct command_spec *commands;
    const struct info_part *info;

    /* Before the configuration is read. No I/O: tools and unit tests run this too. */
    void (*setup)(void);
    /* After the configuration is read. From STAGE_STORE on, the loop and the listeners exist. */
    bool (*start)(struct error *error);
    /* After every start: reads stored data, calling service_serve_while_busy now and then. */
    bool (*load)(struct error *error);
    /* After every load, just before the loop runs. */
    void (*ready)(void);

    /* `hz` times a second. */
    void (*tick)(void);
    /* Up to about 1 ms of work. Runs with each tick, and again soon for as long as it returns true. */
    bool (*work)(void);
    /* Once a turn, after its commands and before any reply leaves. Keep the idle case trivial. */
    void (*before_replies)(void);
    /* The same inside service_serve_while_busy, where a command may be half done. */
    void (*before_busy_replies)(void);
    /* CONFIG RESETSTAT. */
    void (*reset_stats)(void);

    /* A listener accepted it. The hook may refuse it, with a reply and client_close_after_reply. */
    void (*client_accepted)(struct client *client);
    /* RESET, and also just before a client is freed: drop what the module keeps about it. */
    void (*client_reset)(struct client *client);
    /* After client_reset, when the client is about to be freed. */
    void (*client_closed)(struct client *client);

    /* Fills in what the module knows for CLIENT LIST: see service/client_list.h. */
    void (*describe_client)(const struct client *client, struct client_facts *facts);

    /* Shutdown. Returning true makes it wait until the module calls service_continue_stop. */
    bool (*delay_stop)(unsigned flags);
    /* Saves what must be saved. A failure cancels the shutdown, except with STOP_FORCE. While a script
     * keeps the server busy, it puts the shutdown off until that has ended. */
    bool (*prepare_stop)(unsigned flags, struct error *error);
    /* The shutdown failed or was aborted. */
    void (*cancel_stop)(void);
    /* The process exits next. Runs in reverse order. Memory need not be freed. */
    void (*stop)(void);
};

void module_register(const struct module *module);

#define MODULE(module_name, ...) \
    __attribute__((constructor)) static void register_module_##module_name(void) \
    { \
        static const struct module module = {.name = #module_name, __VA_ARGS__}; \
        module_register(&module); \
    }

/* Picks the modules of one daemon, registers their options and commands, and runs their `setup`. */
void modules_setup(enum daemon daemon);
enum daemon modules_daemon(void);
/* The chosen modules in order, ending with NULL. */
const struct module *const *modules_in_order(void);

#define MODULES_CALL(hook, ...) \
    do { \
        for (const struct module *const *each = modules_in_order(); *each; each++) \
            if ((*each)->hook) \
                (*each)->hook(__VA_ARGS__); \
    } while (0)

void modules_before_replies(void);
