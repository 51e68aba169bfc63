/* A sentinel whose nodes and peers say anything. The input is records that end in '~': first directives, then
 * by their first letter a node's INFO, a peer's reply, a hello, or the passing of time.
 * Whatever state results must be read back from its own lines. */
#include "support/fuzz.h"

#include "base/cut.h"
#include "base/mem.h"
#include "base/words.h"
#include "sentinel/directives.h"
#include "sentinel/machine.h"
#include "sentinel/wire.h"

enum { RECORDS_MOST = 64, REPLIES_MOST = 8 };

static struct wire_storage storage;

static void act(void *context, const struct action *action)
{
    (void)context;
    if (action->kind != ACTION_SEND)
        return;
    struct buffer out = {0};
    ASSERT(wire_write_request(&out, action->request, NULL, "10.0.0.9") > 0);
    buffer_release(&out);
}

static bool apply_lines(struct sentinel *sentinel, struct slice text)
{
    bool is_accepted = true;
    for (struct slice line; slice_cut(&text, '\n', &line);) {
        struct words *words = words_split(line);
        struct error error;
        is_accepted &=
            words && words->count && directive_apply(sentinel, words->count - 1, words->at + 1, &error);
        mem_free(words);
    }
    return is_accepted;
}

static void answer(struct sentinel *sentinel, int64_t now, struct link *link, struct slice text)
{
    if (link->state == LINK_OPENING)
        sentinel_on_link_up(sentinel, now, link);
    enum request_kind kind;
    for (int count = 0; count < REPLIES_MOST && sentinel_awaited_request(link, &kind); count++) {
        struct response response = {.status = STATUS_OK};
        if (kind == REQUEST_INFO)
            response =
                (struct response){.status = wire_read_report(text, &storage) ? STATUS_OK : STATUS_FAILED,
                                  .report = &storage.report};
        else if (kind != REQUEST_PING && !link->node_of)
            response = wire_read_response(kind, text, &storage);
        sentinel_on_response(sentinel, now, link, &response);
    }
}

/* A digit after the letter picks the member. */
static void take_record(struct sentinel *sentinel, int64_t *now, struct slice record)
{
    const struct watch *watch = sentinel->watches[0];
    size_t choice = (unsigned char)record.data[1];
    struct slice text = slice_skip(record, 2);
    struct hello hello;
    if (record.data[0] == 'i') {
        answer(sentinel, *now, watch->nodes[choice % watch->node_count]->member.link, text);
    } else if (record.data[0] == 'p' && watch->peer_count) {
        answer(sentinel, *now, watch->peers[choice % watch->peer_count]->member.link, text);
    } else if (record.data[0] == 'h' && wire_read_hello(text, &hello, &storage)) {
        sentinel_on_hello(sentinel, *now, &hello, NULL);
    } else if (record.data[0] == 't') {
        for (size_t step = 0; step < choice % 16; step++) {
            *now = sentinel_deadline(sentinel);
            sentinel_on_timer(sentinel, *now);
            sentinel_on_saved(sentinel, *now, sentinel->state_version, true);
        }
    }
}

static void check_read_back(const struct sentinel *sentinel)
{
    struct buffer lines = {0};
    directives_write(sentinel, &lines);
    struct sentinel *copy = sentinel_new(act, NULL, 1);
    ASSERT(apply_lines(copy, buffer_slice(&lines)));
    ASSERT(copy->watch_count == sentinel->watch_count && copy->current_epoch == sentinel->current_epoch);
    sentinel_free(copy);
    buffer_release(&lines);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice input = {(const char *)data, size};
    struct slice record;
    struct sentinel *sentinel = sentinel_new(act, NULL, 1);
    apply_lines(sentinel, SLICE("sentinel monitor g 10.0.0.1 1 1\nsentinel down-after-milliseconds g 100\n"));
    slice_cut(&input, '~', &record);
    apply_lines(sentinel, record);

    int64_t now = 0;
    sentinel_start(sentinel, now, 26379, &(struct hex_id){"0123456789012345678901234567890123456789"});
    for (int count = 0; count < RECORDS_MOST && slice_cut(&input, '~', &record); count++)
        if (record.len >= 2)
            take_record(sentinel, &now, record);
    check_read_back(sentinel);
    sentinel_free(sentinel);
    return 0;
}
