/* Asking sentinels about a group. */
#pragma once

#include "cli/options.h"

/* Connects and logs in. The server's password is tried if the sentinel wants one and has none of its own. */
bool discovery_open(struct remote *sentinel, const struct place *place, const struct options *options,
                    struct error *error);
/* The group that --name gives, or else the sentinel's only one. Free with mem_free. */
char *discovery_group_name(struct remote *sentinel, const struct options *options, struct error *error);
/* The primary according to the first sentinel that knows the group, beginning with the `turn`th. */
bool discovery_find_primary(const struct options *options, size_t turn, struct place *primary,
                            struct error *error);

/* How long a member of a group may take to answer. */
static inline int discovery_timeout_ms(const struct options *options)
{
    return options->timeout_ms ? options->timeout_ms : 2000;
}
