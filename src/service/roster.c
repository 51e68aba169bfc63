#include "service/roster.h"

#include "base/cut.h"
#include "base/number.h"

#include <inttypes.h>
#include <stdio.h>

const struct roster_member *roster_set_find(const struct roster_set *set, uint64_t id)
{
    for (size_t i = 0; i < set->count; i++)
        if (set->members[i].id == id)
            return &set->members[i];
    return NULL;
}

bool roster_lists(const struct roster *roster, uint64_t id)
{
    return roster_set_find(&roster->current, id) || roster_set_find(&roster->next, id);
}

bool roster_seats(const struct roster *roster, uint64_t id)
{
    return roster_set_find(&roster->current, id) &&
           (!roster_is_changing(roster) || roster_set_find(&roster->next, id));
}

bool roster_host_is_valid(struct slice host)
{
    for (size_t i = 0; i < host.len; i++) {
        unsigned char c = (unsigned char)host.data[i];
        if (c <= ' ' || c >= 0x7f || strchr(",>@=", c))
            return false;
    }
    return host.len > 0 && host.len < ROSTER_HOST_SIZE;
}

const char *node_id_format(char out[NODE_ID_TEXT_SIZE], uint64_t id)
{
    (void)snprintf(out, NODE_ID_TEXT_SIZE, "%016" PRIx64, id);
    return out;
}

bool node_id_parse(struct slice text, uint64_t *id)
{
    if (text.len != NODE_ID_TEXT_SIZE - 1)
        return false;
    uint64_t value = 0;
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        if (c >= '0' && c <= '9')
            value = value << 4 | (uint64_t)(c - '0');
        else if (c >= 'a' && c <= 'f')
            value = value << 4 | (uint64_t)(c - 'a' + 10);
        else
            return false;
    }
    *id = value;
    return true;
}

static void format_set(const struct roster_set *set, struct buffer *out)
{
    char id[NODE_ID_TEXT_SIZE];
    buffer_printf(out, "%zu", set->copies);
    for (size_t i = 0; i < set->count; i++) {
        const struct roster_member *member = &set->members[i];
        buffer_printf(out, ",%s@%s:%u", node_id_format(id, member->id), member->host, member->port);
    }
}

void roster_format(const struct roster *roster, struct buffer *out)
{
    if (!roster_exists(roster)) {
        buffer_append(out, SLICE("none"));
        return;
    }
    format_set(&roster->current, out);
    if (roster_is_changing(roster)) {
        buffer_append_byte(out, '>');
        format_set(&roster->next, out);
    }
}

static bool parse_member(struct slice text, struct roster_member *member)
{
    struct slice id;
    if (!slice_cut(&text, '@', &id) || !node_id_parse(id, &member->id) || member->id == 0)
        return false;

    /* An IPv6 address has colons of its own. */
    size_t port_at = text.len;
    while (port_at > 0 && text.data[port_at - 1] != ':')
        port_at--;
    uint64_t port;
    if (port_at == 0 || !number_parse_uint64(slice_skip(text, port_at), &port) || port > UINT16_MAX)
        return false;

    struct slice host = {text.data, port_at - 1};
    if (!roster_host_is_valid(host))
        return false;
    memcpy(member->host, host.data, host.len);
    member->host[host.len] = '\0';
    member->port = (uint16_t)port;
    return true;
}

static bool parse_set(struct slice text, struct roster_set *set)
{
    struct slice word;
    uint64_t copies;
    bool more = slice_cut(&text, ',', &word);
    if (!number_parse_uint64(word, &copies))
        return false;
    while (more) {
        more = slice_cut(&text, ',', &word);
        if (set->count == ROSTER_MAX_MEMBERS)
            return false;
        struct roster_member *member = &set->members[set->count];
        if (!parse_member(word, member) || roster_set_find(set, member->id))
            return false;
        set->count++;
    }
    set->copies = (size_t)copies;
    return copies < set->count;
}

bool roster_parse(struct slice text, struct roster *roster)
{
    roster->current.count = roster->next.count = 0;
    if (slice_equal(text, SLICE("none")))
        return true;
    struct slice current;
    bool changing = slice_cut(&text, '>', &current);
    if (parse_set(current, &roster->current) && (!changing || parse_set(text, &roster->next)))
        return true;
    roster->current.count = roster->next.count = 0;
    return false;
}
