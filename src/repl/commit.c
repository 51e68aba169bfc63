#include "repl/commit.h"

void commit_start(struct commit *commit, int64_t epoch_start, int64_t now_ms)
{
    commit->offset = -1;
    commit->epoch_start = commit->record_end = epoch_start;
    commit->started_ms = now_ms;
    commit->count = 0;
}

/* `count` if the node is unknown. */
static size_t index_of(const struct commit *commit, uint64_t node)
{
    size_t at = 0;
    while (at < commit->count && commit->confirmers[at].member.id != node)
        at++;
    return at;
}

void commit_confirm(struct commit *commit, const struct roster_member *replica, int64_t offset,
                    int64_t now_ms)
{
    size_t at = index_of(commit, replica->id);
    if (at == COMMIT_MAX_CONFIRMERS) {
        for (at = 0; commit->confirmers[at].linked;)
            if (++at == COMMIT_MAX_CONFIRMERS)
                return;
    } else if (at == commit->count) {
        commit->confirmers[commit->count++].linked = false;
    }
    struct confirmer *confirmer = &commit->confirmers[at];
    if (!confirmer->linked)
        *confirmer =
            (struct confirmer){.member = *replica, .linked = true, .confirmed = offset, .linked_ms = now_ms};
    confirmer->confirmed = MAX(confirmer->confirmed, offset);
    confirmer->heard_ms = now_ms;
}

void commit_forget(struct commit *commit, uint64_t node)
{
    size_t at = index_of(commit, node);
    if (at < commit->count)
        commit->confirmers[at].linked = false;
}

static bool is_present(const struct confirmer *confirmer, int64_t now_ms)
{
    return confirmer->linked && now_ms - confirmer->heard_ms < COMMIT_SILENCE_MS;
}

bool commit_is_present(const struct commit *commit, uint64_t node, int64_t now_ms)
{
    size_t at = index_of(commit, node);
    return at < commit->count && is_present(&commit->confirmers[at], now_ms);
}

/* The highest offset that `copies` replicas have confirmed, among the members of `set` unless that is NULL.
 */
static int64_t confirmed_by(const struct commit *commit, const struct roster_set *set, size_t copies)
{
    if (copies == 0)
        return INT64_MAX;
    int64_t descending[COMMIT_MAX_CONFIRMERS];
    size_t count = 0;
    for (size_t i = 0; i < commit->count; i++) {
        const struct confirmer *confirmer = &commit->confirmers[i];
        if (!confirmer->linked || (set && !roster_set_find(set, confirmer->member.id)))
            continue;
        size_t at = count++;
        for (; at > 0 && descending[at - 1] < confirmer->confirmed; at--)
            descending[at] = descending[at - 1];
        descending[at] = confirmer->confirmed;
    }
    return count < copies ? -1 : descending[copies - 1];
}

static int64_t confirmed_in(const struct commit *commit, const struct roster_set *set)
{
    return set->count ? confirmed_by(commit, set, set->copies) : INT64_MAX;
}

void commit_advance(struct commit *commit, const struct standing *standing, int64_t own_offset)
{
    if (!standing->leading || standing->unsaved)
        return;
    const struct roster *roster = &standing->era.roster;
    const int64_t limits[] = {
        confirmed_by(commit, NULL, standing->wanted),
        confirmed_in(commit, &roster->current),
        confirmed_in(commit, &roster->next),
    };
    int64_t safe = own_offset;
    for (size_t i = 0; i < COUNT_OF(limits); i++)
        safe = MIN(safe, limits[i]);
    /* Copies of the inherited tail count only together with this epoch's record, which makes them outrank
     * every other tail. */
    if (safe >= commit->epoch_start)
        commit->offset = MAX(commit->offset, safe);
}

static size_t count_present(const struct commit *commit, const struct roster_set *set, int64_t now_ms)
{
    size_t count = 0;
    for (size_t i = 0; i < commit->count; i++)
        count += is_present(&commit->confirmers[i], now_ms) &&
                 (!set || roster_set_find(set, commit->confirmers[i].member.id));
    return count;
}

static bool can_confirm(const struct commit *commit, const struct roster_set *set, int64_t now_ms)
{
    return set->count == 0 || count_present(commit, set, now_ms) >= set->copies;
}

bool commit_can_accept(const struct commit *commit, const struct standing *standing, int64_t now_ms)
{
    const struct roster *roster = &standing->era.roster;
    return standing->leading && !standing->unsaved &&
           count_present(commit, NULL, now_ms) >= standing->wanted &&
           can_confirm(commit, &roster->current, now_ms) && can_confirm(commit, &roster->next, now_ms);
}

static bool same_address(const struct roster_member *a, const struct roster_member *b)
{
    return a->port == b->port && strcmp(a->host, b->host) == 0;
}

static bool same_set(const struct roster_set *a, const struct roster_set *b)
{
    for (size_t i = 0; i < a->count; i++) {
        const struct roster_member *twin = roster_set_find(b, a->members[i].id);
        if (!twin || !same_address(twin, &a->members[i]))
            return false;
    }
    return a->count == b->count && (a->count == 0 || a->copies == b->copies);
}

/* The new node that answers at this member's address, which shows that the member is gone for good. After a
 * power cut the member's own link may still look alive. */
static const struct roster_member *successor_of(const struct commit *commit,
                                                const struct roster_member *member)
{
    const struct confirmer *latest = NULL;
    for (size_t i = 0; i < commit->count; i++) {
        const struct confirmer *confirmer = &commit->confirmers[i];
        bool is_here = same_address(&confirmer->member, member);
        if (confirmer->linked && confirmer->member.id == member->id && !is_here)
            return NULL;
        if (confirmer->linked && is_here && (!latest || confirmer->linked_ms >= latest->linked_ms))
            latest = confirmer;
    }
    return latest && latest->member.id != member->id ? &latest->member : NULL;
}

/* A set that needs every member could never agree to replace one. It need not: no rival can commit without
 * this primary either. */
static bool reseat(const struct commit *commit, uint64_t self, struct roster_set *set)
{
    bool changed = false;
    for (size_t i = 0; i < set->count && set->count == set->copies + 1; i++) {
        const struct roster_member *successor = successor_of(commit, &set->members[i]);
        if (set->members[i].id != self && successor && !roster_set_find(set, successor->id)) {
            set->members[i] = *successor;
            changed = true;
        }
    }
    return changed;
}

static void add_member(struct roster_set *set, const struct roster_member *member)
{
    if (set->count < ROSTER_MAX_MEMBERS && !roster_set_find(set, member->id))
        set->members[set->count++] = *member;
}

static bool was_heard_lately(const struct commit *commit, uint64_t node, int64_t now_ms)
{
    size_t at = index_of(commit, node);
    return now_ms - (at < commit->count ? commit->confirmers[at].heard_ms : commit->started_ms) <
           COMMIT_SILENCE_MS;
}

/* The set that the group should have now; false if too few replicas are present to change anything. */
static bool desired_set(const struct commit *commit, const struct standing *standing,
                        const struct roster_member *self, int64_t now_ms, struct roster_set *set)
{
    const struct roster_set *current = &standing->era.roster.current;
    const struct roster_member *seat = roster_set_find(current, self->id);
    *set = (struct roster_set){.copies = standing->wanted};
    add_member(set, seat ? seat : self);
    if (standing->wanted == 0)
        return true;

    for (size_t i = 0; i < commit->count; i++)
        if (is_present(&commit->confirmers[i], now_ms) &&
            !successor_of(commit, &commit->confirmers[i].member))
            add_member(set, &commit->confirmers[i].member);
    if (set->count <= set->copies)
        return false;

    for (size_t i = 0; i < current->count; i++)
        if (was_heard_lately(commit, current->members[i].id, now_ms) &&
            !successor_of(commit, &current->members[i]))
            add_member(set, &current->members[i]);
    /* With fewer than K + 2 members, the primary's successor could commit nothing. */
    for (size_t i = 0; i < current->count && set->count < set->copies + 2; i++)
        if (!successor_of(commit, &current->members[i]))
            add_member(set, &current->members[i]);
    return true;
}

static bool plan_roster(const struct commit *commit, const struct standing *standing,
                        const struct roster_member *self, int64_t now_ms, struct roster *roster)
{
    struct roster_set desired;
    if (!roster_exists(roster)) {
        /* Without sentinels nobody consults a roster. */
        if (!standing->pledge.managed || standing->wanted == 0 ||
            !desired_set(commit, standing, self, now_ms, &desired))
            return false;
        roster->current = desired;
        return true;
    }

    bool reseated = reseat(commit, self->id, &roster->current);
    if (reseat(commit, self->id, &roster->next) || reseated)
        return true;
    if (commit->offset < commit->epoch_start)
        return false;
    if (roster_is_changing(roster) && commit->offset >= commit->record_end) {
        *roster = roster->next.copies ? (struct roster){.current = roster->next} : (struct roster){0};
        return true;
    }

    if (!desired_set(commit, standing, self, now_ms, &desired) || same_set(&desired, &roster->current))
        desired = (struct roster_set){0};
    if (same_set(&desired, &roster->next))
        return false;
    roster->next = desired;
    return true;
}

bool commit_plan_record(const struct commit *commit, const struct standing *standing,
                        const struct roster_member *self, int64_t now_ms, struct era *record)
{
    if (!standing->leading)
        return false;
    *record = standing->era;
    record->wanted = standing->wanted;
    return plan_roster(commit, standing, self, now_ms, &record->roster) ||
           record->wanted != standing->era.wanted;
}
