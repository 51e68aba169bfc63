#include "commands/function_library.h"

#include "base/mem.h"
#include "commands/script_api.h"
#include "commands/script_flags.h"
#include "commands/script_run.h"
#include "commands/script_values.h"

#define BAD_NAME \
    "Library names can only contain letters, numbers, or underscores(_) and must be at least one character " \
    "long"

/* The library whose code is running, and its functions so far. */
static struct library *loading;
static struct dict registered = {.type = &function_index_type};

static struct slice folded_name_of(const void *entry)
{
    const struct function *function = entry;
    return slice_of(function->folded_name);
}

const struct dict_type function_index_type = {.key = folded_name_of};

char *function_fold_name(struct slice name)
{
    char *folded = mem_copy_text(name);
    for (size_t i = 0; i < name.len; i++)
        folded[i] = ascii_lower(folded[i]);
    return folded;
}

/* A NUL must follow the name. */
static bool is_valid_name(struct slice name)
{
    return name.len &&
           strspn(name.data, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_") == name.len;
}

static bool read_metadata(const struct words *words, struct slice *name, struct error *error)
{
    const size_t prefix_len = sizeof "name=" - 1;
    if (!words)
        return error_set(error, "Invalid library metadata");
    for (size_t i = 1; i < words->count; i++) {
        struct slice word = words->at[i];
        if (!slice_is((struct slice){word.data, MIN(word.len, prefix_len)}, "name="))
            return error_set(error, "Invalid metadata value given: %s", word.data);
        if (name->data)
            return error_set(error, "Invalid metadata value, name argument was given multiple times");
        *name = slice_skip(word, prefix_len);
    }
    if (!name->data)
        return error_set(error, "Library name was not given");
    if (!is_valid_name(*name))
        return error_set(error, BAD_NAME);
    return slice_is(words->at[0], "#!lua") ||
           error_set(error, "Engine '%s' not found", words->at[0].data + 2);
}

struct library *library_new(struct slice source, struct error *error)
{
    struct slice code = source;
    struct slice line;
    if (!script_has_shebang(source) || !script_take_shebang(&code, &line)) {
        error_set(error, "%s library metadata", script_has_shebang(source) ? "Invalid" : "Missing");
        return NULL;
    }
    struct words *words = words_split(line);
    struct slice name = {0};
    struct library *library = NULL;
    if (read_metadata(words, &name, error)) {
        library = mem_alloc(sizeof *library);
        *library =
            (struct library){.name = mem_copy_text(name), .source = {mem_copy_text(source), source.len}};
    }
    mem_free(words);
    return library;
}

void library_free(struct library *library, struct script_engine *engine)
{
    LIST_FOR_EACH (link, &library->functions) {
        struct function *function = CONTAINER_OF(link, struct function, in_library);
        lua_unpin(engine->lua, function->callback);
        mem_free(function->name);
        mem_free(function->folded_name);
        mem_free(function->description);
        mem_free(function);
    }
    mem_free(library->name);
    mem_free((void *)library->source.data);
    mem_free(library);
}

size_t library_memory(const struct library *library)
{
    size_t bytes = mem_size(library) + mem_size(library->name) + mem_size(library->source.data);
    LIST_FOR_EACH (link, &library->functions) {
        const struct function *function = CONTAINER_OF(link, struct function, in_library);
        bytes += mem_size(function) + 2 * mem_size(function->name) +
                 (function->description ? mem_size(function->description) : 0);
    }
    return bytes;
}

struct registration {
    lua_value name;
    lua_value callback;
    lua_value description;
    unsigned flags;
};

static unsigned read_flags(struct lua *lua, lua_value list)
{
    if (!lua_is_table(list))
        script_refuse(
            lua, "flags argument to redis.register_function must be a table representing function flags");
    unsigned flags = 0;
    lua_value name;
    for (int64_t i = 1; !lua_is_nil(name = lua_table_at(lua_as_table(list), i)); i++) {
        unsigned flag = lua_is_string(name) ? script_flag_named(lua_bytes(name)) : 0;
        if (!flag)
            script_refuse(lua, "unknown flag given");
        flags |= flag;
    }
    return flags;
}

static lua_value checked(struct lua *lua, lua_value value, bool (*is_valid)(lua_value value),
                         const char *problem)
{
    if (!is_valid(value))
        script_refuse(lua, problem);
    return value;
}

static void read_named_argument(struct lua *lua, struct lua_entry entry, struct registration *registration)
{
    char room[LUA_NUMBER_TEXT_SIZE];
    struct slice key =
        lua_text_of(checked(lua, entry.key, lua_is_text, "named argument key is not a string"), room);
    if (slice_is(key, "function_name"))
        registration->name =
            checked(lua, entry.value, lua_is_text,
                    "function_name argument given to redis.register_function must be a string");
    else if (slice_is(key, "description"))
        registration->description =
            checked(lua, entry.value, lua_is_text,
                    "description argument given to redis.register_function must be a string");
    else if (slice_is(key, "callback"))
        registration->callback =
            checked(lua, entry.value, lua_is_function,
                    "callback argument given to redis.register_function must be a function");
    else if (slice_is(key, "flags"))
        registration->flags = read_flags(lua, entry.value);
    else
        script_refuse(lua, "unknown argument given to redis.register_function");
}

static struct registration read_registration(struct lua *lua, struct lua_args args)
{
    struct registration registration = {LUA_NIL, LUA_NIL, LUA_NIL, 0};
    if (args.count == 2) {
        registration.name = checked(lua, args.values[0], lua_is_text,
                                    "first argument to redis.register_function must be a string");
        registration.callback = checked(lua, args.values[1], lua_is_function,
                                        "second argument to redis.register_function must be a function");
        return registration;
    }
    if (args.count != 1)
        script_refuse(lua, "wrong number of arguments to redis.register_function");
    checked(lua, args.values[0], lua_is_table,
            "calling redis.register_function with a single argument is only applicable to Lua table "
            "(representing named arguments).");
    struct lua_entry entry;
    for (uint32_t cursor = 0; lua_table_next(lua_as_table(args.values[0]), &cursor, &entry);)
        read_named_argument(lua, entry, &registration);
    checked(lua, registration.name, lua_is_text, "redis.register_function must get a function name argument");
    checked(lua, registration.callback, lua_is_function,
            "redis.register_function must get a callback argument");
    return registration;
}

static bool is_registered(struct slice name)
{
    char *folded = function_fold_name(name);
    bool found = dict_get(&registered, slice_of(folded)) != NULL;
    mem_free(folded);
    return found;
}

static lua_value register_function(struct lua *lua, struct lua_args args)
{
    if (!loading)
        script_refuse(lua, "redis.register_function can only be called on FUNCTION LOAD command");
    struct registration registration = read_registration(lua, args);
    char room[LUA_NUMBER_TEXT_SIZE] = {0};
    struct slice name = lua_text_of(registration.name, room);
    if (!is_valid_name(name))
        script_refuse(lua, BAD_NAME);
    if (is_registered(name))
        script_refuse(lua, "Function already exists in the library");
    lua_pin(lua, registration.callback);

    struct function *function = mem_alloc(sizeof *function);
    *function = (struct function){.library = loading,
                                  .name = mem_copy_text(name),
                                  .folded_name = function_fold_name(name),
                                  .flags = registration.flags,
                                  .callback = registration.callback};
    if (!lua_is_nil(registration.description))
        function->description = mem_copy_text(lua_text_of(registration.description, room));
    list_link_tail(&loading->functions, &function->in_library);
    dict_add(&registered, function);
    return LUA_RESULTS;
}

/* While it loads, a library sees nothing that could make it load differently on a replica. */
static struct lua_table *loading_globals(struct lua *lua)
{
    struct lua_table *redis = lua_new_table(lua, 0, 0);
    script_export_basics(lua, redis);
    lua_table_set_field(lua, redis, "register_function", lua_new_native(lua, register_function, LUA_NIL));
    script_seal(lua, redis);
    struct lua_table *globals = lua_new_table(lua, 0, 0);
    lua_table_set_field(lua, globals, "redis", lua_from_table(redis));
    script_seal(lua, globals);
    return globals;
}

static void grant_full_globals(struct lua *lua, struct lua_table *globals)
{
    struct lua_entry entry;
    for (uint32_t cursor = 0; lua_table_next(lua_globals(lua), &cursor, &entry);)
        lua_table_set(lua, globals, entry.key, entry.value);
}

static bool run_code(struct library *library, struct script_engine *engine, lua_value code,
                     int64_t timeout_ms, struct error *error)
{
    lua_value thrown;
    loading = library;
    bool succeeded = script_run_library_code(engine, code, timeout_ms, &thrown);
    loading = NULL;
    dict_clear(&registered);
    if (succeeded)
        return library->functions.length || error_set(error, "No functions registered");
    struct buffer text = {0};
    script_describe_error(engine, thrown, &text);
    error_set(error, "Error registering functions: %s", buffer_text(&text));
    buffer_release(&text);
    return false;
}

bool library_compile(struct library *library, struct script_engine *engine, int64_t timeout_ms,
                     struct error *error)
{
    struct slice source = library->source;
    struct slice shebang;
    script_take_shebang(&source, &shebang);
    script_api_open(engine, SCRIPT_FUNCTION);
    lua_collect_if_due(engine->lua);
    lua_value code;
    if (!script_compile(engine, source, SLICE("@user_function"), &code))
        return error_set(error, "Error compiling function: %s", lua_bytes(code).data);

    struct lua_table *globals = loading_globals(engine->lua);
    lua_set_environment(code, globals);
    lua_pin(engine->lua, lua_from_table(globals));
    bool succeeded = run_code(library, engine, code, timeout_ms, error);
    grant_full_globals(engine->lua, globals);
    lua_unpin(engine->lua, lua_from_table(globals));
    return succeeded;
}
