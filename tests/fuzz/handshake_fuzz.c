/* What a primary may send to a replica before the snapshot, with the rosters and reports inside it. */
#include "repl/era.h"
#include "repl/handshake.h"
#include "support/fuzz.h"

static void check_record(struct slice text)
{
    struct era era;
    if (!era_parse(text, &era))
        return;
    struct buffer again = {0};
    era_format(&era, &again);
    ASSERT(era_parse(buffer_slice(&again), &era));
    buffer_release(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice input = {(const char *)data, size};
    check_record(input);

    struct handshake handshake;
    struct buffer out = {0};
    struct error error;
    handshake_start(&handshake, &(struct handshake_settings){"", "", "", 1, 1, 12}, &out);
    enum handshake_event event;
    do {
        event = handshake_feed(&handshake, &input, &out, &error);
        if (event == HANDSHAKE_INTRODUCED)
            handshake_request_data(&handshake, NULL, 0, false, &out);
    } while (event == HANDSHAKE_INTRODUCED || event == HANDSHAKE_FULL_SYNC);
    ASSERT(input.data + input.len == (const char *)data + size);
    handshake_release(&handshake);
    buffer_release(&out);
    return 0;
}
