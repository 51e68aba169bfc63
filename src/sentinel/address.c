#include "sentinel/address.h"

#include "base/number.h"

#include <arpa/inet.h>

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

bool address_host_is_valid(struct slice host)
{
    for (size_t i = 0; i < host.len; i++) {
        char c = ascii_lower(host.data[i]);
        if (!is_digit(c) && (c < 'a' || c > 'z') && (c == '\0' || !strchr("._-:%", c)))
            return false;
    }
    return host.len > 0 && host.len <= HOST_MAX_LEN;
}

bool address_host_is_numeric(const char *host)
{
    if (strchr(host, ':'))
        return true;
    for (int part = 0; part < 4; part++) {
        const char *start = host;
        int value = 0;
        while (is_digit(*host) && host - start < 3)
            value = value * 10 + (*host++ - '0');
        if (host == start || value > 255 || *host++ != (part < 3 ? '.' : '\0'))
            return false;
    }
    return true;
}

static bool parse_ipv6(const char *host, struct in6_addr *bytes)
{
    return strchr(host, ':') && inet_pton(AF_INET6, host, bytes) == 1;
}

bool address_hosts_equal(const char *a, const char *b)
{
    struct in6_addr first, second;
    return slice_is(slice_of(a), b) ||
           (parse_ipv6(a, &first) && parse_ipv6(b, &second) && memcmp(&first, &second, sizeof first) == 0);
}

void address_shorten_ipv6(const char *host, char ip[IP_TEXT_SIZE])
{
    struct in6_addr bytes;
    if (parse_ipv6(host, &bytes))
        inet_ntop(AF_INET6, &bytes, ip, IP_TEXT_SIZE);
}

bool address_parse_port(struct slice text, uint16_t *port)
{
    uint64_t value;
    if (!number_parse_uint64(text, &value) || value == 0 || value > UINT16_MAX)
        return false;
    *port = (uint16_t)value;
    return true;
}

bool address_parse(struct slice host, struct slice port, char storage[HOST_MAX_LEN + 1],
                   struct address *address)
{
    if (!address_host_is_valid(host) || !address_parse_port(port, &address->port))
        return false;
    slice_copy(storage, host);
    storage[host.len] = '\0';
    address->host = storage;
    return true;
}
