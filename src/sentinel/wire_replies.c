#include "sentinel/wire.h"

#include "base/cut.h"
#include "base/number.h"
#include "resp/reply_parser.h"
#include "sentinel/watch.h"

#include <stdio.h>

static bool read_epoch(struct slice text, int64_t *epoch)
{
    return number_parse_int64(text, epoch) && *epoch >= 0;
}

static struct slice cut_last_field(struct slice *rest)
{
    size_t start = rest->len;
    while (start > 0 && rest->data[start - 1] != ',')
        start--;
    struct slice field = slice_skip(*rest, start);
    rest->len = start ? start - 1 : 0;
    return field;
}

/* The group's name is in the middle and may hold commas, so the text is read from both ends. */
bool wire_read_hello(struct slice text, struct hello *hello, struct wire_storage *storage)
{
    struct slice front[4];
    for (size_t i = 0; i < COUNT_OF(front); i++)
        slice_cut(&text, ',', &front[i]);
    struct slice config_epoch = cut_last_field(&text);
    struct slice port = cut_last_field(&text);
    struct slice host = cut_last_field(&text);
    if (!watch_name_is_valid(text))
        return false;
    slice_copy(storage->text, text);
    storage->text[text.len] = '\0';
    hello->group = storage->text;
    return address_parse(front[0], front[1], storage->hosts[0], &hello->from) &&
           hex_id_parse(front[2], &hello->id) && read_epoch(front[3], &hello->current_epoch) &&
           address_parse(host, port, storage->hosts[1], &hello->primary) &&
           read_epoch(config_epoch, &hello->config_epoch);
}

static bool take(struct slice *rest, enum reply_type type, struct reply_token *token)
{
    return reply_next(rest, token) && token->type == type;
}

static bool read_opinion(struct slice rest, struct opinion *opinion)
{
    struct reply_token array;
    struct reply_token down;
    struct reply_token leader;
    struct reply_token epoch;
    if (!take(&rest, REPLY_TYPE_ARRAY, &array) || array.children != 3 ||
        !take(&rest, REPLY_TYPE_INTEGER, &down) || !take(&rest, REPLY_TYPE_BULK, &leader) ||
        !take(&rest, REPLY_TYPE_INTEGER, &epoch))
        return false;
    *opinion = (struct opinion){.primary_is_down = down.integer == 1, .leader_epoch = epoch.integer};
    return epoch.integer >= 0 && (slice_is(leader.text, "*") || hex_id_parse(leader.text, &opinion->leader));
}

static enum peer_activity activity_named(struct slice state)
{
    if (slice_is(state, "wait_start"))
        return PEER_STANDING;
    return slice_is(state, "reconf_slaves") || slice_is(state, "update_config") ? PEER_REPOINTING
                                                                                : PEER_PROMOTING;
}

static bool read_view(struct slice rest, struct view *view, struct wire_storage *storage)
{
    struct reply_token name;
    struct reply_token value;
    struct slice host = {0};
    struct slice port = {0};
    struct slice epoch = {0};
    *view = (struct view){.activity = PEER_IDLE};
    if (!take(&rest, REPLY_TYPE_ARRAY, &name))
        return false;
    while (take(&rest, REPLY_TYPE_BULK, &name) && take(&rest, REPLY_TYPE_BULK, &value)) {
        if (slice_is(name.text, "ip"))
            host = value.text;
        else if (slice_is(name.text, "port"))
            port = value.text;
        else if (slice_is(name.text, "config-epoch"))
            epoch = value.text;
        else if (slice_is(name.text, "failover-state"))
            view->activity = activity_named(value.text);
    }
    return address_parse(host, port, storage->hosts[0], &view->primary) &&
           read_epoch(epoch, &view->config_epoch);
}

static bool has_line(struct slice text, struct slice wanted)
{
    for (struct slice line; slice_cut(&text, '\n', &line);)
        if (slice_equal(line, wanted))
            return true;
    return false;
}

static bool read_payload(enum request_kind kind, struct slice reply, const struct reply_token *first,
                         struct response *response, struct wire_storage *storage)
{
    switch (kind) {
    case REQUEST_PING:
        return first->type == REPLY_TYPE_STATUS && slice_is(first->text, "PONG");
    case REQUEST_IDENTIFY:
        return first->type == REPLY_TYPE_BULK && hex_id_parse(first->text, &response->id);
    case REQUEST_BRAND:
        response->is_redoubt =
            first->type == REPLY_TYPE_BULK && has_line(first->text, SLICE("server_name:redoubt\r"));
        return first->type == REPLY_TYPE_BULK;
    case REQUEST_OPINION:
        return read_opinion(reply, &response->opinion);
    case REQUEST_VIEW:
        return read_view(reply, &response->view, storage);
    case REQUEST_INFO:
        response->report = &storage->report;
        storage->info = first->text;
        return first->type == REPLY_TYPE_BULK && wire_read_report(first->text, storage);
    default:
        return true;
    }
}

static enum reply_status status_of_error(struct slice text)
{
    struct slice code;
    slice_cut(&text, ' ', &code);
    if (slice_is(code, "LOADING"))
        return STATUS_LOADING;
    if (slice_is(code, "MASTERDOWN"))
        return STATUS_MASTER_DOWN;
    return slice_is(code, "BUSY") ? STATUS_BUSY : STATUS_FAILED;
}

struct response wire_read_response(enum request_kind kind, struct slice reply, struct wire_storage *storage)
{
    struct response response = {.status = STATUS_OK};
    struct reply_token first;
    struct slice rest = reply;
    bool has_token = reply_next(&rest, &first);
    if (has_token && first.type == REPLY_TYPE_ERROR) {
        (void)snprintf(storage->text, sizeof storage->text, "%.*s", SLICE_FORMAT_MAX(first.text, 200));
        return (struct response){.status = status_of_error(first.text), .problem = storage->text};
    }
    if (!has_token || !read_payload(kind, reply, &first, &response, storage))
        return (struct response){.status = STATUS_FAILED, .problem = "the reply is malformed"};
    return response;
}
