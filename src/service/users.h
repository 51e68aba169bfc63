/* The users of this process. A user keeps its address until it is removed, so clients point at it. */
#pragma once

#include "ds/dict.h"
#include "service/user.h"

/* A dict of users by name, which owns them. */
extern const struct dict_type user_dict_type;

struct user *users_default(void);
/* Whether a new connection must authenticate. */
bool users_need_authentication(void);
/* The default user as `requirepass` alone makes it. The caller owns it. */
struct user *users_make_default(void);

size_t users_count(void);
/* All users in order of name. Free the array with mem_free. */
struct user **users_sorted(void);

/* Takes over `fresh`, as a new user or as the new state of the one with its name. Clients that may no
 * longer hold their subscriptions are closed. */
void users_put(struct user *fresh);
/* Closes the user's clients. Not for the default user. */
void users_remove(struct user *user);
/* Makes these the only users, and empties the dict. A missing default user is made anew. */
void users_replace_all(struct dict *fresh);
