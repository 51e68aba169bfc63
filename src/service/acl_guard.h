/* Enforcing the users' rules on calls. */
#pragma once

#include "service/call.h"
#include "service/user.h"

/* These switch GUARD_AUTH and GUARD_ACL on and off. */
void acl_guard_authentication(bool enabled);
void acl_guard_permissions(bool enabled);

/* Whether the client's user allows all that it is subscribed to. */
bool acl_allows_subscriptions(const struct client *client);

/* Appends the reason for a denial. Only with `names_object` does it tell which key or channel. */
void acl_explain(const struct user *user, const struct acl_request *request, struct denial denial,
                 bool names_object, struct buffer *out);
