#include "cli/survey.h"

#include "base/cut.h"
#include "base/mem.h"
#include "cli/discovery.h"

#include <stdio.h>
#include <stdlib.h>

#define SET_TEXT(array, ...) snprintf(array, sizeof(array), __VA_ARGS__)

/* One pass over the group. */
struct visit {
    struct survey *survey;
    const struct options *options;
    struct remote sentinel;
    struct slice name;
};

static struct answer *ask_about_group(struct visit *visit, struct remote *sentinel, const char *subcommand,
                                      struct error *error)
{
    return remote_ask(sentinel, ARGV(SLICE("SENTINEL"), slice_of(subcommand), visit->name), error);
}

static bool has_flag(const struct answer *entry, const char *wanted)
{
    for (struct slice flag, rest = answer_field(entry, "flags")->text; rest.len;) {
        slice_cut(&rest, ',', &flag);
        if (slice_is(flag, wanted))
            return true;
    }
    return false;
}

static bool read_place(const struct answer *entry, struct place *place)
{
    return place_set_host(place, answer_field(entry, "ip")->text) &&
           place_set_port(place, answer_field(entry, "port")->text);
}

static struct member *add_member(struct survey *survey, enum role role, const struct place *place)
{
    struct member *member = &survey->members[survey->count++];
    *member = (struct member){role, *place, .offset = UNKNOWN, .lag = UNKNOWN, .epoch = UNKNOWN};
    return member;
}

/* NULL if the entry is malformed, or there is no room beside the sentinel that we asked. */
static struct member *add_entry(struct survey *survey, enum role role, const struct answer *entry)
{
    struct place place;
    if (survey->count >= MOST_MEMBERS - 1 || !read_place(entry, &place))
        return NULL;
    struct member *member = add_member(survey, role, &place);
    if (has_flag(entry, "s_down") || has_flag(entry, "o_down")) {
        member->trouble = "down";
        SET_TEXT(member->note, "for %lld s%s", (long long)answer_number(entry, "s-down-time", 0) / 1000,
                 has_flag(entry, "o_down") ? ", and a quorum agrees" : "");
    } else if (has_flag(entry, "disconnected")) {
        member->trouble = "no contact";
    }
    return member;
}

static struct slice info_field(struct slice info, const char *wanted)
{
    for (struct slice line, name; slice_cut(&info, '\n', &line);)
        if (slice_cut(&line, ':', &name) && slice_is(name, wanted))
            return (struct slice){line.data, line.len - (line.len && line.data[line.len - 1] == '\r')};
    return SLICE("");
}

/* The sentinel's figures can be seconds old, so the node is asked. If it will not tell us, they stand. */
static struct answer *ask_node(const struct visit *visit, struct member *node)
{
    if (node->trouble)
        return NULL;
    struct remote remote = {0};
    struct error error;
    struct answer *info = NULL;
    if (remote_open(&remote, &node->place, discovery_timeout_ms(visit->options), &error)) {
        remote_log_in(&remote, &visit->options->login, &error);
        if (remote.is_open)
            info = remote_ask(&remote, ARGV(SLICE("INFO"), SLICE("replication")), &error);
    }
    remote_close(&remote);
    if (!info)
        SET_TEXT(node->note, "as the sentinel sees it (%.120s)", error.text);
    return info;
}

static void examine_primary(const struct visit *visit, struct member *primary)
{
    struct answer *info = ask_node(visit, primary);
    if (!info)
        return;
    number_parse_int64(info_field(info->text, "master_repl_offset"), &primary->offset);
    if (!slice_is(info_field(info->text, "role"), "master"))
        primary->trouble = "not primary";
    else if (slice_is(info_field(info->text, "sync_mode"), "1"))
        SET_TEXT(primary->note, "synchronous");
    mem_free(info);
}

static void examine_replica(const struct visit *visit, struct member *replica, const struct answer *entry)
{
    const struct member *primary = &visit->survey->members[0];
    bool is_barred = answer_number(entry, "slave-priority", 1) == 0;
    replica->is_promotable = !replica->trouble && !is_barred;
    struct answer *info = ask_node(visit, replica);
    struct slice role = info ? info_field(info->text, "role") : answer_field(entry, "role-reported")->text;
    bool is_linked = info ? slice_is(info_field(info->text, "master_link_status"), "up")
                          : slice_is(answer_field(entry, "master-link-status")->text, "ok");
    if (info)
        number_parse_int64(info_field(info->text, "slave_repl_offset"), &replica->offset);
    else if (!replica->trouble)
        replica->offset = answer_number(entry, "slave-repl-offset", UNKNOWN);

    if (replica->trouble)
        replica->offset = UNKNOWN;
    else if (slice_is(role, "master"))
        replica->trouble = has_flag(entry, "promoted") ? "promoted" : "not replica";
    else if (info && slice_is(info_field(info->text, "master_sync_in_progress"), "1"))
        replica->trouble = "syncing";
    else if (!is_linked)
        replica->trouble = "link down";
    else if (info && primary->offset >= 0 && replica->offset >= 0)
        replica->lag = MAX(primary->offset - replica->offset, 0);
    if (is_barred && !replica->note[0])
        SET_TEXT(replica->note, "priority 0: never promoted");
    mem_free(info);
}

static void note_failover(struct survey *survey, const struct answer *primary)
{
    if (has_flag(primary, "failover_in_progress"))
        SET_TEXT(survey->failover_step, "step %.*s",
                 SLICE_FORMAT(answer_field(primary, "failover-state")->text));
}

static void examine_peer(struct visit *visit, struct member *peer)
{
    struct survey *survey = visit->survey;
    if (peer->trouble)
        return;
    survey->sentinels_up++;
    struct remote remote = {0};
    struct error error;
    struct answer *view = NULL;
    if (discovery_open(&remote, &peer->place, visit->options, &error))
        view = ask_about_group(visit, &remote, "MASTER", &error);
    remote_close(&remote);
    struct place named;
    if (!view) {
        SET_TEXT(peer->note, "as the sentinel sees it (%.120s)", error.text);
        return;
    }
    peer->epoch = answer_number(view, "config-epoch", UNKNOWN);
    note_failover(survey, view);
    /* Sentinels may know one primary by different addresses, so only the epoch shows a disagreement. */
    if (peer->epoch != survey->epoch && read_place(view, &named)) {
        peer->trouble = peer->epoch > survey->epoch ? "ahead" : "behind";
        SET_TEXT(peer->note, "names %.140s", PLACE_TEXT(&named));
    }
    mem_free(view);
}

static bool add_listed(struct visit *visit, enum role role, struct error *error)
{
    struct answer *list =
        ask_about_group(visit, &visit->sentinel, role == ROLE_REPLICA ? "REPLICAS" : "SENTINELS", error);
    if (!list)
        return false;
    for (size_t i = 0; i < list->count; i++) {
        struct member *member = add_entry(visit->survey, role, &list->at[i]);
        if (member && role == ROLE_REPLICA)
            examine_replica(visit, member, &list->at[i]);
        else if (member)
            examine_peer(visit, member);
    }
    if (role == ROLE_SENTINEL)
        visit->survey->sentinels = list->count + 1;
    mem_free(list);
    return true;
}

/* Redis's sentinels have no CKFAILOVER. Theirs is judged by CKQUORUM and by the replicas' state. */
static void check_failover(struct visit *visit)
{
    struct survey *survey = visit->survey;
    struct answer *verdict = ask_about_group(visit, &visit->sentinel, "CKFAILOVER", &survey->obstacle);
    bool is_refused =
        strncmp(survey->obstacle.text, "ERR", 3) == 0 || strncmp(survey->obstacle.text, "NOPERM", 6) == 0;
    if (!verdict && is_refused) {
        verdict = ask_about_group(visit, &visit->sentinel, "CKQUORUM", &survey->obstacle);
        bool has_candidate = false;
        for (size_t i = 0; i < survey->count; i++)
            has_candidate |= survey->members[i].is_promotable;
        if (verdict)
            error_set(&survey->obstacle, "%s",
                      has_candidate ? "" : "NOGOODSLAVE no replica is up with a priority above 0");
    }
    mem_free(verdict);
}

static int compare_members(const void *first, const void *second)
{
    const struct member *a = first, *b = second;
    if (a->role != b->role)
        return (int)a->role - (int)b->role;
    int order = strcmp(a->place.host, b->place.host);
    return order ? order : a->place.port - b->place.port;
}

static enum health judge(const struct survey *survey)
{
    if (survey->members[0].trouble)
        return HEALTH_NO_PRIMARY;
    for (size_t i = 0; i < survey->count; i++)
        if (survey->members[i].trouble)
            return HEALTH_DEGRADED;
    return survey->obstacle.text[0] || survey->failover_step[0] ? HEALTH_DEGRADED : HEALTH_GOOD;
}

static bool add_primary(struct visit *visit, struct error *error)
{
    struct survey *survey = visit->survey;
    struct answer *entry = ask_about_group(visit, &visit->sentinel, "MASTER", error);
    if (!entry)
        return false;
    struct member *primary = add_entry(survey, ROLE_PRIMARY, entry);
    survey->epoch = answer_number(entry, "config-epoch", 0);
    survey->quorum = answer_number(entry, "quorum", 0);
    note_failover(survey, entry);
    mem_free(entry);
    if (!primary)
        return error_set(error, "its reply names no primary");
    examine_primary(visit, primary);
    return true;
}

static bool survey_from(struct survey *survey, const struct place *place, const struct options *options,
                        struct error *error)
{
    struct visit visit = {survey, options};
    *survey = (struct survey){.sentinels_up = 1};
    bool is_open = discovery_open(&visit.sentinel, place, options, error);
    char *name = is_open ? discovery_group_name(&visit.sentinel, options, error) : NULL;
    visit.name = slice_of(name ? name : "");
    bool is_whole = name && add_primary(&visit, error) && add_listed(&visit, ROLE_REPLICA, error) &&
                    add_listed(&visit, ROLE_SENTINEL, error);
    if (is_whole) {
        SET_TEXT(survey->name, "%s", name);
        struct member *asked = add_member(survey, ROLE_SENTINEL, place);
        asked->epoch = survey->epoch;
        SET_TEXT(asked->note, "this is its view");
        check_failover(&visit);
        qsort(survey->members, survey->count, sizeof survey->members[0], compare_members);
        survey->health = judge(survey);
    } else if (is_open) {
        error_prefix(error, "Asking the sentinel at %s", PLACE_TEXT(place));
    }
    remote_close(&visit.sentinel);
    mem_free(name);
    return is_whole;
}

void survey_take(struct survey *survey, const struct options *options)
{
    struct survey *fresh = mem_alloc(sizeof *fresh);
    struct error error, ignored;
    bool taken = false;
    for (size_t i = 0; i < options->sentinel_count && !taken; i++)
        taken = survey_from(fresh, &options->sentinels[i], options, &error);
    for (size_t i = 0; i < survey->count && !taken; i++)
        if (survey->members[i].role == ROLE_SENTINEL)
            taken = survey_from(fresh, &survey->members[i].place, options, &ignored);
    if (taken) {
        *survey = *fresh;
    } else {
        survey->health = HEALTH_UNKNOWN;
        survey->obstacle = error;
    }
    mem_free(fresh);
}
