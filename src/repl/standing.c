#include "repl/standing.h"

#include <inttypes.h>

/* An unbound node is not held to its primary, so an asynchronous failover waits for no disk. */
static bool pledge_equal(const struct pledge *a, const struct pledge *b)
{
    return a->node == b->node && a->managed == b->managed && a->bound == b->bound && a->fence == b->fence &&
           a->leader == b->leader && (a->primary == b->primary || !a->bound);
}

/* For a pledge that may take effect only once it is on disk. A node that no sentinel watches keeps no file.
 */
static bool commit_pledge(struct standing *standing, const struct pledge *pledge, struct error *error)
{
    bool changed = standing->unsaved || !pledge_equal(pledge, &standing->pledge);
    if (changed && pledge->managed && !standing->save(standing->context, pledge, error))
        return false;
    standing->pledge = *pledge;
    standing->unsaved = false;
    return true;
}

/* For a pledge that follows from what has already happened. */
static void impose_pledge(struct standing *standing, const struct pledge *pledge)
{
    struct error ignored;
    if (!commit_pledge(standing, pledge, &ignored)) {
        standing->pledge = *pledge;
        standing->unsaved = true;
    }
}

bool standing_ensure_saved(struct standing *standing, struct error *error)
{
    return !standing->unsaved || commit_pledge(standing, &standing->pledge, error);
}

static struct pledge new_identity(struct standing *standing)
{
    return (struct pledge){.node = rng_next(&standing->rng) | 1, .managed = standing->pledge.managed};
}

static void accept_primary(struct pledge *pledge, uint64_t epoch, uint64_t primary)
{
    if (epoch > pledge->fence)
        pledge->leader = 0;
    pledge->fence = epoch;
    pledge->primary = primary;
}

void standing_lead_alone(struct standing *standing)
{
    struct pledge pledge = standing->pledge;
    if (pledge.bound || pledge.fence > 0)
        pledge = new_identity(standing);
    pledge.primary = pledge.node;
    impose_pledge(standing, &pledge);
    standing_unlink(standing);
    standing->era = (struct era){.primary = pledge.node};
    standing->leading = standing->witness = true;
}

void standing_start(struct standing *standing, const struct pledge *pledge, const struct era *era,
                    bool intact, bool as_primary)
{
    standing->pledge = pledge ? *pledge : new_identity(standing);
    /* A snapshot from another node, or from an earlier identity, says nothing about this one's group. */
    bool own_era = era && standing->pledge.bound && era->epoch <= standing->pledge.fence;
    standing->era = own_era ? *era : (struct era){0};
    standing->witness = own_era && intact;
    /* Replicas may hold writes of its old epoch that it has lost, so a bound primary waits for a new one. */
    if (as_primary && (!standing->pledge.bound || standing->wanted == 0))
        standing_lead_alone(standing);
}

void standing_report(const struct standing *standing, int64_t offset, struct sync_report *report)
{
    const struct era *era = &standing->era;
    *report = (struct sync_report){
        .node = standing->pledge.node,
        .mode_on = standing->wanted > 0 || era_is_synchronous(era),
        .fence = standing->pledge.fence,
        .leader = standing->pledge.leader,
        .primary = standing->pledge.primary,
        .position = {era->epoch, offset},
        .witness = standing->witness && !standing->in_transfer,
        .leading = standing->leading,
        .roster = era->roster,
    };
}

void standing_set_managed(struct standing *standing, bool managed)
{
    struct pledge pledge = standing->pledge;
    pledge.managed = managed || pledge.bound;
    impose_pledge(standing, &pledge);
}

static enum order_result refuse_stale(const struct standing *standing, struct error *error)
{
    error_set(error, "STALE this node obeys another leader, of epoch %" PRIu64, standing->pledge.fence);
    return ORDER_REFUSED;
}

static enum order_result refuse_unsaved(struct error *error)
{
    error_prefix(error, "ERR the node's state was not saved");
    return ORDER_REFUSED;
}

enum order_result standing_fence(struct standing *standing, uint64_t epoch, uint64_t leader,
                                 struct error *error)
{
    struct pledge pledge = standing->pledge;
    if (epoch == pledge.fence && (leader == pledge.leader || pledge.leader == 0))
        return ORDER_REPEATED;
    if (epoch <= pledge.fence)
        return refuse_stale(standing, error);

    pledge = (struct pledge){
        .node = pledge.node, .managed = true, .bound = true, .fence = epoch, .leader = leader};
    if (!commit_pledge(standing, &pledge, error))
        return refuse_unsaved(error);
    standing->leading = false;
    standing_unlink(standing);
    return ORDER_TAKEN;
}

enum order_result standing_promote(struct standing *standing, uint64_t epoch, uint64_t leader, bool force,
                                   struct error *error)
{
    struct pledge pledge = standing->pledge;
    if (epoch != pledge.fence || leader != pledge.leader)
        return refuse_stale(standing, error);
    if (standing->leading)
        return ORDER_REPEATED;
    if (pledge.primary != 0) {
        error_set(error, "STALE epoch %" PRIu64 " has already had a primary", epoch);
        return ORDER_REFUSED;
    }
    const struct roster *roster = &standing->era.roster;
    bool seated = !roster_exists(roster) || roster_seats(roster, pledge.node);
    if (!force && (!standing->witness || standing->in_transfer || !seated)) {
        error_set(error, "ERR this node is not a witness in its roster");
        return ORDER_REFUSED;
    }

    pledge.primary = pledge.node;
    if (!commit_pledge(standing, &pledge, error))
        return refuse_unsaved(error);
    standing_unlink(standing);
    standing->leading = standing->witness = true;
    standing->era.epoch = epoch;
    standing->era.primary = pledge.node;
    standing->era.wanted = standing->wanted;
    if (force)
        standing->era.roster = (struct roster){0};
    return ORDER_TAKEN;
}

bool standing_may_follow(const struct standing *standing, uint64_t epoch, bool handover, struct error *error)
{
    const struct pledge *pledge = &standing->pledge;
    bool stale = epoch < pledge->fence || (epoch == pledge->fence && standing->leading);
    if (handover ? epoch != pledge->fence || pledge->primary != 0 : stale && pledge->bound) {
        refuse_stale(standing, error);
        return false;
    }
    return true;
}

void standing_step_down(struct standing *standing)
{
    standing->leading = false;
}

/* Why the fence forbids copying this source, or NULL. */
static const char *objection_to(const struct standing *standing, const struct link_source *source,
                                int64_t offset)
{
    const struct pledge *pledge = &standing->pledge;
    const struct sync_report *report = source->report;
    if (!report)
        return "it is not Redoubt";
    if (source->reason == LINK_HANDOVER && pledge->primary == 0 && report->primary == 0) {
        if (report->fence != pledge->fence || report->leader != pledge->leader)
            return "it is not fenced by the same leader";
        struct position own = {standing->era.epoch, offset};
        bool outranks =
            position_compare(report->position, own) >= 0 || (report->witness && !standing->witness);
        return outranks ? NULL : "it has less data than this node";
    }
    if (source->is_primary && !report->leading)
        return "it has restarted or is fenced, and waits for an election";
    if (!source->is_primary && (report->fence != report->position.epoch || report->primary == 0))
        return "it is a replica in the middle of a failover";
    if (!fence_admits(pledge->fence, pledge->primary, report->position.epoch, report->primary))
        return "it does not follow from the epoch that this node is fenced in";
    return NULL;
}

bool standing_link(struct standing *standing, const struct link_source *source, int64_t offset,
                   struct error *error)
{
    const struct sync_report *report = source->report;
    struct pledge pledge = standing->pledge;
    const char *objection = objection_to(standing, source, offset);
    bool enforced = standing_is_bound(standing) || (pledge.bound && report && report->mode_on);
    bool in_election = report && report->mode_on && source->is_primary && !report->leading;
    if (objection && (in_election || (enforced && source->reason != LINK_OVERRIDE)))
        return error_set(error, "synchronous mode forbids copying it: %s", objection);

    bool leaves = objection && (pledge.bound || pledge.fence > 0);
    if (leaves)
        pledge = new_identity(standing);
    if (report && report->primary != 0 && report->fence == report->position.epoch) {
        accept_primary(&pledge, report->fence, report->primary);
        if (roster_exists(&report->roster))
            pledge.managed = pledge.bound = true;
    }
    if (!pledge.bound)
        impose_pledge(standing, &pledge);
    else if (!commit_pledge(standing, &pledge, error))
        return false;

    if (leaves) {
        standing->era = (struct era){0};
        standing->witness = false;
    }
    standing->has_goal = report && report->witness && (report->leading || source->reason == LINK_HANDOVER);
    if (standing->has_goal)
        standing->goal = report->position;
    return true;
}

void standing_unlink(struct standing *standing)
{
    standing->in_transfer = standing->has_goal = false;
}

void standing_begin_transfer(struct standing *standing, int64_t offset)
{
    standing->in_transfer = true;
    standing->replaced = (struct position){standing->era.epoch, offset};
}

void standing_end_transfer(struct standing *standing, const struct era *era, int64_t offset)
{
    /* A later position includes every committed write that an earlier one does. */
    standing->witness &=
        era && position_compare((struct position){era->epoch, offset}, standing->replaced) >= 0;
    standing->in_transfer = false;
    standing_take_era(standing, era ? era : &(struct era){0});
    standing_advance(standing, offset);
}

void standing_advance(struct standing *standing, int64_t offset)
{
    if (standing->has_goal &&
        position_compare((struct position){standing->era.epoch, offset}, standing->goal) >= 0) {
        standing->witness = true;
        standing->has_goal = false;
    }
}

void standing_take_era(struct standing *standing, const struct era *era)
{
    struct pledge pledge = standing->pledge;
    if (era->epoch > pledge.fence || (era->epoch == pledge.fence && (!pledge.bound || pledge.primary == 0)))
        accept_primary(&pledge, era->epoch, era->primary);
    /* A node that is catching up replays old records, which must not release it. */
    bool current = standing->witness && !standing->has_goal && era->epoch == pledge.fence;
    if (roster_exists(&era->roster))
        pledge.managed = pledge.bound = true;
    else if (era->wanted == 0 && current)
        pledge.bound = false;
    impose_pledge(standing, &pledge);
    standing->era = *era;
}
