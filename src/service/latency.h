/* The latency monitor: a short history of each kind of pause. */
#pragma once

#include "base/core.h"

/* `latency-monitor-threshold`; 0 when the monitor is off. */
int64_t latency_threshold_ms(void);
/* Ignores what is below the threshold. `name` must live forever. */
void latency_record(const char *name, int64_t milliseconds);
