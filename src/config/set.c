/* Changing several options at run time, as one transaction. */
#include "config/registry.h"

#include "base/log.h"
#include "base/mem.h"

enum { SHOWN_BYTES = 128 };

struct change {
    struct setting *setting;
    struct slice name;
    struct slice value;
    struct buffer old_value;
};

static bool fail(const struct change *change, const char *reason, struct error *error)
{
    return error_set(error, "CONFIG SET failed (possibly related to argument '%.*s') - %s",
                     SLICE_FORMAT(change->name), reason);
}

/* Looks up changes[index] and checks that it is allowed. */
static bool admit(struct change *changes, size_t index, bool may_set_protected, struct error *error)
{
    struct change *change = &changes[index];
    change->setting = setting_find(change->name);
    if (!change->setting || change->setting->option->kind == OPTION_DIRECTIVE)
        return error_set(error, "Unknown option or number of arguments for CONFIG SET - '%.*s'",
                         SLICE_FORMAT_MAX(change->name, SHOWN_BYTES));
    unsigned flags = change->setting->option->flags;
    if (flags & OPTION_IMMUTABLE)
        return fail(change, "can't set immutable config", error);
    if (flags & OPTION_PROTECTED && !may_set_protected)
        return fail(change, "can't set protected config", error);
    for (size_t i = 0; i < index; i++)
        if (changes[i].setting == change->setting)
            return fail(change, "duplicate parameter", error);
    return true;
}

/* Options may share an `apply`, which then runs once. */
static bool apply(const struct change *changes, size_t index, struct error *error)
{
    const struct option *option = changes[index].setting->option;
    for (size_t i = 0; i < index; i++)
        if (changes[i].setting->option->apply == option->apply)
            return true;
    return !option->apply || option->apply(error);
}

static void roll_back(const struct change *changes, size_t stored, size_t applied)
{
    struct error error;
    for (size_t i = 0; i < stored; i++)
        if (!setting_parse_text(changes[i].setting, buffer_slice(&changes[i].old_value), true, &error))
            log_warning("Cannot restore '%s': %s", changes[i].setting->option->name, error.text);
    for (size_t i = 0; i < applied; i++)
        if (!apply(changes, i, &error))
            log_warning("Cannot put the old '%s' back into effect: %s", changes[i].setting->option->name,
                        error.text);
}

static void put_irreversible_last(struct change *changes, size_t count)
{
    for (size_t i = count; i-- > 0;) {
        struct change change = changes[i];
        if (!(change.setting->option->flags & OPTION_IRREVERSIBLE))
            continue;
        memmove(&changes[i], &changes[i + 1], (count - i - 1) * sizeof change);
        changes[count - 1] = change;
    }
}

static bool commit(struct change *changes, size_t count, struct error *error)
{
    struct error reason;
    put_irreversible_last(changes, count);
    for (size_t i = 0; i < count; i++)
        setting_format(changes[i].setting, &changes[i].old_value);
    for (size_t i = 0; i < count; i++)
        if (!setting_parse_text(changes[i].setting, changes[i].value, true, &reason)) {
            roll_back(changes, i, 0);
            return fail(&changes[i], reason.text, error);
        }
    for (size_t i = 0; i < count; i++)
        if (!apply(changes, i, &reason)) {
            roll_back(changes, count, i + 1);
            return fail(&changes[i], reason.text, error);
        }
    for (size_t i = 0; i < count; i++) {
        changes[i].setting->given = true;
        setting_log_if_ignored(changes[i].setting);
    }
    return true;
}

bool config_set(const struct slice *pairs, size_t count, bool may_set_protected, struct error *error)
{
    /* One more than there are options is enough to reach a duplicate. */
    count = MIN(count, config_option_count() + 1);
    struct change *changes = mem_zalloc(count * sizeof *changes);
    bool done = true;
    for (size_t i = 0; done && i < count; i++) {
        changes[i] = (struct change){.name = pairs[2 * i], .value = pairs[2 * i + 1]};
        done = admit(changes, i, may_set_protected, error);
    }
    done = done && commit(changes, count, error);
    for (size_t i = 0; i < count; i++)
        buffer_release(&changes[i].old_value);
    mem_free(changes);
    return done;
}
