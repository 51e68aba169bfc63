#include "sentinel/fencing.h"

#include <stdio.h>

#define NOBODY SIZE_MAX

uint64_t fencing_leader_id(struct slice run_id)
{
    uint64_t id = 0;
    for (size_t i = 0; i < run_id.len; i++)
        id = id * 0x9e3779b97f4a7c15U + (unsigned char)run_id.data[i];
    return id ? id : 1;
}

static const struct sync_report *report_of(const struct fencing_node *node)
{
    return node->report && node->report->node ? node->report : NULL;
}

static const struct fencing_node *find_primary(const struct fencing_node *nodes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (nodes[i].is_primary)
            return &nodes[i];
    return NULL;
}

bool fencing_applies(const struct fencing_node *nodes, size_t count)
{
    /* Only Redoubt holds replies. Its replicas say for themselves whether another primary ever did. */
    const struct fencing_node *primary = find_primary(nodes, count);
    bool foreign_primary = primary && primary->report && !report_of(primary);
    for (size_t i = 0; i < count; i++) {
        const struct sync_report *report = report_of(&nodes[i]);
        if (!report || !(nodes[i].reachable || nodes[i].is_primary))
            continue;
        if (foreign_primary ? roster_exists(&report->roster) : report->mode_on)
            return true;
    }
    return false;
}

bool fencing_needs_leader(const struct fencing_node *nodes, size_t count)
{
    const struct fencing_node *node = find_primary(nodes, count);
    const struct sync_report *primary = node && node->reachable ? report_of(node) : NULL;
    if (!primary || !fencing_applies(nodes, count))
        return false;
    if (!primary->leading && (primary->mode_on || primary->leader != 0))
        return true;
    for (size_t i = 0; i < count; i++) {
        const struct sync_report *other = nodes[i].reachable ? report_of(&nodes[i]) : NULL;
        if (other && other->mode_on &&
            !fence_admits(other->fence, other->primary, primary->position.epoch, primary->node))
            return true;
    }
    return false;
}

/* The node's report, if it shows that the node can confirm nothing more to an older primary. */
static const struct sync_report *answer_of(const struct fencing_question *question, size_t at)
{
    const struct sync_report *report = report_of(&question->nodes[at]);
    if (!report)
        return NULL;
    if (question->epoch == 0)
        return question->nodes[at].reachable ? report : NULL;
    return report->fence == question->epoch && report->leader == question->leader ? report : NULL;
}

/* A node outside its own roster confirmed nothing that the members lack, so its position decides nothing. */
static bool testifies(const struct sync_report *report)
{
    return report->witness && roster_lists(&report->roster, report->node);
}

static bool is_intact(const struct sync_report *report)
{
    return report->witness;
}

static bool is_anything(const struct sync_report *report)
{
    (void)report;
    return true;
}

static size_t most_advanced(const struct fencing_question *question,
                            bool (*counts)(const struct sync_report *))
{
    size_t best = NOBODY;
    for (size_t i = 0; i < question->count; i++) {
        const struct sync_report *report = answer_of(question, i);
        if (!report || !counts(report) || (question->force && !question->nodes[i].reachable))
            continue;
        int order =
            best == NOBODY ? 1 : position_compare(report->position, answer_of(question, best)->position);
        if (order > 0 || (order == 0 && question->nodes[i].reachable))
            best = i;
    }
    return best;
}

PRINTF_LIKE(2, 3) static void explain(struct fencing_verdict *verdict, const char *format, ...)
{
    size_t used = strlen(verdict->reason);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(verdict->reason + used, sizeof verdict->reason - used, format, arguments);
    va_end(arguments);
}

/* Why this member is no witness, or NULL if it is one. */
static const char *objection_to(const struct fencing_question *question, const struct roster_member *member,
                                struct position newest)
{
    const char *objection = "no answer";
    for (size_t i = 0; i < question->count; i++) {
        const struct fencing_node *node = &question->nodes[i];
        const struct sync_report *report = answer_of(question, i);
        if (!report)
            continue;
        if (report->node != member->id) {
            if (node->port == member->port && strcmp(node->host, member->host) == 0)
                objection = "replaced by a new node";
        } else if (!report->witness) {
            objection = "restarted without its data, or in mid-sync";
        } else if (position_compare(report->position, newest) > 0) {
            objection = "has left the roster";
        } else {
            return NULL;
        }
    }
    return objection;
}

static bool has_quorum(const struct fencing_question *question, const struct roster_set *set,
                       struct position newest, struct fencing_verdict *verdict)
{
    size_t witnesses = 0;
    for (size_t i = 0; i < set->count; i++)
        witnesses += objection_to(question, &set->members[i], newest) == NULL;
    size_t needed = set->count - set->copies;
    if (witnesses >= needed)
        return true;

    explain(verdict, "%zu of %zu members must be witnesses and %zu can; missing:", needed, set->count,
            witnesses);
    for (size_t i = 0; i < set->count; i++) {
        const char *objection = objection_to(question, &set->members[i], newest);
        if (objection)
            explain(verdict, " %s:%u (%s)", set->members[i].host, set->members[i].port, objection);
    }
    return false;
}

/* The option is on somewhere, but the primary had it off and every replica agrees that no roster is in force.
 */
static bool nothing_was_promised(const struct fencing_question *question)
{
    const struct fencing_node *primary = find_primary(question->nodes, question->count);
    if (!primary || !report_of(primary) || primary->report->mode_on)
        return false;
    for (size_t i = 0; i < question->count; i++) {
        const struct sync_report *report = answer_of(question, i);
        if (report ? roster_exists(&report->roster)
                   : report_of(&question->nodes[i]) && !question->nodes[i].is_primary)
            return false;
    }
    return true;
}

/* The node that provably holds every acknowledged write. */
static size_t find_source(const struct fencing_question *question, struct fencing_verdict *verdict)
{
    if (question->force) {
        size_t source = most_advanced(question, is_anything);
        if (source == NOBODY)
            explain(verdict, "no data node has answered");
        return source;
    }
    size_t source = most_advanced(question, nothing_was_promised(question) ? is_intact : testifies);
    if (source == NOBODY) {
        explain(verdict, "no member that has answered is a witness; missing:");
        for (size_t i = 0; i < question->count; i++)
            explain(verdict, " %s:%u (%s)", question->nodes[i].host, question->nodes[i].port,
                    answer_of(question, i) ? "without the group's data" : "no answer");
        return NOBODY;
    }
    const struct sync_report *report = answer_of(question, source);
    const struct roster *roster = &report->roster;
    bool proved = has_quorum(question, &roster->current, report->position, verdict) &&
                  has_quorum(question, &roster->next, report->position, verdict);
    return proved ? source : NOBODY;
}

static bool may_promote(const struct fencing_question *question, size_t at, const struct sync_report *source)
{
    const struct fencing_node *node = &question->nodes[at];
    const struct sync_report *report = answer_of(question, at);
    if (!report || !node->reachable)
        return false;
    if (question->target ? node != question->target : node->priority == 0 && !node->is_primary)
        return false;
    if (question->force)
        return true;
    return (!report->witness || position_compare(report->position, source->position) <= 0) &&
           (!roster_exists(&source->roster) || roster_seats(&source->roster, report->node));
}

static bool is_better(const struct fencing_question *question, size_t at, size_t rival)
{
    const struct fencing_node *a = &question->nodes[at];
    const struct fencing_node *b = &question->nodes[rival];
    if (question->planned && a->is_primary != b->is_primary)
        return b->is_primary;
    if (a->report->witness != b->report->witness && !question->force)
        return a->report->witness;
    int order = position_compare(a->report->position, b->report->position);
    if (order != 0)
        return order > 0;
    if (a->is_primary != b->is_primary)
        return a->is_primary;
    return a->priority != b->priority ? a->priority < b->priority : a->report->node < b->report->node;
}

struct fencing_verdict fencing_decide(const struct fencing_question *question)
{
    struct fencing_verdict verdict = {.action = FENCING_WAIT, .chosen = NOBODY};
    verdict.source = find_source(question, &verdict);
    if (verdict.source == NOBODY)
        return verdict;

    const struct sync_report *source = answer_of(question, verdict.source);
    for (size_t i = 0; i < question->count; i++)
        if (may_promote(question, i, source) &&
            (verdict.chosen == NOBODY || is_better(question, i, verdict.chosen)))
            verdict.chosen = i;
    if (verdict.chosen == NOBODY) {
        explain(&verdict, question->target ? "the target is not a member that has answered"
                                           : "no member that has answered may be promoted");
        return verdict;
    }

    const struct sync_report *chosen = answer_of(question, verdict.chosen);
    const struct fencing_node *holder = &question->nodes[verdict.source];
    if (position_compare(chosen->position, source->position) == 0 && (chosen->witness || question->force))
        verdict.action = FENCING_PROMOTE;
    else if (holder->reachable)
        verdict.action = FENCING_HAND_OVER;
    else
        explain(&verdict, "%s:%u has the newest data and no longer answers", holder->host, holder->port);
    return verdict;
}
