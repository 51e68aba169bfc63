#include "sentinel/login.h"

#include "resp/writer.h"
#include "sentinel/settings.h"
#include "service/acl.h"

#include <stdio.h>

struct login login_for(const struct sentinel *sentinel, const struct link *link)
{
    if (link->node_of) {
        const struct watch_settings *settings = &link->node_of->settings;
        return (struct login){&sentinel->id, settings->auth_user, settings->auth_pass, settings};
    }
    const struct sentinel_settings *settings = &sentinel->settings;
    if (settings->pass)
        return (struct login){.id = &sentinel->id, .user = settings->user, .password = settings->pass};
    /* Sentinels are taken to share one password. */
    const char *own = acl_required_password();
    return (struct login){.id = &sentinel->id, .password = own[0] ? own : NULL};
}

struct slice login_command_name(const struct login *login, const char *name)
{
    return slice_of(login->settings ? settings_command_name(login->settings, name) : name);
}

size_t login_write_auth(struct buffer *out, const struct login *login)
{
    if (!login->password)
        return 0;
    struct slice auth = login_command_name(login, "AUTH");
    if (login->user)
        resp_write_command(out, ARGV(auth, slice_of(login->user), slice_of(login->password)));
    else
        resp_write_command(out, ARGV(auth, slice_of(login->password)));
    return 1;
}

size_t login_write_name(struct buffer *out, const struct login *login, const char *purpose)
{
    char name[64];
    (void)snprintf(name, sizeof name, "sentinel-%.8s-%s", login->id->text, purpose);
    resp_write_command(out, ARGV(login_command_name(login, "CLIENT"), SLICE("SETNAME"), slice_of(name)));
    return 1;
}
