/* The answers of a server that has neither Cluster nor modules, for clients that ask. */
#include "service/info.h"
#include "service/module.h"
#include "service/reply.h"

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
    {"cluster", refuse_cluster, -2, .syntax = "subcommand [argument ...]", NO_CLUSTER},
    {"asking", refuse_cluster, 1, CMD_FAST, ACL_CONNECTION, NO_CLUSTER},
    {"readonly", refuse_cluster, 1, ANY_STATE, ACL_CONNECTION, NO_CLUSTER},
    {"readwrite", refuse_cluster, 1, ANY_STATE, ACL_CONNECTION, NO_CLUSTER},
    {"module|list", module_list, 2, CMD_ADMIN | CMD_NO_SCRIPT,
     .summary = "Returns an empty list, since modules cannot be loaded."},
    {0},
};

MODULE(absent_features, .daemons = DAEMON_SERVER, .commands = commands, .info = info)
