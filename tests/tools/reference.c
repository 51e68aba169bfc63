/* Prints one daemon's part of a reference page from the tables in the code: see `make reference`. */
#include "base/mem.h"
#include "config/config.h"
#include "sentinel/settings.h"
#include "service/command.h"
#include "service/module.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* A bar would end a table's cell. */
static void print_cell_text(const char *text)
{
    for (; text && *text; text++)
        printf("%s%c", *text == '|' ? "\\" : "", *text);
}

static int compare_commands(const void *first, const void *second)
{
    const struct command *a = *(const struct command *const *)first,
                         *b = *(const struct command *const *)second;
    int order = modules_daemon() == DAEMON_SERVER ? strcmp(command_group(a), command_group(b)) : 0;
    return order ? order : strcmp(a->spec.name, b->spec.name);
}

static void print_command(const struct command_spec *spec)
{
    printf("| `");
    for (const char *letter = spec->name; *letter; letter++)
        putchar(*letter == '|' ? ' ' : toupper((unsigned char)*letter));
    printf("%s", spec->syntax && *spec->syntax ? " " : "");
    print_cell_text(spec->syntax);
    printf("` | ");
    print_cell_text(spec->summary);
    printf(" |");
    for (unsigned bit = 0; bit < ACL_CATEGORY_COUNT; bit++)
        if (spec->categories >> bit & 1)
            printf(" %s", acl_category_names[bit]);
    printf(" |\n");
}

static void print_commands(void)
{
    size_t count = commands_count();
    const struct command **commands = mem_alloc(count * sizeof(const struct command *));
    for (size_t id = 0; id < count; id++)
        commands[id] = command_by_id(id);
    qsort(commands, count, sizeof(const struct command *), compare_commands);
    const char *heading = "";
    for (size_t i = 0; i < count; i++) {
        const char *group = modules_daemon() == DAEMON_SERVER ? command_group(commands[i]) : "on a sentinel";
        if (strcmp(group, heading) != 0)
            printf("\n## %c%s\n\n| command | effect | ACL categories |\n| --- | --- | --- |\n",
                   toupper((unsigned char)group[0]), group + 1);
        heading = group;
        if (commands[i]->spec.run)
            print_command(&commands[i]->spec);
    }
    mem_free(commands);
}

static void print_range(const char *kind, int64_t min, int64_t max)
{
    if (max >= INT32_MAX)
        printf(min <= INT32_MIN ? "%s" : "%s, from %" PRId64, kind, min);
    else
        printf("%s, %" PRId64 " to %" PRId64, kind, min, max);
}

static void print_values(const struct option *option)
{
    switch (option->kind) {
    case OPTION_BOOL:
        printf("`yes`, `no`");
        break;
    case OPTION_INTEGER:
    case OPTION_MEMORY:
        print_range(option->kind == OPTION_MEMORY ? "bytes" : "number", option->min, option->max);
        break;
    case OPTION_OCTAL:
        printf("octal, up to %" PRIo64, (uint64_t)option->max);
        break;
    case OPTION_CHOICE:
        for (size_t i = 0; option->choices[i]; i++)
            printf("%s`%s`", i ? ", " : "", option->choices[i]);
        break;
    default:
        printf(option->kind == OPTION_DIRECTIVE || option->flags & OPTION_MANY_WORDS ? "words" : "text");
    }
}

static void print_name(const struct option *option)
{
    printf("| `%s`", option->name);
    if (option->alias)
        printf(", `%s`", option->alias);
    printf(" | ");
}

static void print_option(const struct option *option)
{
    print_name(option);
    if (option->initial) {
        printf("`");
        print_cell_text(*option->initial ? option->initial : "\"\"");
        printf("`");
    }
    printf(" | ");
    print_values(option);
    printf(" | ");
    print_cell_text(option->help);
    bool is_fixed = option->flags & OPTION_IMMUTABLE || option->kind == OPTION_DIRECTIVE;
    printf("%s |\n", is_fixed ? " *Fixed.*" : option->flags & OPTION_PROTECTED ? " *Protected.*" : "");
}

static void print_options_of_kind(const struct option *const *options, enum option_kind kind,
                                  const char *heading)
{
    printf("\n## %s\n\n| option | reason |\n| --- | --- |\n", heading);
    for (size_t i = 0; i < config_option_count(); i++) {
        if (options[i]->kind != kind)
            continue;
        print_name(options[i]);
        print_cell_text(options[i]->help);
        if (kind == OPTION_REFUSED && options[i]->initial)
            printf(" (`%s` is accepted)", options[i]->initial);
        printf(" |\n");
    }
}

static void print_tunables(const struct tunable *table, const char *group)
{
    for (; table->name; table++) {
        printf("| `sentinel %s%s` | ", table->name, group);
        if (table->kind == TUNABLE_NUMBER)
            print_range("number", table->min, table->max);
        else
            printf(table->kind == TUNABLE_FLAG   ? "`yes`, `no`"
                   : table->kind == TUNABLE_HOST ? "host"
                                                 : "text");
        printf(" |\n");
    }
}

static int compare_options(const void *a, const void *b)
{
    return strcmp((*(const struct option *const *)a)->name, (*(const struct option *const *)b)->name);
}

static void print_options(void)
{
    bool is_server = modules_daemon() == DAEMON_SERVER;
    size_t count = config_option_count();
    const struct option **options = mem_alloc(count * sizeof(const struct option *));
    for (size_t i = 0; i < count; i++)
        options[i] = config_option_at(i);
    qsort(options, count, sizeof(const struct option *), compare_options);
    printf("\n## %s\n\n| option | default | values | effect |\n| --- | --- | --- | --- |\n",
           is_server ? "Server" : "Sentinel");
    for (size_t i = 0; i < count; i++)
        if (options[i]->kind != OPTION_IGNORED && options[i]->kind != OPTION_REFUSED)
            print_option(options[i]);
    if (is_server) {
        print_options_of_kind(options, OPTION_IGNORED, "Accepted without effect");
        print_options_of_kind(options, OPTION_REFUSED, "Refused");
    } else {
        printf("\n[The sentinel's page](sentinel.md) explains `sentinel monitor` and these settings:\n\n"
               "| directive | values |\n| --- | --- |\n");
        print_tunables(group_tunables, " GROUP");
        print_tunables(sentinel_tunables, "");
    }
    mem_free(options);
}

static const char command_introduction[] = "# Command reference\n\n"
                                           "`make reference` generates this page from the command tables. "
                                           "Capitals are keywords, `[ ]` is optional,\n"
                                           "`< >` groups, `|` separates choices and `...` repeats. "
                                           "[Security](security.md) explains the categories.\n";

static const char option_introduction[] =
    "# Option reference\n\n"
    "`make reference` generates this page from the option tables; [configuration](configuration.md) has the\n"
    "syntax. A second name is an alias. `CONFIG SET` cannot change a *fixed* option, and needs\n"
    "`enable-protected-configs` for a *protected* one.\n";

int main(int argc, char **argv)
{
    if (argc != 3) {
        fputs("usage: reference command|option server|sentinel\n", stderr);
        return 2;
    }
    bool of_commands = strcmp(argv[1], "command") == 0, of_server = strcmp(argv[2], "server") == 0;
    modules_setup(of_server ? DAEMON_SERVER : DAEMON_SENTINEL);
    if (of_server)
        fputs(of_commands ? command_introduction : option_introduction, stdout);
    if (of_commands)
        print_commands();
    else
        print_options();
    return fflush(stdout) != 0;
}
