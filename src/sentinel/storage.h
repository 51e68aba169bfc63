/* Where the daemon's configuration comes from and its state goes: the config file, rewritten as Redis does,
 * or a `state-config-file` beside a config file that is never written. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

struct client;
struct sentinel;

/* The `sentinel` lines of a rewritten config file. */
void storage_rewrite_directives(struct buffer *out);

/* Configures the machine from the directives and the state file. It is the one that every save writes. */
bool storage_load(struct sentinel *machine, struct error *error);
/* Saves on the caller's thread: at the start and at the end. */
bool storage_save_now(struct error *error);
/* ACTION_SAVE. One write on a background thread covers all changes so far; a failed one is repeated. */
void storage_save_soon(void);
bool storage_is_failing(void);

/* Answers OK, or an error, once the present state has been written. A save must have been asked for. */
void storage_reply_when_saved(struct client *client);
