#include "cli/place.h"

#include "base/cut.h"
#include "base/number.h"

#include <stdio.h>

bool place_set_host(struct place *place, struct slice host)
{
    if (host.len == 0 || host.len >= HOST_SIZE)
        return false;
    for (size_t i = 0; i < host.len; i++)
        if ((unsigned char)host.data[i] < ' ' || host.data[i] == '\x7f')
            return false;
    memcpy(place->host, host.data, host.len);
    place->host[host.len] = '\0';
    return true;
}

bool place_set_port(struct place *place, struct slice port)
{
    uint64_t number;
    if (!number_parse_uint64(port, &number) || number < 1 || number > UINT16_MAX)
        return false;
    place->port = (uint16_t)number;
    return true;
}

bool place_parse(struct place *place, struct slice text)
{
    struct slice host, rest = text;
    if (slice_starts_with(text, SLICE("["))) {
        rest = slice_skip(rest, 1);
        return slice_cut(&rest, ']', &host) && place_set_host(place, host) &&
               (rest.len == 0 || (rest.data[0] == ':' && place_set_port(place, slice_skip(rest, 1))));
    }
    if (!slice_cut(&rest, ':', &host) || memchr(rest.data, ':', rest.len))
        return place_set_host(place, text);
    return place_set_host(place, host) && place_set_port(place, rest);
}

const char *place_format(const struct place *place, char out[PLACE_TEXT_SIZE])
{
    if (place->port == 0)
        snprintf(out, PLACE_TEXT_SIZE, "%s", place->host);
    else if (strchr(place->host, ':'))
        snprintf(out, PLACE_TEXT_SIZE, "[%s]:%u", place->host, place->port);
    else
        snprintf(out, PLACE_TEXT_SIZE, "%s:%u", place->host, place->port);
    return out;
}
