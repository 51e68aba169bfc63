/* A selector: one set of permissions on commands, keys and channels. A request must fit one as a whole. */
#pragma once

#include "base/buffer.h"
#include "base/list.h"
#include "service/command.h"

enum { MAY_READ = 1, MAY_WRITE = 2, MAY_READ_WRITE = 3 };

struct selector {
    struct list_link link;
    /* For commands that no rule mentions. Otherwise the last rule that does decides. */
    bool all_commands;
    bool all_keys;
    bool all_channels;
    struct linked_list command_rules;
    struct linked_list key_patterns;
    struct linked_list channel_patterns;
};

struct acl_request {
    const struct command *command;
    size_t argc;
    const struct slice *argv;
};

/* From the least to the most telling. */
enum denial_reason { DENIED_NOTHING, DENIED_COMMAND, DENIED_KEY, DENIED_AUTH, DENIED_CHANNEL };

struct denial {
    enum denial_reason reason;
    size_t argument; /* the key or the channel */
};

/* Allows nothing, but for all channels if asked. */
struct selector *selector_new(bool all_channels);
struct selector *selector_copy(const struct selector *selector);
void selector_free(struct selector *selector);

/* Applies a rule such as "+get" or "~cache:*". Returns NULL, or what is wrong with it. */
const char *selector_apply(struct selector *selector, struct slice rule);

/* These append rules, separated by spaces. The last gives all that make the selector anew. */
void selector_describe_commands(const struct selector *selector, struct buffer *out);
void selector_describe_keys(const struct selector *selector, struct buffer *out);
void selector_describe_channels(const struct selector *selector, struct buffer *out);
void selector_describe(const struct selector *selector, struct buffer *out);

struct denial selector_check(const struct selector *selector, const struct acl_request *request);
bool selector_may_read_any_key(const struct selector *selector);
/* A subscription's pattern must be one of the allowed patterns, letter for letter. */
bool selector_allows_channel(const struct selector *selector, struct slice channel, bool is_pattern);

/* Access rules follow Redis in taking the subcommands of DEBUG for mere arguments. */
bool acl_has_subcommands(const struct command *command);
const char *acl_command_name(const struct command *command);

/* The bit of a category such as "read", or 0. */
uint32_t acl_category_by_name(struct slice name);
/* Whether it could be one word of a line of rules. */
bool acl_is_one_word(struct slice text);
