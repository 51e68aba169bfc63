/* Events, as the operator and the clients get them: in the log, and on the channel of the event's name. */
#pragma once

#include "base/log.h"

/* An event of LEVEL_DEBUG is only logged. */
void announce(enum log_level level, const char *type, const char *format, ...) PRINTF_LIKE(3, 4);
