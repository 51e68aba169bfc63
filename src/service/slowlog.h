/* Reports slow commands to SLOWLOG and LATENCY. */
#pragma once

/* Call when either threshold changes. */
void slowlog_set_thresholds(void);
