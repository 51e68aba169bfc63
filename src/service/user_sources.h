/* Where users are kept: `user` lines in the configuration, or the file that `aclfile` names. */
#pragma once

#include "service/users.h"

bool acl_file_is_configured(void);
/* Replaces all users, or changes nothing. */
bool acl_file_load(struct error *error);
bool acl_file_save(struct error *error);

/* Reads the lines of an ACL file into a dict of user_dict_type. `name` is for the error. */
bool acl_file_parse(const char *name, struct slice text, struct dict *users, struct error *error);
