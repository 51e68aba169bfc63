#include "repl/handshake.h"

#include "base/cut.h"
#include "resp/writer.h"

#include <inttypes.h>

enum { QUOTED_REPLY_MAX = 200 };

void link_greeting_format(const struct link_greeting *greeting, struct buffer *out)
{
    const struct lineage *lineage = &greeting->lineage;
    buffer_printf(out, "run_id:%s\r\nrole:%s\r\n", greeting->run_id.text,
                  greeting->is_primary ? "master" : "slave");
    buffer_printf(out, "replid:%s\r\n", lineage->id.text);
    if (lineage->parent.text[0])
        buffer_printf(out, "parent_replid:%s\r\nfork_offset:%" PRId64 "\r\n", lineage->parent.text,
                      lineage->fork_offset);
    sync_report_format(&greeting->report, out);
}

static bool read_greeting_field(struct link_greeting *greeting, struct slice name, struct slice value)
{
    if (slice_is(name, "run_id"))
        return replication_id_parse(value, &greeting->run_id);
    if (slice_is(name, "replid"))
        return replication_id_parse(value, &greeting->lineage.id);
    if (slice_is(name, "parent_replid"))
        return replication_id_parse(value, &greeting->lineage.parent);
    if (slice_is(name, "fork_offset"))
        return number_parse_int64(value, &greeting->lineage.fork_offset);
    if (slice_is(name, "role"))
        greeting->is_primary = slice_is(value, "master");
    return sync_report_read_field(&greeting->report, name, value);
}

/* Takes one whole line, without its ending, or nothing. */
static bool take_line(struct slice *input, struct slice *line)
{
    struct slice rest = *input;
    if (!slice_cut(&rest, '\n', line))
        return false;
    if (line->len && line->data[line->len - 1] == '\r')
        line->len--;
    *input = rest;
    return true;
}

static bool starts_with(struct slice text, const char *prefix)
{
    return slice_starts_with(text, slice_of(prefix));
}

static bool take_prefix(struct slice *text, const char *prefix)
{
    if (!starts_with(*text, prefix))
        return false;
    *text = slice_skip(*text, strlen(prefix));
    return true;
}

static enum handshake_event fail(struct error *error, const char *what, struct slice reply)
{
    error_set(error, "%s: %.*s", what, SLICE_FORMAT_MAX(reply, QUOTED_REPLY_MAX));
    return HANDSHAKE_FAILED;
}

void handshake_start(struct handshake *handshake, const struct handshake_settings *settings,
                     struct buffer *out)
{
    *handshake =
        (struct handshake){.sends_auth = settings->password[0], .sends_host = settings->announced_host[0]};
    resp_write_command(out, ARGV(SLICE("PING")));

    struct buffer *next = &handshake->introduction;
    if (handshake->sends_auth && settings->user[0])
        resp_write_command(next, ARGV(SLICE("AUTH"), slice_of(settings->user), slice_of(settings->password)));
    else if (handshake->sends_auth)
        resp_write_command(next, ARGV(SLICE("AUTH"), slice_of(settings->password)));
    resp_write_command(next, ARGV(SLICE("REPLCONF"), SLICE("listening-port"), NUMBER_SLICE(settings->port)));
    if (handshake->sends_host)
        resp_write_command(next,
                           ARGV(SLICE("REPLCONF"), SLICE("ip-address"), slice_of(settings->announced_host)));
    resp_write_command(next,
                       ARGV(SLICE("REPLCONF"), SLICE("capa"), SLICE("eof"), SLICE("capa"), SLICE("psync2")));
    char id[NODE_ID_TEXT_SIZE];
    struct slice node = slice_of(node_id_format(id, settings->node));
    resp_write_command(next, ARGV(SLICE("REPLCONF"), SLICE("REDOUBT"), SLICE("LINK"), node,
                                  NUMBER_SLICE(settings->rdb_version)));
}

void handshake_release(struct handshake *handshake)
{
    buffer_release(&handshake->introduction);
}

void handshake_request_data(struct handshake *handshake, const struct replication_id *id, int64_t offset,
                            bool failover, struct buffer *out)
{
    ASSERT(handshake->step == AWAIT_OWNER);
    const struct slice words[] = {SLICE("PSYNC"), id ? slice_of(id->text) : SLICE("?"),
                                  NUMBER_SLICE(id ? offset + 1 : -1), SLICE("FAILOVER")};
    resp_write_command(out, failover ? 4 : 3, words);
    handshake->step = AWAIT_PSYNC;
}

static enum handshake_event on_pong(struct handshake *handshake, struct slice line, struct buffer *out,
                                    struct error *error)
{
    /* A primary that wants a password refuses the PING, which still shows that it is alive. */
    if (!starts_with(line, "+") && !starts_with(line, "-NOAUTH") && !starts_with(line, "-NOPERM"))
        return fail(error, "it answered PING with", line);
    buffer_append(out, buffer_slice(&handshake->introduction));
    handshake->step = handshake->sends_auth ? AWAIT_AUTH : AWAIT_PORT;
    return HANDSHAKE_NEEDS_INPUT;
}

/* `input` begins after `line`, and is moved past a bulk string only when all of that has come. */
static enum handshake_event on_greeting(struct handshake *handshake, struct slice line, struct slice *input,
                                        struct error *error)
{
    if (starts_with(line, "-ERR") || starts_with(line, "-NOPERM") || starts_with(line, "+")) {
        handshake->step = AWAIT_OWNER;
        return HANDSHAKE_INTRODUCED;
    }
    uint64_t size;
    if (!starts_with(line, "$") || !number_parse_uint64(slice_skip(line, 1), &size) ||
        size > HANDSHAKE_LONGEST_REPLY)
        return fail(error, "it answered REPLCONF with", line);
    if (input->len < size + 2)
        return HANDSHAKE_NEEDS_INPUT;

    struct slice text = {input->data, (size_t)size};
    *input = slice_skip(*input, text.len + 2);
    for (struct slice field, name; take_line(&text, &field);)
        if (slice_cut(&field, ':', &name) && !read_greeting_field(&handshake->greeting, name, field))
            return fail(error, "its greeting has a malformed field", name);
    if (handshake->greeting.report.node == 0)
        return fail(error, "its greeting lacks a field", SLICE("sync_node"));
    handshake->is_redoubt = true;
    handshake->step = AWAIT_OWNER;
    return HANDSHAKE_INTRODUCED;
}

static enum handshake_event on_psync_reply(struct handshake *handshake, struct slice line,
                                           struct error *error)
{
    struct slice rest = line;
    struct slice id;
    if (take_prefix(&rest, "+CONTINUE")) {
        if (rest.len == 0 || (take_prefix(&rest, " ") && replication_id_parse(rest, &handshake->id)))
            return HANDSHAKE_CONTINUES;
    } else if (take_prefix(&rest, "+FULLRESYNC ") && slice_cut(&rest, ' ', &id) &&
               replication_id_parse(id, &handshake->id) && number_parse_int64(rest, &handshake->offset) &&
               handshake->offset >= 0 && handshake->offset <= STREAM_OFFSET_MAX) {
        handshake->step = AWAIT_PAYLOAD;
        return HANDSHAKE_FULL_SYNC;
    }
    return fail(error, "it answered PSYNC with", line);
}

static enum handshake_event on_payload_header(struct handshake *handshake, struct slice line,
                                              struct error *error)
{
    struct slice rest = line;
    if (take_prefix(&rest, "$EOF:")) {
        if (rest.len == PAYLOAD_MARK_LEN) {
            memcpy(handshake->payload_mark, rest.data, rest.len);
            handshake->payload_size = -1;
            return HANDSHAKE_PAYLOAD;
        }
    } else if (take_prefix(&rest, "$") && number_parse_int64(rest, &handshake->payload_size) &&
               handshake->payload_size >= 0) {
        return HANDSHAKE_PAYLOAD;
    }
    return fail(error, "in place of a snapshot it sent", line);
}

static enum handshake_event on_reply(struct handshake *handshake, struct slice line, struct buffer *out,
                                     struct error *error)
{
    switch (handshake->step) {
    case AWAIT_PONG:
        return on_pong(handshake, line, out, error);
    case AWAIT_AUTH:
        handshake->step = AWAIT_PORT;
        return starts_with(line, "+") ? HANDSHAKE_NEEDS_INPUT : fail(error, "it refused masterauth", line);
    case AWAIT_PORT:
        handshake->step = handshake->sends_host ? AWAIT_HOST : AWAIT_CAPABILITIES;
        return starts_with(line, "-NOAUTH") ? fail(error, "it wants masterauth", line)
                                            : HANDSHAKE_NEEDS_INPUT;
    case AWAIT_HOST:
        handshake->step = AWAIT_CAPABILITIES;
        return HANDSHAKE_NEEDS_INPUT;
    case AWAIT_CAPABILITIES:
        handshake->step = AWAIT_GREETING;
        return HANDSHAKE_NEEDS_INPUT;
    case AWAIT_PSYNC:
        return on_psync_reply(handshake, line, error);
    case AWAIT_PAYLOAD:
        return on_payload_header(handshake, line, error);
    default:
        return fail(error, "it sent an answer to no request", line);
    }
}

enum handshake_event handshake_feed(struct handshake *handshake, struct slice *input, struct buffer *out,
                                    struct error *error)
{
    for (struct slice rest = *input, line; take_line(&rest, &line); *input = rest) {
        /* Empty lines keep the link alive while the primary prepares a snapshot. */
        if (line.len == 0)
            continue;
        bool greeting = handshake->step == AWAIT_GREETING;
        enum handshake_event event =
            greeting ? on_greeting(handshake, line, &rest, error) : on_reply(handshake, line, out, error);
        if (event != HANDSHAKE_NEEDS_INPUT) {
            *input = rest;
            return event;
        }
        if (greeting)
            return HANDSHAKE_NEEDS_INPUT;
    }
    if (input->len > HANDSHAKE_LONGEST_REPLY)
        return fail(error, "it sent a line of more than 64 KB", *input);
    return HANDSHAKE_NEEDS_INPUT;
}
