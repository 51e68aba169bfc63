#include "service/command_help.h"

#include "service/reply.h"

#include <ctype.h>

static void reply_line(struct call *call, const char *name, const char *separator, const char *text)
{
    struct buffer line = {0};
    for (; *name; name++)
        buffer_append_byte(&line, (char)toupper((unsigned char)*name));
    buffer_printf(&line, "%s%s", separator, text ? text : "");
    reply_status(call, buffer_text(&line));
    buffer_release(&line);
}

void command_help(struct call *call)
{
    const struct command *container = call->command->container;
    size_t mark = reply_mark(call), lines = 1;
    reply_line(call, container->spec.name, " ", "<subcommand> [<arg> [value] [opt] ...]. Subcommands are:");
    for (const struct command *sub = container->subcommands; sub; sub = sub->next_sibling, lines += 2) {
        const char *syntax = sub->spec.syntax;
        reply_line(call, command_own_name(sub), syntax && syntax[0] ? " " : "", syntax);
        reply_line(call, "", "    ", sub->spec.summary);
    }
    reply_close(call, mark, RESP_ARRAY, lines);
}
