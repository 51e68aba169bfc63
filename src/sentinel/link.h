/* The machine's side of a connection: when to connect, ping and give up, and which replies are awaited. */
#pragma once

#include "sentinel/model.h"

/* Gives the member a link to the address: a new one, or the one that a peer has in another group. */
void link_attach(struct member *member, struct address address);
void link_detach(struct member *member);
bool link_leads_to(const struct link *link, struct address address);

/* Connects, pings and closes as the time requires. */
void link_advance(struct member *member, int64_t ping_period);
void link_on_opened(struct sentinel *sentinel, struct link *link);
void link_on_closed(struct sentinel *sentinel, struct link *link);
/* Closes the connection, so that a new one is made. */
void link_restart(struct sentinel *sentinel, struct link *link);

/* The link must be open. Returns the request's stamp. */
uint64_t link_send(struct member *member, const struct request *request);
/* The request that the next reply answers, or NULL. */
const struct pending *link_oldest_pending(const struct link *link);
/* Takes that request, which must exist. */
struct pending link_take_pending(struct link *link);
void link_on_ping_reply(struct sentinel *sentinel, struct link *link, enum reply_status status);

/* link_send, recorded in `exchange`. */
void exchange_ask(struct member *member, struct exchange *exchange, const struct request *request);

static inline bool member_is_connected(const struct member *member)
{
    return member->link->state == LINK_OPEN;
}

static inline bool member_is_reachable(const struct member *member)
{
    return member_is_connected(member) && !member->is_silent;
}

/* Whether it was asked after `stamp`, and either answered or can still be. */
static inline bool exchange_was_asked(const struct member *member, const struct exchange *exchange,
                                      uint64_t stamp)
{
    return exchange->answered > stamp || exchange->asked > MAX(stamp, member->link->opened_stamp);
}

static inline bool exchange_is_awaited(const struct member *member, const struct exchange *exchange)
{
    return member_is_connected(member) &&
           exchange->asked > MAX(exchange->answered, member->link->opened_stamp);
}

/* The next multiple of the period. Requests on such a grid leave together, in fewer wake-ups and writes. */
static inline int64_t next_on_grid(int64_t last, int64_t period)
{
    return last - last % period + period;
}
