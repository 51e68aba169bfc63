/* INFO. Modules add fields to these sections through `struct info_part`: server, clients, memory,
 * persistence, stats, replication, cpu, modules, commandstats, errorstats, latencystats, cluster, keyspace,
 * sentinel. A section without fields from any module does not appear. */
#pragma once

#include "base/buffer.h"

void info_number(struct buffer *out, const char *name, int64_t value);
void info_count(struct buffer *out, const char *name, uint64_t value);
/* Also writes the field name_human, such as "1.50M". */
void info_size(struct buffer *out, const char *name, uint64_t bytes);
void info_text(struct buffer *out, const char *name, const char *text);
/* A whole "name:value" line. Line breaks inside it become spaces. */
void info_line(struct buffer *out, const char *format, ...) PRINTF_LIKE(2, 3);
