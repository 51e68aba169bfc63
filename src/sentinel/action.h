/* What the machine asks its driver to do. machine.h has the functions that report back. */
#pragma once

#include "sentinel/model.h"

enum action_kind {
    /* Open `link`, and report sentinel_on_link_up or _down. A link to a node also listens for hellos. */
    ACTION_CONNECT,
    /* Close `link` and report nothing more about it. */
    ACTION_CLOSE,
    /* `link` is closed and about to be freed. */
    ACTION_RELEASE,
    /* Send `request` on `link`. Each request gets one sentinel_on_response, in order, while the link lasts.
     */
    ACTION_SEND,
    /* Write the state (directives.h), and report sentinel_on_saved. */
    ACTION_SAVE,
    /* Give `opinion` to `asker`. */
    ACTION_ANSWER,
    /* Log and publish the event `type` with `text`. `watch` may be NULL. */
    ACTION_EVENT,
    /* Log `text`. */
    ACTION_LOG,
    /* Clients of `watch` must move from `old_primary` to its present primary. */
    ACTION_REDIRECT_CLIENTS,
};

struct action {
    enum action_kind kind;
    struct link *link;
    const struct request *request;
    uint64_t asker;
    const struct opinion *opinion;
    const struct watch *watch;
    enum log_level level;
    const char *type;
    const char *text;
    struct address old_primary;
    bool as_leader;
};
