/* The latency monitor: a short history of each kind of pause. */
#pragma once

#include "base/core.h"

/* `latency-monitor-threshold`; 0 when the monitor is off. */
int64_t latency_threshold_ms(void);
void latency_set_threshold(int64_t milliseconds);
/* Ignores what is below the threshold. `name` must live forever. */
void latency_record(const char *name, int64_t milliseconds);
