#include "sentinel/watch.h"

#include "base/mem.h"
#include "sentinel/attempt.h"
#include "sentinel/link.h"
#include "sentinel/node.h"
#include "sentinel/output.h"

#include <inttypes.h>

static struct slice name_of(const void *entry)
{
    return slice_of(((const struct watch *)entry)->name);
}

const struct dict_type watch_dict_type = {.key = name_of};

bool watch_name_is_valid(struct slice name)
{
    for (size_t i = 0; i < name.len; i++)
        if ((unsigned char)name.data[i] < ' ' || name.data[i] == 0x7f)
            return false;
    return name.len > 0 && name.len <= WATCH_NAME_MAX_LEN;
}

struct watch *watch_find(struct sentinel *sentinel, struct slice name)
{
    return dict_get(&sentinel->watches_by_name, name);
}

static struct node *append_node(struct watch *watch, struct address address)
{
    int64_t now = watch->sentinel->now;
    struct node *node = mem_alloc(sizeof *node);
    *node = (struct node){
        .member = {.watch = watch},
        .report = {.priority = NODE_DEFAULT_PRIORITY},
        .role_since = now,
        .changed_at = now,
        .restarted_at = NEVER,
        /* The primary is taken on the operator's word. */
        .is_newcomer = watch->primary != NULL,
    };
    link_attach(&node->member, address);
    watch->nodes = mem_realloc(watch->nodes, (watch->node_count + 1) * sizeof(struct node *));
    watch->nodes[watch->node_count++] = node;
    output_save(watch->sentinel);
    return node;
}

struct watch *watch_add(struct sentinel *sentinel, struct slice name, struct address primary, int64_t quorum)
{
    struct watch *watch = mem_alloc(sizeof *watch);
    *watch = (struct watch){
        .sentinel = sentinel,
        .name = mem_copy_text(name),
        .settings = {.quorum = quorum,
                     .down_after = sentinel->timing.default_down_after,
                     .failover_timeout = sentinel->timing.default_failover_timeout,
                     .parallel_syncs = 1},
        .started_at = sentinel->now,
        /* A group of this name may have been removed, and its votes with it. */
        .vote = {.epoch = sentinel->is_started ? sentinel->current_epoch : 0, .cast_at = -NEVER},
    };
    attempt_forget_failures(watch);
    watch->primary = append_node(watch, primary);
    sentinel->watches = mem_realloc(sentinel->watches, (sentinel->watch_count + 1) * sizeof(struct watch *));
    sentinel->watches[sentinel->watch_count++] = watch;
    dict_add(&sentinel->watches_by_name, watch);
    return watch;
}

static void free_node(struct node *node)
{
    link_detach(&node->member);
    node_release_report(node);
    mem_free(node);
}

void watch_remove_node(struct node *node)
{
    struct watch *watch = node->member.watch;
    ASSERT(node != watch->primary);
    attempt_forget_node(watch, node);
    size_t kept = 0;
    for (size_t i = 0; i < watch->node_count; i++)
        if (watch->nodes[i] != node)
            watch->nodes[kept++] = watch->nodes[i];
    watch->node_count = kept;
    free_node(node);
    output_save(watch->sentinel);
}

void watch_remove_peer(struct peer *peer)
{
    struct watch *watch = peer->member.watch;
    size_t kept = 0;
    for (size_t i = 0; i < watch->peer_count; i++)
        if (watch->peers[i] != peer)
            watch->peers[kept++] = watch->peers[i];
    watch->peer_count = kept;
    link_detach(&peer->member);
    mem_free(peer);
    output_save(watch->sentinel);
}

static void remove_all_but_primary(struct watch *watch)
{
    while (watch->peer_count)
        watch_remove_peer(watch->peers[0]);
    while (watch->node_count > 1)
        watch_remove_node(watch->nodes[watch->nodes[0] == watch->primary]);
}

void watch_reset(struct watch *watch)
{
    attempt_cancel(watch);
    remove_all_but_primary(watch);
    attempt_forget_failures(watch);
    watch->started_at = watch->sentinel->now;
    node_forget_process(watch->primary);
    link_restart(watch->sentinel, watch->primary->member.link);
    output_save(watch->sentinel);
}

void watch_replace_primary(struct watch *watch, struct address address)
{
    struct node *old = watch->primary;
    struct node *known = node_find(watch, address);
    if (known == old)
        return;
    watch->primary = known ? known : append_node(watch, address);
    watch->primary->is_newcomer = false;
    watch_remove_node(old);
}

static void release_settings(struct watch_settings *settings)
{
    mem_free(settings->auth_user);
    mem_free(settings->auth_pass);
    mem_free(settings->notification_script);
    mem_free(settings->reconfig_script);
    for (size_t i = 0; i < settings->renamed_count; i++) {
        mem_free(settings->renamed[i].name);
        mem_free(settings->renamed[i].replacement);
    }
    mem_free(settings->renamed);
}

void watch_remove(struct watch *watch)
{
    struct sentinel *sentinel = watch->sentinel;
    if (sentinel->is_started)
        attempt_cancel(watch);
    watch->failover = (struct failover){0};
    remove_all_but_primary(watch);
    free_node(watch->primary);

    size_t kept = 0;
    for (size_t i = 0; i < sentinel->watch_count; i++)
        if (sentinel->watches[i] != watch)
            sentinel->watches[kept++] = sentinel->watches[i];
    sentinel->watch_count = kept;
    dict_delete(&sentinel->watches_by_name, slice_of(watch->name));

    release_settings(&watch->settings);
    mem_free(watch->nodes);
    mem_free(watch->peers);
    mem_free(watch->name);
    mem_free(watch);
    output_save(sentinel);
}

struct peer *watch_find_peer(const struct watch *watch, struct address address)
{
    for (size_t i = 0; i < watch->peer_count; i++)
        if (link_leads_to(watch->peers[i]->member.link, address))
            return watch->peers[i];
    return NULL;
}

struct peer *watch_find_peer_by_id(const struct watch *watch, const struct hex_id *id)
{
    for (size_t i = 0; i < watch->peer_count; i++)
        if (hex_id_equal(&watch->peers[i]->member.id, id))
            return watch->peers[i];
    return NULL;
}

static bool admits(struct watch *watch, struct address address, bool has_room)
{
    /* Before the start, `resolve-hostnames` may be yet to come. */
    const struct sentinel *sentinel = watch->sentinel;
    bool may_resolve = !sentinel->is_started || sentinel->settings.resolve_hostnames;
    if (has_room && (may_resolve || address_host_is_numeric(address.host)))
        return true;
    if (sentinel->is_started && !watch->warned_of_address)
        output_log(watch, LEVEL_WARNING, "ignoring %s:%u: %s", ADDRESS_FORMAT(address),
                   has_room ? "it is a host name, and resolve-hostnames is off"
                            : "the group is full; SENTINEL FORGET removes dead members");
    watch->warned_of_address = sentinel->is_started;
    return false;
}

struct node *watch_add_node(struct watch *watch, struct address address)
{
    return admits(watch, address, watch->node_count < WATCH_MAX_NODES) ? append_node(watch, address) : NULL;
}

struct peer *watch_add_peer(struct watch *watch, struct address address, const struct hex_id *id)
{
    if (!admits(watch, address, watch->peer_count < WATCH_MAX_PEERS))
        return NULL;
    struct peer *peer = mem_alloc(sizeof *peer);
    *peer = (struct peer){
        .member = {.watch = watch, .is_peer = true, .id = *id},
        .heard_at = watch->sentinel->now,
        .said_down_at = NEVER,
    };
    link_attach(&peer->member, address);
    watch->peers = mem_realloc(watch->peers, (watch->peer_count + 1) * sizeof(struct peer *));
    watch->peers[watch->peer_count++] = peer;
    output_save(watch->sentinel);
    return peer;
}

void watch_raise_epoch(struct sentinel *sentinel, int64_t epoch)
{
    if (epoch <= sentinel->current_epoch)
        return;
    sentinel->current_epoch = epoch;
    output_save(sentinel);
    output_event(sentinel, NULL, LEVEL_WARNING, "+new-epoch", "%" PRId64, epoch);
}

static void announce_switch(struct watch *watch, const struct node *old, bool as_leader)
{
    struct address from = member_address(&old->member);
    struct address to = member_address(&watch->primary->member);
    output_event(watch->sentinel, watch, LEVEL_WARNING, "+switch-master", "%s %s %u %s %u", watch->name,
                 ADDRESS_FORMAT(from), ADDRESS_FORMAT(to));
    output_act(watch->sentinel, &(struct action){.kind = ACTION_REDIRECT_CLIENTS,
                                                 .watch = watch,
                                                 .old_primary = from,
                                                 .as_leader = as_leader});
    /* Some clients learn of a switch only from these. */
    for (size_t i = 0; i < watch->node_count; i++)
        if (watch->nodes[i] != watch->primary)
            output_member_event(&watch->nodes[i]->member, LEVEL_NOTICE, "+slave");
}

void watch_configure(struct watch *watch, struct node *primary, int64_t epoch, bool as_leader)
{
    struct sentinel *sentinel = watch->sentinel;
    struct node *old = watch->primary;
    if (!as_leader)
        attempt_cancel(watch);
    watch_raise_epoch(sentinel, epoch);
    watch->config_epoch = epoch;
    watch->primary = primary;
    watch->announce_stamp = output_stamp(sentinel);
    watch->audit = (struct round){0};
    attempt_forget_failures(watch);
    output_save(watch->sentinel);
    for (size_t i = 0; i < watch->node_count; i++)
        node_on_new_configuration(watch->nodes[i]);
    if (primary == old)
        return;

    watch->outage_stamp = watch->announce_stamp;
    watch->is_objectively_down = false;
    watch->primary_lost_data = false;
    for (size_t i = 0; i < watch->peer_count; i++)
        watch->peers[i]->said_down_at = NEVER;
    /* Both are judged anew in their new roles. */
    old->member.is_down = false;
    primary->member.is_down = false;
    primary->role_since = sentinel->now;
    primary->belonging = BELONGING_MEMBER;
    primary->is_newcomer = false;
    announce_switch(watch, old, as_leader);
}

size_t watch_usable_sentinels(const struct watch *watch)
{
    size_t usable = 1;
    for (size_t i = 0; i < watch->peer_count; i++)
        usable += !watch->peers[i]->member.is_down;
    return usable;
}
