/* One user: a name, passwords and selectors, and the language of rules that sets them. */
#pragma once

#include "base/error.h"
#include "base/sha256.h"
#include "base/words.h"
#include "service/selector.h"

struct user {
    char *name;
    bool enabled;
    bool needs_no_password;
    /* Kept for ACL LIST only: payloads are always validated. */
    bool skips_sanitizing;
    /* The first selector allows everything. */
    bool unrestricted;
    size_t password_count;
    struct sha256_digest *passwords;
    struct linked_list selectors; /* never empty */
};

/* `acl-pubsub-default`: whether a new or reset selector allows all channels. */
void user_set_channel_default(bool all_channels);

/* Switched off, without passwords or permissions. */
struct user *user_new(struct slice name);
struct user *user_copy(const struct user *user);
void user_free(struct user *user);

struct rule_problem {
    size_t index;       /* of the rule, or the first word of a selector */
    struct buffer rule; /* the caller releases it */
    const char *reason; /* NULL for a "(" that is never closed */
};

/* Applies rules in order; a selector in parentheses may span several. A failure leaves the user half done. */
bool user_apply(struct user *user, size_t count, const struct slice *rules, struct rule_problem *problem);
/* Makes a user from a name and rules that stand in a file. The error quotes nothing that may be a secret. */
struct user *user_from_words(size_t count, const struct slice *words, struct error *error);
/* NULL, or what is wrong with the name. */
const char *user_name_problem(struct slice name);

/* Makes this the only password. An empty one means that none is needed. */
void user_set_only_password(struct user *user, struct slice password);
bool user_accepts(const struct user *user, const struct sha256_digest *password);

/* Appends "user NAME RULE ...", which makes the user anew. */
void user_describe(const struct user *user, struct buffer *out);
void user_describe_password(const struct sha256_digest *password, struct buffer *out);
/* Splits such a line at white space; it has no quoting. Free with mem_free. */
struct words *user_split_line(struct slice line);

static inline struct selector *user_selector(const struct list_link *link)
{
    return CONTAINER_OF(link, struct selector, link);
}

/* If no selector allows the request, the most telling of their reasons. */
struct denial user_check(const struct user *user, const struct acl_request *request);
bool user_allows_channel(const struct user *user, struct slice channel, bool is_pattern);
