/* Commands that touch no data, and the answers of a server that has neither Cluster nor modules. */
#include "base/clock.h"
#include "commands/kit.h"
#include "service/info.h"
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

static void refuse_cluster(struct call *call)
{
    reply_error(call, "ERR This instance has cluster support disabled");
}

static void module_list(struct call *call)
{
    reply_array(call, 0);
}

static void write_modules(struct buffer *out)
{
    (void)out;
}

static void write_cluster(struct buffer *out)
{
    info_number(out, "cluster_enabled", 0);
}

static const struct info_part info[] = {{"modules", write_modules}, {"cluster", write_cluster}, {0}};

enum { ANY_STATE = CMD_LOADING | CMD_STALE | CMD_FAST };
#define NO_CLUSTER .summary = "Answers with an error, since there is no Cluster mode."

static const struct command_spec commands[] = {
    {"echo", echo, 2, ANY_STATE, ACL_CONNECTION, .syntax = "message", .summary = "Returns the message."},
    {"time", time_command, 1, ANY_STATE,
     .summary = "Returns the server's Unix time, in seconds and microseconds."},
    {"lolwut", lolwut, -1, CMD_READONLY | CMD_FAST, .syntax = "[VERSION version]",
     .summary = "Returns a small picture and the version."},
    {"cluster", refuse_cluster, -2, .syntax = "subcommand [argument ...]", NO_CLUSTER},
    {"asking", refuse_cluster, 1, CMD_FAST, ACL_CONNECTION, NO_CLUSTER},
    {"readonly", refuse_cluster, 1, ANY_STATE, ACL_CONNECTION, NO_CLUSTER},
    {"readwrite", refuse_cluster, 1, ANY_STATE, ACL_CONNECTION, NO_CLUSTER},
    {"module|list", module_list, 2, CMD_ADMIN | CMD_NO_SCRIPT,
     .summary = "Returns an empty list, since modules cannot be loaded."},
    {0},
};

MODULE(small_commands, .daemons = DAEMON_SERVER, .commands = commands, .info = info)
