#include "service/module.h"

#include "config/option.h"
#include "service/command.h"

#include <stdlib.h>

enum { MOST_MODULES = 256 };

static const struct module *modules[MOST_MODULES + 1];
static size_t module_count;
static enum daemon chosen_daemon;
/* Picked out once, as they run every turn. */
static void (*before_replies[MOST_MODULES + 1])(void);

void module_register(const struct module *module)
{
    ASSERT(module_count < MOST_MODULES);
    modules[module_count++] = module;
}

static int compare_modules(const void *left, const void *right)
{
    const struct module *a = *(const struct module *const *)left, *b = *(const struct module *const *)right;
    bool a_chosen = a->daemons & chosen_daemon, b_chosen = b->daemons & chosen_daemon;
    if (a_chosen != b_chosen)
        return b_chosen - a_chosen;
    return a->stage != b->stage ? a->stage - b->stage : strcmp(a->name, b->name);
}

void modules_setup(enum daemon daemon)
{
    ASSERT(!chosen_daemon);
    chosen_daemon = daemon;
    qsort(modules, module_count, sizeof(const struct module *), compare_modules);
    size_t kept = 0, hooks = 0;
    while (kept < module_count && (modules[kept]->daemons & daemon))
        kept++;

    for (size_t i = 0; i < kept; i++) {
        if (modules[i]->options)
            options_register(modules[i]->options);
        if (modules[i]->commands)
            commands_register(modules[i]->commands);
        if (modules[i]->before_replies)
            before_replies[hooks++] = modules[i]->before_replies;
    }
    /* Redis's sentinels write server options into their files. */
    for (size_t i = kept; i < module_count && daemon == DAEMON_SENTINEL; i++)
        if (modules[i]->options)
            options_ignore(modules[i]->options, "a sentinel holds no data");
    modules[kept] = NULL;
    MODULES_CALL(setup, );
}

enum daemon modules_daemon(void)
{
    return chosen_daemon;
}

const struct module *const *modules_in_order(void)
{
    return modules;
}

void modules_before_replies(void)
{
    for (size_t i = 0; before_replies[i]; i++)
        before_replies[i]();
}
