/* Access control, as other modules see it.
 *
 * GUARD_ACL judges every call, nested ones too, by the user of the outermost call's client, and words its
 * error for the call's origin. So EXEC and scripts need only set `parent` and ask that guard. */
#pragma once

#include "service/call.h"

/* Whether the call's user could run this request. Nothing is written or logged. */
bool acl_would_allow(const struct call *call, const struct command *command, size_t argc,
                     const struct slice *argv);
/* Whether the call may read keys that its arguments do not name, as SORT's BY and GET do. */
bool acl_may_read_any_key(const struct call *call);

/* NULL if there is no such user. */
struct user *acl_find_user(struct slice name);
/* `requirepass`; empty if it is not set. */
const char *acl_required_password(void);
