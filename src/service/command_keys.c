/* Finds a request's keys from its command's key specs. */
#include "base/number.h"
#include "service/command.h"

/* The argument after the keyword, or 0. */
static int64_t after_keyword(const struct key_spec *spec, int64_t argc, const struct slice *argv)
{
    int64_t direction = spec->start < 0 ? -1 : 1;
    for (int64_t i = spec->start < 0 ? argc + spec->start : spec->start; i > 0 && i < argc - 1;
         i += direction)
        if (slice_is(argv[i], spec->keyword))
            return i + 1;
    return 0;
}

static bool visit_spec(const struct key_spec *spec, int64_t argc, const struct slice *argv,
                       key_visitor *visit, void *context)
{
    int64_t first = spec->keyword ? after_keyword(spec, argc, argv) : spec->start;
    if (first == 0 || spec->kind == KEYS_UNKNOWN)
        return true;
    int64_t last;
    if (spec->kind == KEYS_COUNTED) {
        int64_t count;
        if (first >= argc || !number_parse_int64(argv[first], &count) || count < 0 || count > argc)
            return false;
        last = first++ + count;
    } else if (spec->last >= 0) {
        last = first + spec->last;
    } else {
        last = first + (argc - first) / MAX(spec->share, 1) + spec->last;
    }
    if (last >= argc)
        return false;
    for (int64_t i = first; i <= last; i += spec->step)
        visit(context, (size_t)i, spec->flags);
    return true;
}

bool command_visit_keys(const struct command *command, size_t argc, const struct slice *argv,
                        key_visitor *visit, void *context)
{
    if (command->spec.find_keys) {
        command->spec.find_keys(argc, argv, visit, context);
        return true;
    }
    bool valid = true;
    for (size_t i = 0; i < COMMAND_MAX_KEY_SPECS && command->spec.keys[i].flags; i++)
        valid &= visit_spec(&command->spec.keys[i], (int64_t)argc, argv, visit, context);
    return valid;
}
