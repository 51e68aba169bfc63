#include "service/users.h"

#include "base/mem.h"
#include "config/option.h"
#include "service/acl.h"
#include "service/acl_guard.h"
#include "service/module.h"

#include <stdlib.h>

static struct slice name_of(const void *user)
{
    return slice_of(((const struct user *)user)->name);
}

static void free_user(void *user)
{
    user_free(user);
}

const struct dict_type user_dict_type = {.key = name_of, .free_entry = free_user};

static struct dict users = {.type = &user_dict_type};
static struct user *default_user;
/* Stands in for a removed user while its clients close. */
static struct user *nobody;
static char *required_password;

struct user *users_default(void)
{
    return default_user;
}

bool users_need_authentication(void)
{
    return !default_user->enabled || !default_user->needs_no_password;
}

struct user *users_make_default(void)
{
    const struct slice words[] = {SLICE("default"), SLICE("on"), SLICE("~*"), SLICE("&*"), SLICE("+@all")};
    struct user *user = user_from_words(COUNT_OF(words), words, &(struct error){0});
    user_set_only_password(user, slice_of(required_password));
    return user;
}

struct user *acl_find_user(struct slice name)
{
    return dict_get(&users, name);
}

const char *acl_required_password(void)
{
    return required_password;
}

size_t users_count(void)
{
    return dict_count(&users);
}

static int compare_names(const void *a, const void *b)
{
    return strcmp((*(struct user *const *)a)->name, (*(struct user *const *)b)->name);
}

struct user **users_sorted(void)
{
    struct user **sorted = mem_alloc(users_count() * sizeof *sorted);
    struct dict_iterator iterator = dict_iterate(&users);
    for (size_t i = 0; i < users_count(); i++)
        sorted[i] = dict_next(&iterator);
    dict_iterator_end(&iterator);
    qsort(sorted, users_count(), sizeof *sorted, compare_names);
    return sorted;
}

static void disconnect(struct client *client)
{
    if (client->flags & CLIENT_RUNNING)
        client_close_after_reply(client);
    else
        client_close(client);
}

/* A server without access rules pays nothing for them. */
static void update_guards(void)
{
    acl_guard_authentication(users_need_authentication());
    acl_guard_permissions(users_count() > 1 || !default_user->unrestricted || nobody);
}

static void put(struct user *fresh)
{
    struct user *user = acl_find_user(name_of(fresh));
    if (!user) {
        dict_add(&users, fresh);
        return;
    }
    struct user old = *user;
    *user = *fresh;
    *fresh = old;
    user_free(fresh);
}

static void remove_user(struct user *user)
{
    LIST_FOR_EACH (link, clients_all()) {
        struct client *client = CONTAINER_OF(link, struct client, in_all);
        if (client->user != user)
            continue;
        if (!nobody)
            nobody = user_new(SLICE("(deleted)"));
        client->user = nobody;
        disconnect(client);
    }
    dict_delete(&users, name_of(user));
}

/* Brings the clients of one user, or with NULL of all, in line with the rules. */
static void review_clients(const struct user *changed)
{
    LIST_FOR_EACH (link, clients_all()) {
        struct client *client = CONTAINER_OF(link, struct client, in_all);
        if (!client->user || (changed && client->user != changed))
            continue;
        if (!users_need_authentication())
            client->flags &= ~(uint32_t)CLIENT_UNAUTHENTICATED;
        if (!acl_allows_subscriptions(client))
            disconnect(client);
    }
    update_guards();
}

void users_put(struct user *fresh)
{
    const struct user *existing = acl_find_user(name_of(fresh));
    put(fresh);
    if (existing)
        review_clients(existing);
    else
        update_guards();
}

void users_remove(struct user *user)
{
    ASSERT(user != default_user);
    remove_user(user);
    update_guards();
}

void users_replace_all(struct dict *fresh)
{
    if (!dict_get(fresh, SLICE("default")))
        dict_add(fresh, users_make_default());
    struct dict_iterator iterator = dict_iterate(&users);
    for (struct user *user = dict_next(&iterator); user; user = dict_next(&iterator))
        if (!dict_get(fresh, name_of(user)))
            remove_user(user);
    dict_iterator_end(&iterator);

    iterator = dict_iterate(fresh);
    for (struct user *user = dict_next(&iterator); user; user = dict_next(&iterator)) {
        dict_remove(fresh, user, hash_bytes(name_of(user)));
        put(user);
    }
    dict_iterator_end(&iterator);
    dict_clear(fresh);
    review_clients(NULL);
}

static bool apply_required_password(struct error *error)
{
    (void)error;
    user_set_only_password(default_user, slice_of(required_password));
    review_clients(default_user);
    return true;
}

static void setup(void)
{
    default_user = users_make_default();
    dict_add(&users, default_user);
}

static void start_as_default_user(struct client *client)
{
    client->user = default_user;
    if (users_need_authentication())
        client->flags |= CLIENT_UNAUTHENTICATED;
}

/* The primary's link and a replayed file have no user, and keep it that way. */
static void on_client_reset(struct client *client)
{
    if (client->user)
        start_as_default_user(client);
}

static const struct option options[] = {
    {"requirepass", .kind = OPTION_TEXT, .flags = OPTION_SECRET | OPTION_IRREVERSIBLE, .initial = "",
     .text = &required_password, .apply = apply_required_password,
     .help = "The password of the default user; empty means that it needs none."},
    {0},
};

MODULE(users, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .options = options, .setup = setup,
       .client_accepted = start_as_default_user, .client_reset = on_client_reset)
