/* The first commands on each connection that the sentinel opens. */
#pragma once

#include "base/buffer.h"
#include "sentinel/model.h"

/* Borrowed from the sentinel. */
struct login {
    const struct hex_id *id;
    const char *user, *password;           /* either may be NULL */
    const struct watch_settings *settings; /* for renamed commands; NULL towards a peer */
};

struct login login_for(const struct sentinel *sentinel, const struct link *link);
/* These return how many commands they appended. */
size_t login_write_auth(struct buffer *out, const struct login *login);
size_t login_write_name(struct buffer *out, const struct login *login, const char *purpose);
struct slice login_command_name(const struct login *login, const char *name);
