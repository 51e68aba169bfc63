/* Commands that answer without looking at any data. */
#include "base/clock.h"
#include "service/module.h"
#include "service/reply.h"
#include "service/service.h"

static void echo(struct call *call)
{
    reply_bulk(call, call->argv[1]);
}

static void time_command(struct call *call)
{
    int64_t now_us = clock_unix_us();
    reply_array(call, 2);
    reply_bulk_integer(call, now_us / 1000000);
    reply_bulk_integer(call, now_us % 1000000);
}

static void lolwut(struct call *call)
{
    reply_verbatim(
        call, SLICE(" _   _   _\n| |_| |_| |\n|    _    |\n|___| |___|\nRedoubt ver. " REDOUBT_VERSION "\n"));
}

enum { ANY_STATE = CMD_LOADING | CMD_STALE | CMD_FAST };

static const struct command_spec commands[] = {
    {"echo", echo, 2, ANY_STATE, ACL_CONNECTION, .syntax = "message", .summary = "Returns the message."},
    {"time", time_command, 1, ANY_STATE,
     .summary = "Returns the server's Unix time, in seconds and microseconds."},
    {"lolwut", lolwut, -1, CMD_READONLY | CMD_FAST, .syntax = "[VERSION version]",
     .summary = "Returns a small picture and the version."},
    {0},
};

MODULE(keyless_commands, .daemons = DAEMON_SERVER, .commands = commands)
