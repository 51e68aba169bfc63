#include "commands/script_cache.h"

#include "base/mem.h"
#include "commands/script_api.h"
#include "commands/script_flags.h"
#include "commands/script_run.h"
#include "ds/dict.h"
#include "service/module.h"

enum { MOST_EVICTABLE_SCRIPTS = 500, MOST_EVICTABLE_BYTES = 64 * 1024 * 1024 };

static struct slice digest_of(const void *entry)
{
    const struct cached_script *script = entry;
    return (struct slice){script->digest, SCRIPT_DIGEST_LEN};
}

static const struct dict_type script_type = {.key = digest_of, .free_entry = mem_free};

static struct script_engine engine;
static struct dict scripts = {.type = &script_type};
static struct linked_list evictable;
static size_t evictable_bytes;
static uint64_t evictions;
/* EVALSHA looks its script up twice: for the guards, then to run it. */
static struct cached_script *last_found;

struct script_engine *script_cache_engine(void)
{
    return &engine;
}

struct cached_script *script_cache_find(struct slice digest)
{
    if (digest.len != SCRIPT_DIGEST_LEN)
        return NULL;
    if (last_found && memcmp(last_found->digest, digest.data, SCRIPT_DIGEST_LEN) == 0)
        return last_found;
    char lower[SCRIPT_DIGEST_LEN];
    for (size_t i = 0; i < sizeof lower; i++)
        lower[i] = ascii_lower(digest.data[i]);
    last_found = dict_get(&scripts, (struct slice){lower, sizeof lower});
    return last_found;
}

void script_cache_note_use(struct cached_script *script)
{
    if (list_is_linked(&evictable, &script->in_evictable)) {
        list_unlink(&evictable, &script->in_evictable);
        list_link_tail(&evictable, &script->in_evictable);
    }
}

static void exempt_from_eviction(struct cached_script *script)
{
    if (list_is_linked(&evictable, &script->in_evictable)) {
        list_unlink(&evictable, &script->in_evictable);
        evictable_bytes -= script->size;
    }
}

static void make_evictable(struct cached_script *script)
{
    evictable_bytes += script->size;
    while (evictable.head &&
           (evictable.length == MOST_EVICTABLE_SCRIPTS || evictable_bytes > MOST_EVICTABLE_BYTES)) {
        struct cached_script *oldest = CONTAINER_OF(evictable.head, struct cached_script, in_evictable);
        exempt_from_eviction(oldest);
        lua_unpin(engine.lua, oldest->function);
        dict_delete(&scripts, digest_of(oldest));
        last_found = NULL;
        evictions++;
    }
    list_link_tail(&evictable, &script->in_evictable);
}

static bool compile(struct cached_script *script, struct slice source, struct error *error)
{
    if (!script_read_flags(&source, &script->flags, error))
        return false;
    script_api_open(&engine, SCRIPT_EVAL);
    lua_collect_if_due(engine.lua);
    size_t used_before = lua_memory_used(engine.lua);
    if (!script_compile(&engine, source, SLICE("@user_script"), &script->function))
        return error_set(error, "Error compiling script (new function): %s",
                         lua_bytes(script->function).data);
    script->size = MAX(lua_memory_used(engine.lua), used_before + source.len) - used_before;
    lua_pin(engine.lua, script->function);
    return true;
}

struct cached_script *script_cache_add(struct slice source, bool kept, struct error *error)
{
    struct cached_script draft = {0};
    struct cached_script *script = script_cache_find(sha1_hex(draft.digest, sha1(source)));
    if (script) {
        if (kept)
            exempt_from_eviction(script);
        return script;
    }
    if (!compile(&draft, source, error))
        return NULL;
    script = mem_alloc(sizeof *script);
    *script = draft;
    dict_add(&scripts, script);
    if (!kept)
        make_evictable(script);
    return script;
}

void script_cache_flush(void)
{
    dict_clear(&scripts);
    evictable = (struct linked_list){0};
    evictable_bytes = 0;
    last_found = NULL;
    script_engine_close(&engine);
}

struct script_cache_stats script_cache_stats(void)
{
    size_t count = dict_count(&scripts);
    return (struct script_cache_stats){count, dict_memory(&scripts) + count * sizeof(struct cached_script),
                                       evictions};
}

static void reset_stats(void)
{
    evictions = 0;
}

MODULE(script_cache, .daemons = DAEMON_SERVER, .reset_stats = reset_stats)
