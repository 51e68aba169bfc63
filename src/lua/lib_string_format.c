#include "base/number.h"
#include "lua/chars.h"
#include "lua/library.h"
#include "lua/text.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    MOST_FLAGS = 5,
    /* "%99.99f" of the largest double. */
    LONGEST_NUMBER = 512,
};

struct directive {
    struct slice modifiers; /* flags, width and precision, as written */
    bool pads_right;
    size_t width;
    size_t precision; /* SIZE_MAX if there is none */
    char conversion;
};

static size_t read_two_digits(const char **at)
{
    size_t number = 0;
    for (int i = 0; i < 2 && lua_char_is(**at, LUA_CHAR_DIGIT); i++)
        number = number * 10 + (size_t)(*(*at)++ - '0');
    return number;
}

/* `at` follows the percent sign. The NUL behind the format stops every scan. */
static struct directive read_directive(struct lua *lua, const char *at)
{
    struct directive directive = {.modifiers.data = at, .precision = SIZE_MAX};
    size_t flags = strspn(at, "-+ #0");
    if (flags > MOST_FLAGS)
        lua_fail(lua, "invalid format (repeated flags)");
    directive.pads_right = memchr(at, '-', flags) != NULL;
    at += flags;
    directive.width = read_two_digits(&at);
    if (*at == '.') {
        at++;
        directive.precision = read_two_digits(&at);
    }
    if (lua_char_is(*at, LUA_CHAR_DIGIT))
        lua_fail(lua, "invalid format (width or precision too long)");
    directive.modifiers.len = (size_t)(at - directive.modifiers.data);
    directive.conversion = *at;
    return directive;
}

/* Hands a checked directive, and the one number that follows `size`, to the C library. */
static void add_printed(struct lua *lua, const struct directive *directive, const char *size, ...)
{
    char format[24];
    char text[LONGEST_NUMBER];
    (void)snprintf(format, sizeof format, "%%%.*s%s%c", SLICE_FORMAT(directive->modifiers), size,
                   directive->conversion);
    va_list number;
    va_start(number, size);
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral"
    (void)vsnprintf(text, sizeof text, format, number);
#pragma GCC diagnostic pop
    va_end(number);
    lua_text_add(lua, slice_of(text));
}

static void add_padded(struct lua *lua, const struct directive *directive, struct slice text)
{
    size_t padding = directive->width > text.len ? directive->width - text.len : 0;
    char *out = lua_text_extend(lua, text.len + padding);
    memset(directive->pads_right ? out + text.len : out, ' ', padding);
    memcpy(directive->pads_right ? out : out + padding, text.data, text.len);
}

static void add_quoted(struct lua *lua, struct slice text)
{
    lua_text_add_byte(lua, '"');
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        if (c == '"' || c == '\\' || c == '\n')
            lua_text_add_byte(lua, '\\');
        if (c == '\r' || c == '\0')
            lua_text_add(lua, c ? SLICE("\\r") : SLICE("\\000"));
        else
            lua_text_add_byte(lua, c);
    }
    lua_text_add_byte(lua, '"');
}

static unsigned long long as_unsigned(double number)
{
    return number >= 0x1p63 && number < 0x1p64 ? (unsigned long long)number
                                               : (unsigned long long)lua_truncate(number);
}

static void add_argument(struct lua *lua, const struct directive *directive, struct lua_args args,
                         int position)
{
    char conversion = directive->conversion;
    if (conversion == 's') {
        struct slice text = lua_arg_bytes(lua, args, position);
        add_padded(lua, directive, (struct slice){text.data, MIN(text.len, directive->precision)});
    } else if (conversion == 'd' && directive->modifiers.len == 0) {
        lua_text_add(lua, NUMBER_SLICE(lua_truncate(lua_arg_number(lua, args, position))));
    } else if (conversion == 'd' || conversion == 'i') {
        add_printed(lua, directive, "ll", (long long)lua_truncate(lua_arg_number(lua, args, position)));
    } else if (conversion && strchr("ouxX", conversion)) {
        add_printed(lua, directive, "ll", as_unsigned(lua_arg_number(lua, args, position)));
    } else if (conversion && strchr("eEfgG", conversion)) {
        add_printed(lua, directive, "", lua_arg_number(lua, args, position));
    } else if (conversion == 'c') {
        char byte = (char)lua_arg_integer(lua, args, position);
        add_padded(lua, directive, (struct slice){&byte, 1});
    } else if (conversion == 'q') {
        add_quoted(lua, lua_arg_bytes(lua, args, position));
    } else {
        lua_fail(lua, "invalid option '%%%.1s' to 'format'", &conversion);
    }
}

lua_value lua_string_format(struct lua *lua, struct lua_args args)
{
    struct slice format = lua_arg_bytes(lua, args, 1);
    size_t begin = lua_text_begin(lua);
    int position = 1;
    for (size_t i = 0; i < format.len; i++) {
        if (format.data[i] != '%' || format.data[++i] == '%') {
            lua_text_add_byte(lua, format.data[i]);
            continue;
        }
        if (++position > args.count)
            lua_bad_argument(lua, position, "no value");
        struct directive directive = read_directive(lua, format.data + i);
        add_argument(lua, &directive, args, position);
        i += directive.modifiers.len;
    }
    return lua_text_finish(lua, begin);
}
