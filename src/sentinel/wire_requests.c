#include "sentinel/wire.h"

#include "resp/writer.h"
#include "sentinel/settings.h"

#include <inttypes.h>

struct batch {
    struct buffer *out;
    const struct watch_settings *settings;
    size_t count;
};

static void add(struct batch *batch, const char *name, size_t argc, const struct slice *argv)
{
    resp_write_header(batch->out, '*', (int64_t)argc + 1);
    resp_write_bulk(batch->out,
                    slice_of(batch->settings ? settings_command_name(batch->settings, name) : name));
    for (size_t i = 0; i < argc; i++)
        resp_write_bulk(batch->out, argv[i]);
    batch->count++;
}

static void add_hello(struct batch *batch, const struct hello *hello, const char *local_host)
{
    struct buffer text = {0};
    buffer_printf(&text, "%s,%u,%s,%" PRId64 ",%s,%s,%u,%" PRId64,
                  hello->from.host ? hello->from.host : local_host, (unsigned)hello->from.port,
                  hello->id.text, hello->current_epoch, hello->group, ADDRESS_FORMAT(hello->primary),
                  hello->config_epoch);
    add(batch, "PUBLISH", ARGV(SLICE(HELLO_CHANNEL), buffer_slice(&text)));
    buffer_release(&text);
}

/* No MULTI: a node on which CONFIG or CLIENT is disabled must still change its role. */
static void add_consequences(struct batch *batch, const struct request *request)
{
    if (request->close_clients) {
        add(batch, "CLIENT", ARGV(SLICE("KILL"), SLICE("TYPE"), SLICE("normal")));
        add(batch, "CLIENT", ARGV(SLICE("KILL"), SLICE("TYPE"), SLICE("pubsub")));
    }
    add(batch, "CONFIG", ARGV(SLICE("REWRITE")));
}

static void add_extension(struct batch *batch, const struct request *request)
{
    char leader[NODE_ID_TEXT_SIZE];
    char port[NUMBER_TEXT_SIZE];
    struct slice argv[6] = {SLICE("REDOUBT"), {0}, NUMBER_SLICE(request->epoch)};
    size_t argc = 2;
    if (request->kind == REQUEST_WATCH || request->kind == REQUEST_CONFIRM) {
        argv[1] = request->kind == REQUEST_WATCH ? SLICE("WATCH") : SLICE("CONFIRM");
    } else if (request->kind == REQUEST_FENCE || request->kind == REQUEST_PROMOTE) {
        argv[1] = request->kind == REQUEST_FENCE ? SLICE("FENCE") : SLICE("PROMOTE");
        argv[3] = slice_of(node_id_format(leader, request->leader));
        argv[4] = SLICE("FORCE");
        argc = request->force ? 5 : 4;
    } else {
        argv[1] = SLICE("FOLLOW");
        argv[3] = slice_of(request->target.host);
        argv[4] = number_format_int64(port, request->target.port);
        argv[5] = SLICE("HANDOVER");
        argc = request->kind == REQUEST_HAND_OVER ? 6 : 5;
    }
    add(batch, "REPLCONF", argc, argv);
    if (request->kind == REQUEST_PROMOTE || request->kind == REQUEST_FOLLOW)
        add_consequences(batch, request);
}

size_t wire_write_request(struct buffer *out, const struct request *request,
                          const struct watch_settings *settings, const char *local_host)
{
    struct batch batch = {out, settings, 0};
    struct slice host = slice_of(request->target.host ? request->target.host : "");
    struct slice port = NUMBER_SLICE(request->target.port);
    switch (request->kind) {
    case REQUEST_PING:
        add(&batch, "PING", 0, NULL);
        break;
    case REQUEST_HELLO:
        add_hello(&batch, request->hello, local_host);
        break;
    case REQUEST_IDENTIFY:
        add(&batch, "SENTINEL", ARGV(SLICE("MYID")));
        break;
    case REQUEST_BRAND:
        add(&batch, "INFO", ARGV(SLICE("server")));
        break;
    case REQUEST_OPINION:
        add(&batch, "SENTINEL",
            ARGV(SLICE("is-master-down-by-addr"), host, port, NUMBER_SLICE(request->epoch),
                 slice_of(request->candidate ? request->candidate->text : "*")));
        break;
    case REQUEST_VIEW:
        add(&batch, "SENTINEL", ARGV(SLICE("MASTER"), slice_of(request->group)));
        break;
    case REQUEST_INFO:
        add(&batch, "INFO", 0, NULL);
        break;
    case REQUEST_KILL_SCRIPT:
        add(&batch, "SCRIPT", ARGV(SLICE("KILL")));
        add(&batch, "FUNCTION", ARGV(SLICE("KILL")));
        break;
    case REQUEST_BECOME_PRIMARY:
        add(&batch, "SLAVEOF", ARGV(SLICE("NO"), SLICE("ONE")));
        add_consequences(&batch, request);
        break;
    case REQUEST_BECOME_REPLICA:
        add(&batch, "SLAVEOF", ARGV(host, port));
        add_consequences(&batch, request);
        break;
    case REQUEST_SWAP:
        add(&batch, "FAILOVER", request->force ? 6 : 5,
            (struct slice[]){SLICE("TO"), host, port, SLICE("TIMEOUT"), NUMBER_SLICE(request->duration),
                             SLICE("FORCE")});
        break;
    case REQUEST_ABORT_SWAP:
        add(&batch, "FAILOVER", ARGV(SLICE("ABORT")));
        break;
    case REQUEST_PAUSE:
        add(&batch, "CLIENT", ARGV(SLICE("PAUSE"), NUMBER_SLICE(request->duration), SLICE("WRITE")));
        break;
    case REQUEST_UNPAUSE:
        add(&batch, "CLIENT", ARGV(SLICE("UNPAUSE")));
        break;
    default:
        add_extension(&batch, request);
        break;
    }
    return batch.count;
}
