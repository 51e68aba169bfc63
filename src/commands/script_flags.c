#include "commands/script_flags.h"

#include "base/mem.h"
#include "service/command.h"

const char *const script_flag_names[SCRIPT_FLAG_NAME_COUNT] = {"no-writes", "allow-oom", "allow-stale",
                                                               "no-cluster", "allow-cross-slot-keys"};

unsigned script_flag_named(struct slice name)
{
    for (unsigned bit = 0; bit < SCRIPT_FLAG_NAME_COUNT; bit++)
        if (slice_is(name, script_flag_names[bit]))
            return 1U << bit;
    return 0;
}

bool script_take_shebang(struct slice *source, struct slice *line)
{
    const char *end = memchr(source->data, '\n', source->len);
    if (!end)
        return false;
    *line = (struct slice){source->data, (size_t)(end - source->data)};
    *source = slice_skip(*source, line->len);
    return true;
}

static bool read_flag_list(struct slice list, unsigned *flags, struct error *error)
{
    for (bool more = list.len > 0; more;) {
        const char *comma = memchr(list.data, ',', list.len);
        struct slice name = {list.data, comma ? (size_t)(comma - list.data) : list.len};
        unsigned flag = script_flag_named(name);
        if (!flag)
            return error_set(error, "Unexpected flag in script shebang: %.*s", SLICE_FORMAT(name));
        *flags |= flag;
        more = comma != NULL;
        list = slice_skip(list, name.len + more);
    }
    return true;
}

static bool read_shebang_words(const struct words *words, unsigned *flags, struct error *error)
{
    const struct slice prefix = SLICE("flags=");
    if (!words)
        return error_set(error, "Invalid engine in script shebang");
    if (!slice_equal(words->at[0], SLICE("#!lua")))
        return error_set(error, "Unexpected engine in script shebang: %s", words->at[0].data);
    for (size_t i = 1; i < words->count; i++) {
        if (strncmp(words->at[i].data, prefix.data, prefix.len) != 0)
            return error_set(error, "Unknown lua shebang option: %s", words->at[i].data);
        if (!read_flag_list(slice_skip(words->at[i], prefix.len), flags, error))
            return false;
    }
    return true;
}

bool script_read_flags(struct slice *source, unsigned *flags, struct error *error)
{
    *flags = script_has_shebang(*source) ? 0 : SCRIPT_UNDECLARED;
    if (*flags)
        return true;
    struct slice line;
    if (!script_take_shebang(source, &line))
        return error_set(error, "Invalid script shebang");
    struct words *words = words_split(line);
    bool valid = read_shebang_words(words, flags, error);
    mem_free(words);
    return valid;
}

uint32_t script_command_flags(uint32_t command_flags, unsigned script_flags)
{
    if (script_flags & SCRIPT_UNDECLARED)
        return command_flags & ~(uint32_t)CMD_STALE;
    uint32_t flags = command_flags & ~(uint32_t)(CMD_STALE | CMD_MAY_REPLICATE);
    if (script_flags & SCRIPT_ALLOW_STALE)
        flags |= CMD_STALE;
    if (!(script_flags & SCRIPT_NO_WRITES))
        flags |= script_flags & SCRIPT_ALLOW_OOM ? CMD_WRITE : CMD_WRITE | CMD_DENY_OOM;
    return flags;
}
