#include "service/redact.h"

#include "config/config.h"
#include "service/args.h"

static bool is_named(const struct call *call, const char *name)
{
    return strcmp(call->command->spec.name, name) == 0;
}

static bool is_secret(const struct call *call, size_t index)
{
    if (!(call->command->spec.flags & CMD_SECRET) || index <= (call->command->container != NULL))
        return false;
    if (is_named(call, "config|set")) {
        /* A misspelt name may still be followed by a password. */
        const struct option *option = config_find(call->argv[index - 1]);
        return index % 2 && (!option || (option->flags & OPTION_SECRET));
    }
    if (is_named(call, "hello"))
        return index > 2 && (arg_is(call, index - 2, "auth") || !arg_is(call, index - 1, "setname"));
    if (is_named(call, "migrate"))
        return index > 6 && (arg_is(call, index - 1, "auth") || arg_is(call, index - 1, "auth2") ||
                             arg_is(call, index - 2, "auth2"));
    return true;
}

struct slice redacted_argument(const struct call *call, size_t index)
{
    return is_secret(call, index) ? SLICE("(redacted)") : call->argv[index];
}
