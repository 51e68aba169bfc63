#include "base/mem.h"
#include "cli/bulk.h"
#include "cli/console.h"

bool bulk_scan(struct session *session, struct error *error)
{
    const struct options *options = session->options;
    struct slice pattern = slice_of(options->pattern ? options->pattern : "*");
    for (uint64_t cursor = 0;; console_pause(options->interval_ms)) {
        char digits[NUMBER_TEXT_SIZE];
        struct slice request[] = {SLICE("SCAN"),  number_format_uint64(digits, cursor),
                                  SLICE("MATCH"), pattern,
                                  SLICE("COUNT"), NUMBER_SLICE(options->scan_count)};
        struct answer *page = remote_ask(&session->remote, COUNT_OF(request), request, error);
        if (!page)
            return error_prefix(error, "SCAN failed");
        bool is_page = page->count == 2 && number_parse_uint64(page->at[0].text, &cursor);
        struct buffer out = {0};
        for (size_t i = 0; is_page && i < page->at[1].count; i++)
            format_answer(&out, &options->format, &page->at[1].at[i]);
        console_drain(&out);
        mem_free(page);
        if (!is_page)
            return error_set(error, "SCAN failed: the reply is not a cursor and a list");
        if (cursor == 0)
            return true;
    }
}
