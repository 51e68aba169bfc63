/* The options and counters that both ends of a replication link use. */
#pragma once

#include "base/core.h"

struct link_settings {
    int64_t timeout_seconds;
    char *announced_host; /* empty for none */
    int64_t announced_port;
};
extern struct link_settings link_settings;

struct link_stats {
    uint64_t full_syncs, partial_syncs, refused_partial_syncs;
    uint64_t bytes_in, bytes_out, failed_commands;
};
extern struct link_stats link_stats;

static inline int64_t link_timeout_ms(void)
{
    return link_settings.timeout_seconds * 1000;
}

/* The port on which other nodes reach this one. */
uint16_t link_own_port(void);
