/* Runs a Lua file as the lua5.1 program would, with `print` and `read_file` as its only ways out.
 *
 *     lua-runner [--collect-always] FILE [ARGUMENT ...] */
#include "base/buffer.h"
#include "lua/library.h"

#include <stdio.h>
#include <stdlib.h>

enum { MEMORY_LIMIT = 256 * 1024 * 1024, MOST_ARGUMENTS = 16 };

static lua_value file_content(struct lua *lua, const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file)
        panic("cannot open %s", path);
    struct buffer content = {0};
    for (size_t count; (count = fread(buffer_reserve(&content, BUFSIZ), 1, BUFSIZ, file));)
        content.len += count;
    (void)fclose(file);
    lua_value text = lua_new_string(lua, buffer_slice(&content));
    buffer_release(&content);
    return text;
}

static lua_value read_file(struct lua *lua, struct lua_args args)
{
    return file_content(lua, lua_arg_bytes(lua, args, 1).data);
}

static lua_value print(struct lua *lua, struct lua_args args)
{
    for (int position = 1; position <= args.count; position++)
        printf("%s%s", position > 1 ? "\t" : "", lua_arg_bytes(lua, args, position).data);
    printf("\n");
    return LUA_RESULTS;
}

int main(int argc, char **argv)
{
    bool collect_always = argc > 1 && strcmp(argv[1], "--collect-always") == 0;
    char **words = argv + 1 + collect_always;
    int count = argc - 2 - collect_always;
    if (count < 0 || count > MOST_ARGUMENTS) {
        (void)fprintf(stderr, "usage: lua-runner [--collect-always] FILE [ARGUMENT ...]\n");
        return EXIT_FAILURE;
    }

    static const struct lua_export exports[] = {{"print", print}, {"read_file", read_file}};
    struct lua *lua = lua_create();
    lua_export(lua, lua_globals(lua), exports, COUNT_OF(exports), LUA_NIL);
    lua_collect_always(lua, collect_always);
    lua_limit_memory(lua, MEMORY_LIMIT);
    lua_value arguments[MOST_ARGUMENTS];
    for (int i = 0; i < count; i++)
        arguments[i] = lua_new_text(lua, words[i + 1]);

    lua_value result;
    bool succeeded = lua_compile(lua, lua_bytes(file_content(lua, words[0])), SLICE("=main"), &result) &&
                     lua_try(lua, result, arguments, count, &result);
    if (!succeeded)
        (void)fprintf(stderr, "%s\n", lua_is_string(result) ? lua_bytes(result).data : lua_type_name(result));
    lua_destroy(lua);
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
