/* A snapshot on its way from the primary, into a temporary file or, with `repl-diskless-load`, into memory.
 * The node's data changes only once all of it has come and has loaded. */
#pragma once

#include "repl/handshake.h"

enum download_status { DOWNLOAD_NEEDS_MORE, DOWNLOAD_COMPLETE, DOWNLOAD_FAILED };

/* It has `size` bytes or, when that is -1, ends with the mark. */
bool download_begin(int64_t size, const char mark[PAYLOAD_MARK_LEN], struct error *error);
bool download_is_running(void);
/* Takes the snapshot's bytes from the front of `input`. What it leaves is to be offered again. */
enum download_status download_take(struct slice *input, struct error *error);
/* Replaces the data with a complete snapshot, which stands for `offset` of stream `id`.
 * `progress` is called now and then meanwhile. */
bool download_install(const struct replication_id *id, int64_t offset, void (*progress)(void),
                      struct error *error);
/* Frees what has come. Does nothing when no download is running. */
void download_abandon(void);

void download_write_info(struct buffer *out);
