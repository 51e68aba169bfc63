/* SLOWLOG: the latest slow commands. */
#pragma once

#include "service/call.h"

/* Keeps a call that has run, without the passwords among its arguments. */
void slowlog_add(const struct call *call);
