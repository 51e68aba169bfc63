/* The payloads of DUMP and FUNCTION DUMP, written as `rdb-version` and `rdbcompression` say:
 *
 *     a value's type and the value, or function libraries | RDB version (16 bits) | CRC64 of all before
 */
#pragma once

#include "base/buffer.h"
#include "persist/library_list.h"
#include "store/record.h"

/* These fill an empty buffer, which the caller releases in any case. They fail on what the version cannot
 * hold. */
bool payload_of_record(const struct record *record, struct buffer *payload, struct error *error);
bool payload_of_libraries(struct buffer *payload, struct error *error);

/* The bytes that the value takes in an RDB file. */
size_t payload_value_size(const struct record *record);

/* Whether the footer has a known version and the right checksum. The readers below need that. */
bool payload_is_sealed(struct slice payload);
/* Checks the untrusted value in full. NULL on failure. */
struct record *payload_read_record(struct slice payload, struct slice key, int64_t expiry,
                                   struct error *error);
/* The caller releases the list in any case. */
bool payload_read_libraries(struct slice payload, struct library_list *list, struct error *error);
