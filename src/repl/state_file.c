#include "repl/state_file.h"

#include "base/file.h"
#include "base/number.h"
#include "config/config.h"

#include <errno.h>
#include <inttypes.h>

static bool read_flag(struct slice word, bool *flag)
{
    *flag = slice_is(word, "yes");
    return *flag || slice_is(word, "no");
}

static bool read_words(struct node_state *state, size_t count, const struct slice *words)
{
    struct pledge *pledge = &state->pledge;
    if (count == 2 && slice_is(words[0], "node"))
        return node_id_parse(words[1], &pledge->node);
    if (count == 2 && slice_is(words[0], "bound"))
        return read_flag(words[1], &pledge->bound);
    if (count == 4 && slice_is(words[0], "fence"))
        return number_parse_uint64(words[1], &pledge->fence) && node_id_parse(words[2], &pledge->leader) &&
               node_id_parse(words[3], &pledge->primary);
    if (count == 2 && slice_is(words[0], "logs-all"))
        return read_flag(words[1], &state->logs_all);
    if (count == 3 && slice_is(words[0], "stopped-at"))
        return replication_id_parse(words[1], &state->stopped_id) &&
               number_parse_int64(words[2], &state->stopped_offset);
    /* The last line shows that the file is whole, and only a managed node has a file. */
    pledge->managed = count == 1 && slice_is(words[0], "end");
    return pledge->managed;
}

static bool read_line(void *context, const struct option_input *line, struct error *error)
{
    return read_words(context, line->count, line->words) ||
           error_set(error, "this is not a line of a node's state");
}

bool state_file_read(const char *path, struct node_state *state, struct error *error)
{
    *state = (struct node_state){0};
    if (!config_read_file(path, read_line, state, error))
        return errno == ENOENT;
    return (state->pledge.managed && state->pledge.node != 0) || error_set(error, "%s is incomplete", path);
}

bool state_file_write(const char *path, const struct node_state *state, struct error *error)
{
    const struct pledge *pledge = &state->pledge;
    char id[NODE_ID_TEXT_SIZE];
    char other_id[NODE_ID_TEXT_SIZE];
    struct buffer text = {0};
    buffer_printf(
        &text, "# The identity of one Redoubt node. Do not edit it, and do not copy it to another node.\n");
    buffer_printf(&text, "node %s\nbound %s\n", node_id_format(id, pledge->node),
                  pledge->bound ? "yes" : "no");
    buffer_printf(&text, "fence %" PRIu64 " %s %s\n", pledge->fence, node_id_format(id, pledge->leader),
                  node_id_format(other_id, pledge->primary));
    buffer_printf(&text, "logs-all %s\n", state->logs_all ? "yes" : "no");
    if (state->stopped_id.text[0])
        buffer_printf(&text, "stopped-at %s %" PRId64 "\n", state->stopped_id.text, state->stopped_offset);
    buffer_printf(&text, "end\n");
    bool written = file_replace(path, buffer_slice(&text), 0644, error);
    buffer_release(&text);
    return written;
}
