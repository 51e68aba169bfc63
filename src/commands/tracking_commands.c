/* CLIENT TRACKING and its companions. */
#include "base/mem.h"
#include "commands/tracking.h"
#include "service/args.h"
#include "service/module.h"

/* New prefixes are compared with one another in pairs. */
enum { MOST_PREFIXES = 1024 };

struct tracking_request {
    int64_t redirect;
    bool broadcast, opt_in, opt_out, no_loop;
    /* The client's present prefixes, then the new ones. */
    size_t prefix_count, old_prefix_count;
    struct slice prefixes[MOST_PREFIXES];
};

static struct tracker *tracker_of(const struct call *call)
{
    return call->client->slots[SLOT_TRACKING];
}

static bool parse_redirect(struct call *call, size_t index, struct tracking_request *request)
{
    if (request->redirect)
        return reply_error(call, "ERR A client can only redirect to a single other client");
    return arg_int64(call, index, &request->redirect) &&
           (client_by_id((uint64_t)request->redirect) ||
            reply_error(call, "ERR The client ID you want redirect to does not exist"));
}

static bool add_prefix(struct call *call, struct slice prefix, struct tracking_request *request)
{
    if (request->prefix_count == MOST_PREFIXES)
        return reply_error(call, "ERR A client can track at most %d prefixes", MOST_PREFIXES);
    request->prefixes[request->prefix_count++] = prefix;
    return true;
}

static bool parse_request(struct call *call, struct tracking_request *request)
{
    for (size_t i = 3; i < call->argc; i++) {
        bool *flag = arg_is(call, i, "bcast")    ? &request->broadcast
                     : arg_is(call, i, "optin")  ? &request->opt_in
                     : arg_is(call, i, "optout") ? &request->opt_out
                     : arg_is(call, i, "noloop") ? &request->no_loop
                                                 : NULL;
        bool has_value = i + 1 < call->argc, valid = true;
        if (flag)
            *flag = true;
        else if (has_value && arg_is(call, i, "redirect"))
            valid = parse_redirect(call, ++i, request);
        else if (has_value && arg_is(call, i, "prefix"))
            valid = add_prefix(call, call->argv[++i], request);
        else
            valid = reply_syntax_error(call);
        if (!valid)
            return false;
    }
    return arg_is(call, 2, "on") || arg_is(call, 2, "off") || reply_syntax_error(call);
}

static bool check_overlaps(struct call *call, const struct tracking_request *request)
{
    for (size_t i = request->old_prefix_count; i < request->prefix_count; i++) {
        for (size_t j = 0; j < request->prefix_count; j++) {
            struct slice added = request->prefixes[i], other = request->prefixes[j];
            if (i != j && (slice_starts_with(added, other) || slice_starts_with(other, added)))
                return reply_error(call,
                                   "ERR Prefix '%.*s' overlaps with %s prefix '%.*s'. Prefixes for a single "
                                   "client must not overlap.",
                                   SLICE_FORMAT(added),
                                   j < request->old_prefix_count ? "an existing" : "another provided",
                                   SLICE_FORMAT(other));
        }
    }
    return true;
}

#define CANNOT_SWITCH(what) \
    "ERR You can't switch " what \
    " before disabling tracking for this client, and then re-enabling it with a different mode."

static bool check_request(struct call *call, const struct tracking_request *request, enum tracking_mode mode)
{
    const struct tracker *present = tracker_of(call);
    if (!request->broadcast && request->prefix_count > request->old_prefix_count)
        return reply_error(call, "ERR PREFIX option requires BCAST mode to be enabled");
    if (present && (present->mode == TRACK_BROADCAST) != request->broadcast)
        return reply_error(call, CANNOT_SWITCH("BCAST mode on/off"));
    if (request->broadcast && (request->opt_in || request->opt_out))
        return reply_error(call, "ERR OPTIN and OPTOUT are not compatible with BCAST");
    if (request->opt_in && request->opt_out)
        return reply_error(call, "ERR You can't use both OPTIN and OPTOUT");
    if (present && present->mode != mode && present->mode != TRACK_READS && mode != TRACK_READS)
        return reply_error(call, CANNOT_SWITCH("OPTIN/OPTOUT mode"));
    return check_overlaps(call, request);
}

static void client_tracking(struct call *call)
{
    struct tracking_request request = {0};
    for (size_t i = 0; tracker_of(call) && i < tracker_of(call)->prefixes->count; i++)
        request.prefixes[request.prefix_count++] = tracker_of(call)->prefixes->at[i];
    request.old_prefix_count = request.prefix_count;
    if (!parse_request(call, &request))
        return;
    if (arg_is(call, 2, "off")) {
        tracking_stop(call->client);
        reply_ok(call);
        return;
    }
    enum tracking_mode mode = request.broadcast ? TRACK_BROADCAST
                              : request.opt_in  ? TRACK_OPT_IN
                              : request.opt_out ? TRACK_OPT_OUT
                                                : TRACK_READS;
    if (!check_request(call, &request, mode))
        return;
    if (request.broadcast && !request.prefix_count)
        request.prefixes[request.prefix_count++] = SLICE("");
    struct tracker *tracker = tracking_start(call->client, mode);
    struct words *prefixes = words_copy(request.prefix_count, request.prefixes);
    mem_free(tracker->prefixes);
    tracker->prefixes = prefixes;
    tracker->mode = mode;
    tracker->redirect = (uint64_t)request.redirect;
    tracker->redirect_broken = false;
    tracker->no_loop = request.no_loop;
    reply_ok(call);
}

static void client_caching(struct call *call)
{
    struct tracker *tracker = tracker_of(call);
    bool yes = arg_is(call, 2, "yes");
    if (!tracker) {
        reply_error(call, "ERR CLIENT CACHING can be called only when the client is in tracking mode with "
                          "OPTIN or OPTOUT mode enabled");
    } else if (!yes && !arg_is(call, 2, "no")) {
        reply_syntax_error(call);
    } else if (tracker->mode != (yes ? TRACK_OPT_IN : TRACK_OPT_OUT)) {
        reply_error(call, "ERR CLIENT CACHING %s is only valid when tracking is enabled in %s mode.",
                    yes ? "YES" : "NO", yes ? "OPTIN" : "OPTOUT");
    } else {
        tracker->caching_given = true;
        reply_ok(call);
    }
}

static void client_getredir(struct call *call)
{
    reply_integer(call, tracker_of(call) ? (int64_t)tracker_of(call)->redirect : -1);
}

static void reply_flags(struct call *call, const struct tracker *tracker)
{
    static const char *const mode_names[] = {
        [TRACK_OPT_IN] = "optin", [TRACK_OPT_OUT] = "optout", [TRACK_BROADCAST] = "bcast"};
    const char *flags[5] = {tracker ? "on" : "off"};
    if (tracker) {
        flags[1] = mode_names[tracker->mode];
        flags[2] = !tracker->caching_given         ? NULL
                   : tracker->mode == TRACK_OPT_IN ? "caching-yes"
                                                   : "caching-no";
        flags[3] = tracker->no_loop ? "noloop" : NULL;
        flags[4] = tracker->redirect_broken ? "broken_redirect" : NULL;
    }
    size_t mark = reply_mark(call), count = 0;
    for (size_t i = 0; i < COUNT_OF(flags); i++) {
        if (flags[i]) {
            reply_text(call, flags[i]);
            count++;
        }
    }
    reply_close(call, mark, RESP_SET, count);
}

static void client_trackinginfo(struct call *call)
{
    const struct tracker *tracker = tracker_of(call);
    reply_map(call, 3);
    reply_text(call, "flags");
    reply_flags(call, tracker);
    reply_text(call, "redirect");
    client_getredir(call);
    reply_text(call, "prefixes");
    reply_array(call, tracker ? tracker->prefixes->count : 0);
    for (size_t i = 0; tracker && i < tracker->prefixes->count; i++)
        reply_bulk(call, tracker->prefixes->at[i]);
}

#define ABOUT_TRACKING CMD_NO_SCRIPT | CMD_LOADING | CMD_STALE, ACL_CONNECTION

static const struct command_spec commands[] = {
    {"client|tracking", client_tracking, -3, ABOUT_TRACKING,
     .syntax = "ON|OFF [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
     .summary = "Asks to be told when keys that the connection may have cached change."},
    {"client|caching", client_caching, 3, ABOUT_TRACKING, .syntax = "YES|NO",
     .summary = "Says whether the next command's keys are tracked."},
    {"client|getredir", client_getredir, 2, ABOUT_TRACKING,
     .summary = "Returns the connection that gets this one's invalidations."},
    {"client|trackinginfo", client_trackinginfo, 2, ABOUT_TRACKING,
     .summary = "Returns the connection's tracking settings."},
    {0},
};

MODULE(tracking_commands, .daemons = DAEMON_SERVER, .commands = commands)
