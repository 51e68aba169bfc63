/* The record of refused commands and failed logins: ACL LOG, and the counters in INFO. */
#pragma once

#include "service/call.h"
#include "service/selector.h"

enum denial_context { DENIED_AT_TOP_LEVEL, DENIED_IN_TRANSACTION, DENIED_IN_SCRIPT };

/* `object` is the command, key or channel. */
void acl_log_record(const struct client *client, enum denial_reason reason, enum denial_context context,
                    struct slice object, struct slice user_name);
