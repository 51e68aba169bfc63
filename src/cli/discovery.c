#include "cli/discovery.h"

#include "base/mem.h"

bool discovery_open(struct remote *sentinel, const struct place *place, const struct options *options,
                    struct error *error)
{
    if (!remote_open(sentinel, place, discovery_timeout_ms(options), error))
        return false;
    if (options->sentinel_login.password.data)
        return remote_log_in(sentinel, &options->sentinel_login, error) ||
               error_prefix(error, "%s", PLACE_TEXT(place));
    struct answer *pong = remote_call(sentinel, ARGV(SLICE("PING")), error);
    bool ready =
        pong && (!answer_is_error_of(pong, "NOAUTH") || remote_log_in(sentinel, &options->login, error));
    mem_free(pong);
    return ready || error_prefix(error, "%s", PLACE_TEXT(place));
}

char *discovery_group_name(struct remote *sentinel, const struct options *options, struct error *error)
{
    if (options->group)
        return mem_copy_text(slice_of(options->group));
    struct answer *groups = remote_ask(sentinel, ARGV(SLICE("SENTINEL"), SLICE("MASTERS")), error);
    if (!groups)
        return NULL;
    char *name = groups->count == 1 ? mem_copy_text(answer_field(&groups->at[0], "name")->text) : NULL;
    struct buffer names = {0};
    for (size_t i = 0; i < groups->count; i++)
        buffer_printf(&names, " %.*s", SLICE_FORMAT(answer_field(&groups->at[i], "name")->text));
    if (groups->count == 0)
        error_set(error, "it watches no group");
    else if (!name)
        error_set(error, "it watches several groups, so give --name with one of:%s", buffer_text(&names));
    buffer_release(&names);
    mem_free(groups);
    return name;
}

static bool ask_for_primary(struct remote *sentinel, const struct options *options, struct place *primary,
                            struct error *error)
{
    char *name = discovery_group_name(sentinel, options, error);
    if (!name)
        return false;
    struct answer *address = remote_ask(
        sentinel, ARGV(SLICE("SENTINEL"), SLICE("GET-MASTER-ADDR-BY-NAME"), slice_of(name)), error);
    bool found = address && address->count == 2 && place_set_host(primary, address->at[0].text) &&
                 place_set_port(primary, address->at[1].text);
    if (address && !found)
        error_set(error, "it knows no group called '%s'", name);
    mem_free(address);
    mem_free(name);
    return found;
}

bool discovery_find_primary(const struct options *options, size_t turn, struct place *primary,
                            struct error *error)
{
    bool found = false;
    for (size_t i = 0; i < options->sentinel_count && !found; i++) {
        const struct place *place = &options->sentinels[(turn + i) % options->sentinel_count];
        struct remote sentinel = {0};
        found = discovery_open(&sentinel, place, options, error) &&
                (ask_for_primary(&sentinel, options, primary, error) ||
                 error_prefix(error, "Asking the sentinel at %s", PLACE_TEXT(place)));
        remote_close(&sentinel);
    }
    return found;
}
