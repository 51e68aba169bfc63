/* What INFO says about scripts and functions. */
#include "commands/function_registry.h"
#include "commands/script_cache.h"
#include "service/info.h"
#include "service/module.h"

static void write_memory(struct buffer *out)
{
    struct script_cache_stats cache = script_cache_stats();
    size_t eval_heap = script_engine_memory(script_cache_engine());
    size_t function_heap = script_engine_memory(functions_engine());
    size_t libraries = functions_memory();
    info_size(out, "used_memory_lua", eval_heap);
    info_count(out, "used_memory_vm_eval", eval_heap);
    info_count(out, "used_memory_scripts_eval", cache.index_bytes);
    info_count(out, "number_of_cached_scripts", cache.count);
    info_count(out, "number_of_functions", functions_count());
    info_count(out, "number_of_libraries", functions_library_count());
    info_count(out, "used_memory_vm_functions", function_heap);
    info_size(out, "used_memory_vm_total", eval_heap + function_heap);
    info_count(out, "used_memory_functions", libraries);
    info_size(out, "used_memory_scripts", cache.index_bytes + libraries);
}

static void write_stats(struct buffer *out)
{
    info_count(out, "evicted_scripts", script_cache_stats().evictions);
}

static const struct info_part info[] = {{"memory", write_memory}, {"stats", write_stats}, {0}};

MODULE(script_info, .daemons = DAEMON_SERVER, .info = info)
