/* Keeps passwords out of SLOWLOG and MONITOR. */
#pragma once

#include "service/call.h"

/* The argument, or "(redacted)" if it may be a secret. */
struct slice redacted_argument(const struct call *call, size_t index);
