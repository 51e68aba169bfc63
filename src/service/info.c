#include "service/info.h"

#include "service/args.h"
#include "service/module.h"

struct section {
    const char *heading;
    bool by_default;
};

static const struct section sections[] = {
    {"Server", true},        {"Clients", true},     {"Memory", true},        {"Persistence", true},
    {"Stats", true},         {"Replication", true}, {"CPU", true},           {"Modules", true},
    {"Commandstats", false}, {"Errorstats", true},  {"Latencystats", false}, {"Cluster", true},
    {"Keyspace", true},      {"Sentinel", true},
};

void info_number(struct buffer *out, const char *name, int64_t value)
{
    buffer_append(out, slice_of(name));
    buffer_append_byte(out, ':');
    buffer_append(out, NUMBER_SLICE(value));
    buffer_append(out, SLICE("\r\n"));
}

void info_count(struct buffer *out, const char *name, uint64_t value)
{
    info_number(out, name, (int64_t)value);
}

void info_size(struct buffer *out, const char *name, uint64_t bytes)
{
    info_count(out, name, bytes);
    double scaled = (double)bytes;
    const char *unit = "BKMGTP";
    for (; scaled >= 1024 && unit[1]; unit++)
        scaled /= 1024;
    info_line(out, "%s_human:%.*f%c", name, *unit == 'B' ? 0 : 2, scaled, *unit);
}

void info_text(struct buffer *out, const char *name, const char *text)
{
    info_line(out, "%s:%s", name, text);
}

void info_line(struct buffer *out, const char *format, ...)
{
    size_t start = out->len;
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(out, format, arguments);
    va_end(arguments);
    for (size_t i = start; i < out->len; i++)
        if (out->data[i] == '\r' || out->data[i] == '\n')
            out->data[i] = ' ';
    buffer_append(out, SLICE("\r\n"));
}

static bool is_wanted(const struct call *call, const struct section *section)
{
    for (size_t i = 1; i < call->argc; i++)
        if (arg_is(call, i, section->heading) || arg_is(call, i, "all") || arg_is(call, i, "everything") ||
            (section->by_default && arg_is(call, i, "default")))
            return true;
    return call->argc == 1 && section->by_default;
}

static void write_section(struct buffer *out, const struct section *section)
{
    bool started = false;
    for (const struct module *const *each = modules_in_order(); *each; each++) {
        for (const struct info_part *part = (*each)->info; part && part->section; part++) {
            if (!slice_is(slice_of(part->section), section->heading))
                continue;
            if (!started)
                buffer_printf(out, "%s# %s\r\n", out->len ? "\r\n" : "", section->heading);
            started = true;
            part->write(out);
        }
    }
}

static void info_command(struct call *call)
{
    struct buffer text = {0};
    for (size_t i = 0; i < COUNT_OF(sections); i++)
        if (is_wanted(call, &sections[i]))
            write_section(&text, &sections[i]);
    reply_verbatim(call, buffer_slice(&text));
    buffer_release(&text);
}

static const struct command_spec commands[] = {
    {"info", info_command, -1, CMD_LOADING | CMD_STALE, ACL_DANGEROUS, .syntax = "[section [section ...]]",
     .summary = "Returns the server's state and counters as text."},
    {0},
};

MODULE(info, .daemons = DAEMON_BOTH, .stage = STAGE_SERVICE, .commands = commands)
