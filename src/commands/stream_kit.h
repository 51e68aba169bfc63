/* What the stream commands share: IDs in arguments, and entries and errors in replies. */
#pragma once

#include "commands/kit.h"
#include "store/stream_group.h"

static inline struct stream *stream_of(const struct record *record)
{
    return record ? record_payload(record) : NULL;
}

/* Puts an empty stream under a key that does not exist. */
struct stream *stream_create_at(struct open_key *key);

/* "ms-seq", or "ms" alone, which takes `missing_seq`. */
bool stream_id_parse(struct slice text, uint64_t missing_seq, struct stream_id *id);
/* Also "ms-*", which sets `any_seq`. */
bool arg_new_stream_id(struct call *call, size_t index, struct stream_id *id, bool *any_seq);
bool arg_stream_id(struct call *call, size_t index, struct stream_id *id);
/* Also "-" and "+", the smallest and the largest ID. */
bool arg_stream_position(struct call *call, size_t index, uint64_t missing_seq, struct stream_id *id);
/* The ends of a range, which "(" makes exclusive. The result is inclusive. */
bool arg_stream_start(struct call *call, size_t index, struct stream_id *id);
bool arg_stream_end(struct call *call, size_t index, struct stream_id *id);
/* Checks all arguments from `first` on, so that stream_id_at may then read each. */
bool args_are_stream_ids(struct call *call, size_t first);
struct stream_id stream_id_at(const struct call *call, size_t index);

void reply_stream_id(struct call *call, struct stream_id id);
void reply_stream_entry(struct call *call, struct stream_entry *entry);
/* An array of the cursor's next entries. */
void reply_stream_entries(struct call *call, struct stream_cursor cursor, uint64_t most);
/* Both return false. The first is for subcommands, whose key and group are arguments 2 and 3. */
bool reply_no_such_group(struct call *call);
bool reply_no_such_key_or_group(struct call *call, struct slice key, struct slice group);

/* Never negative, though the clock may have gone back. */
int64_t stream_ms_since(int64_t unix_ms);

/* For a change to groups or counters, which breaks no WATCH and invalidates no cache. `event` may be NULL. */
void stream_state_changed(const struct open_key *key, const char *event);
