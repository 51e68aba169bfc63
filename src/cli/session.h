/* The user's connection, and what it takes to make it again: address, login, database and protocol. */
#pragma once

#include "base/words.h"
#include "cli/options.h"

struct session {
    const struct options *options;
    struct remote remote;
    struct place place;
    bool through_sentinels;
    struct credentials login;
    struct words *typed_login; /* holds `login` after an AUTH */
    int64_t db;
    int protocol;
    bool in_transaction, watching_keys, select_queued;
};

struct session session_new(const struct options *options);
void session_release(struct session *session);

/* Connects unless the connection is alive. Fails once if a transaction went down with the old one. */
bool session_connect(struct session *session, struct error *error);
/* Notes what a command has changed about the connection. */
void session_observe(struct session *session, const struct words *command, const struct answer *answer);
