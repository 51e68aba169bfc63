/* A record's 24 bits of access history: the second of its last use, or for the LFU policies the minute of
 * its last decay and a logarithmic counter. */
#pragma once

#include "store/record.h"

enum { ACCESS_MASK = (1 << 24) - 1 };

void access_count_frequency(bool enabled);
bool access_counts_frequency(void);
/* While a snapshot child lives, a read should not copy a page. */
void access_suspend(bool suspended);

uint32_t access_initial(void);
void access_touch(struct record *record);

int64_t access_idle_seconds(const struct record *record);
unsigned access_frequency(const struct record *record);
/* For loading. Each does nothing under the other kind of policy. */
void access_set_idle_seconds(struct record *record, int64_t seconds);
void access_set_frequency(struct record *record, uint8_t frequency);
