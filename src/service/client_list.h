/* A client as CLIENT LIST shows it. */
#pragma once

#include "service/client.h"

/* What the modules' describe_client hooks fill in. */
struct client_facts {
    int64_t queued_commands; /* -1 outside MULTI */
    size_t queued_bytes, watched_keys;
    int64_t redirect; /* -1 without tracking */
    bool redirect_broken, broadcast;
    /* Add to these: output that waits outside the client's buffer, and other memory kept for it. */
    size_t output_bytes, memory;
    const char *library_name, *library_version;
};

struct client_facts client_facts_of(const struct client *client);
/* Appends one line, without its newline. */
void client_describe(const struct client *client, struct buffer *out);
