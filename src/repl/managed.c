#include "repl/managed.h"

#include "base/clock.h"
#include "base/log.h"
#include "config/option.h"
#include "repl/node.h"
#include "service/dispatch.h"
#include "service/info.h"
#include "service/service.h"
#include "store/expiry.h"

#include <inttypes.h>

enum { REMEMBERED_MS = 60 * 1000 };

static void give_up_waiting(void *context);

static int64_t confirm_timeout_ms;
static size_t sentinels;
static bool ever_watched;
static int64_t last_watched_ms;
static struct timer confirmation = {.fire = give_up_waiting};
static bool unconfirmed;

void managed_add_sentinel(struct client *client)
{
    sentinels += !managed_is_sentinel(client);
    client->slots[SLOT_PEER] = &sentinels;
    ever_watched = true;
    node_set_managed(true);
}

static void forget_sentinel(struct client *client)
{
    if (!managed_is_sentinel(client))
        return;
    client->slots[SLOT_PEER] = NULL;
    sentinels--;
    last_watched_ms = clock_monotonic_ms();
}

bool managed_is_watched(void)
{
    return sentinels > 0 ||
           (node_standing()->pledge.managed && clock_monotonic_ms() - last_watched_ms < REMEMBERED_MS);
}

static enum verdict guard_role(struct call *call)
{
    bool writes =
        (call->flags & (CMD_WRITE | CMD_MAY_REPLICATE)) && !(call->command->spec.flags & CMD_PUBSUB);
    return writes && call->origin == CALL_DIRECT ? VERDICT_WAIT : VERDICT_RUN;
}

static void set_unconfirmed(bool value)
{
    unconfirmed = value;
    dispatch_set_guard(GUARD_ROLE, value ? guard_role : NULL);
    expiry_set_hold(HOLD_UNTIL_CONFIRMED, value);
}

void managed_await_confirmation(void)
{
    if (!node_standing()->pledge.managed || confirm_timeout_ms == 0)
        return;
    log_notice(
        "Sentinels managed this node: writes wait until one confirms that it is the primary, or for %" PRId64
        " ms",
        confirm_timeout_ms);
    set_unconfirmed(true);
    timer_start(service_loop(), &confirmation, confirm_timeout_ms);
}

void managed_confirm_role(void)
{
    if (!unconfirmed)
        return;
    timer_stop(service_loop(), &confirmation);
    set_unconfirmed(false);
    dispatch_retry_waiting();
}

static void give_up_waiting(void *context)
{
    (void)context;
    log_warning("No sentinel has confirmed this node's role within role-confirm-timeout: writes no longer "
                "wait for that");
    managed_confirm_role();
    if (!ever_watched)
        node_set_managed(false);
}

static void ready(void)
{
    last_watched_ms = clock_monotonic_ms();
}

static void write_info(struct buffer *out)
{
    info_number(out, "redoubt_protocol", 1);
    info_number(out, "role_confirmed", !unconfirmed);
}

static const struct option options[] = {
    {"role-confirm-timeout", .kind = OPTION_INTEGER, .initial = "10000", .number = &confirm_timeout_ms,
     .max = INT32_MAX,
     .help = "Milliseconds for which a restarted primary that sentinels managed holds writes until one "
             "confirms its role."},
    {0},
};

static const struct info_part info[] = {{"replication", write_info}, {0}};

MODULE(repl_managed, .daemons = DAEMON_SERVER, .stage = STAGE_LAST, .options = options, .info = info,
       .ready = ready, .client_reset = forget_sentinel)
