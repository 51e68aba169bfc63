#include "commands/function_registry.h"

#include "base/mem.h"
#include "service/module.h"
#include "store/libraries.h"

/* Libraries with distinct names, whose functions have distinct names too. */
struct shelf {
    struct library **libraries;
    size_t count;
    struct dict by_name;
    struct dict functions;
};

static struct slice name_of(const void *entry)
{
    const struct library *library = entry;
    return slice_of(library->name);
}

static const struct dict_type library_index_type = {.key = name_of};

#define EMPTY_SHELF \
    { \
        .by_name.type = &library_index_type, .functions.type = &function_index_type \
    }

static struct script_engine engine;
static struct shelf loaded = EMPTY_SHELF;

static void shelf_add(struct shelf *shelf, struct library *library)
{
    shelf->libraries = mem_realloc(shelf->libraries, (shelf->count + 1) * sizeof(struct library *));
    shelf->libraries[shelf->count++] = library;
    dict_add(&shelf->by_name, library);
    LIST_FOR_EACH (link, &library->functions)
        dict_add(&shelf->functions, CONTAINER_OF(link, struct function, in_library));
}

/* Empties the shelf without freeing its libraries. */
static void shelf_forget(struct shelf *shelf)
{
    dict_clear(&shelf->by_name);
    dict_clear(&shelf->functions);
    mem_free(shelf->libraries);
    shelf->libraries = NULL;
    shelf->count = 0;
}

static void shelf_clear(struct shelf *shelf)
{
    for (size_t i = 0; i < shelf->count; i++)
        library_free(shelf->libraries[i], &engine);
    shelf_forget(shelf);
}

static bool has_room_for_name(struct shelf *shelf, const struct library *library, struct error *error)
{
    return !dict_get(&shelf->by_name, name_of(library)) ||
           error_set(error, "Library '%s' already exists", library->name);
}

/* The functions of a library that `replacements` also has are not in the way. */
static bool has_room_for_functions(struct shelf *shelf, const struct library *library,
                                   struct shelf *replacements, struct error *error)
{
    LIST_FOR_EACH (link, &library->functions) {
        const struct function *function = CONTAINER_OF(link, struct function, in_library);
        const struct function *rival = dict_get(&shelf->functions, slice_of(function->folded_name));
        if (rival && !(replacements && dict_get(&replacements->by_name, name_of(rival->library))))
            return error_set(error, "Function %s already exists", function->name);
    }
    return true;
}

static bool stage(struct shelf *incoming, struct slice source, enum load_policy policy, int64_t timeout_ms,
                  struct error *error)
{
    struct library *library = library_new(source, error);
    if (!library)
        return false;
    bool fits = has_room_for_name(incoming, library, error) &&
                (policy != LOAD_APPEND || has_room_for_name(&loaded, library, error)) &&
                library_compile(library, &engine, timeout_ms, error) &&
                has_room_for_functions(incoming, library, NULL, error);
    if (fits)
        shelf_add(incoming, library);
    else
        library_free(library, &engine);
    return fits;
}

bool functions_load(const struct slice *sources, size_t count, enum load_policy policy, int64_t timeout_ms,
                    struct error *error)
{
    struct shelf incoming = EMPTY_SHELF;
    bool fits = true;
    for (size_t i = 0; i < count && fits; i++)
        fits = stage(&incoming, sources[i], policy, timeout_ms, error);
    for (size_t i = 0; i < incoming.count && fits && policy != LOAD_FLUSH; i++)
        fits = has_room_for_functions(&loaded, incoming.libraries[i], &incoming, error);
    if (!fits) {
        shelf_clear(&incoming);
        if (engine.lua)
            lua_collect(engine.lua);
        return false;
    }

    if (policy == LOAD_FLUSH)
        shelf_clear(&loaded);
    for (size_t i = 0; i < incoming.count; i++)
        functions_delete_library(name_of(incoming.libraries[i]));
    for (size_t i = 0; i < incoming.count; i++)
        shelf_add(&loaded, incoming.libraries[i]);
    shelf_forget(&incoming);
    return true;
}

bool functions_delete_library(struct slice name)
{
    struct library *library = dict_get(&loaded.by_name, name);
    if (!library)
        return false;
    dict_delete(&loaded.by_name, name);
    LIST_FOR_EACH (link, &library->functions)
        dict_delete(&loaded.functions,
                    slice_of(CONTAINER_OF(link, struct function, in_library)->folded_name));
    size_t kept = 0;
    for (size_t i = 0; i < loaded.count; i++)
        if (loaded.libraries[i] != library)
            loaded.libraries[kept++] = loaded.libraries[i];
    loaded.count = kept;
    library_free(library, &engine);
    return true;
}

void functions_flush(void)
{
    shelf_clear(&loaded);
    script_engine_close(&engine);
}

struct script_engine *functions_engine(void)
{
    return &engine;
}

size_t functions_library_count(void)
{
    return loaded.count;
}

const struct library *functions_library_at(size_t index)
{
    return loaded.libraries[index];
}

size_t functions_count(void)
{
    return dict_count(&loaded.functions);
}

const struct function *functions_find(struct slice name)
{
    const struct function *function = dict_get(&loaded.functions, name);
    if (function)
        return function;
    char *folded = function_fold_name(name);
    function = dict_get(&loaded.functions, (struct slice){folded, name.len});
    mem_free(folded);
    return function;
}

size_t functions_memory(void)
{
    size_t bytes = dict_memory(&loaded.by_name) + dict_memory(&loaded.functions);
    for (size_t i = 0; i < loaded.count; i++)
        bytes += library_memory(loaded.libraries[i]);
    return bytes;
}

static struct slice source_at(size_t index)
{
    return loaded.libraries[index]->source;
}

/* Without a timeout: a library that loaded once must not fail because the machine is slow now. */
static bool load_stored(struct slice source, struct error *error)
{
    return functions_load(&source, 1, LOAD_APPEND, 0, error);
}

static void setup(void)
{
    static const struct library_engine holder = {functions_library_count, source_at, load_stored,
                                                 functions_flush};
    libraries_set_engine(&holder);
}

MODULE(function_registry, .daemons = DAEMON_SERVER, .setup = setup)
