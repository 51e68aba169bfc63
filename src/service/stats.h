/* The service's counters, for INFO. */
#pragma once

#include "service/command.h"

struct service_stats {
    uint64_t connections, rejected_connections, commands, errors;
    uint64_t reads, writes, bytes_in, bytes_out;
    uint64_t input_limit_disconnections, output_limit_disconnections;
};
extern struct service_stats service_stats;

/* Bucket i of a command's histogram counts calls whose duration in ns is below latency_bucket_limit(i). */
enum { LATENCY_BUCKETS = 256 };
uint64_t latency_bucket_limit(unsigned bucket);

/* Counts an error reply under its first word. */
void stats_count_error(struct slice text);
/* Takes back the error that was counted last, when another reply replaces it. */
void stats_uncount_error(struct slice text);
void stats_count_call(struct command *command, uint64_t nanoseconds);
