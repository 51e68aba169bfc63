#include "cli/uri.h"

#include "base/cut.h"

#include <ctype.h>
#include <stdlib.h>

static bool decode_percents(char *text, size_t len, struct slice *decoded)
{
    size_t kept = 0;
    for (size_t i = 0; i < len; i++) {
        char byte = text[i];
        if (byte == '%') {
            if (i + 2 >= len || !isxdigit((unsigned char)text[i + 1]) ||
                !isxdigit((unsigned char)text[i + 2]))
                return false;
            byte = (char)strtol((char[]){text[i + 1], text[i + 2], '\0'}, NULL, 16);
            i += 2;
        }
        text[kept++] = byte;
    }
    *decoded = (struct slice){text, kept};
    return true;
}

static bool read_login(char *start, const char *end, struct credentials *login)
{
    char *colon = memchr(start, ':', (size_t)(end - start));
    char *password = colon ? colon + 1 : start;
    return (password <= start + 1 || decode_percents(start, (size_t)(colon - start), &login->user)) &&
           decode_percents(password, (size_t)(end - password), &login->password);
}

bool uri_parse(char *uri, struct place *place, struct credentials *login, int64_t *db, struct error *error)
{
    const struct slice scheme = SLICE("redis://");
    if (slice_starts_with(slice_of(uri), SLICE("rediss://")))
        return error_set(error, "Redoubt has no TLS");
    if (!slice_starts_with(slice_of(uri), scheme))
        return error_set(error, "the URI must start with redis://");
    char *start = uri + scheme.len, *at_sign = strrchr(start, '@');
    if (at_sign && !read_login(start, at_sign, login))
        return error_set(error, "a %% in the user or the password must be followed by two hex digits");

    struct slice address, rest = slice_of(at_sign ? at_sign + 1 : start);
    slice_cut(&rest, '/', &address);
    if (address.len && !place_parse(place, address))
        return error_set(error, "the URI's address is not HOST or HOST:PORT");
    return rest.len == 0 || (number_parse_int64(rest, db) && *db >= 0) ||
           error_set(error, "the URI's path is not a database number");
}
