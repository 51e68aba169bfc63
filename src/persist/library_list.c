#include "persist/library_list.h"

#include "base/log.h"
#include "base/mem.h"
#include "store/libraries.h"

void library_list_add(struct library_list *list, struct slice source)
{
    if ((list->count & (list->count - 1)) == 0)
        list->sources = mem_realloc(list->sources, MAX(list->count * 2, (size_t)1) * sizeof *list->sources);
    list->sources[list->count++] = sds_new(source);
}

struct library_list library_list_of_server(void)
{
    struct library_list list = {0};
    for (size_t i = 0; i < libraries_count(); i++)
        library_list_add(&list, libraries_source(i));
    return list;
}

void library_list_release(struct library_list *list)
{
    for (size_t i = 0; i < list->count; i++)
        sds_free(list->sources[i]);
    mem_free(list->sources);
    *list = (struct library_list){0};
}

static bool replace_all(const struct library_list *list, struct error *error)
{
    libraries_clear();
    for (size_t i = 0; i < list->count; i++)
        if (!libraries_load(sds_slice(list->sources[i]), error))
            return error_prefix(error, "function library %zu of %zu", i + 1, list->count);
    return true;
}

bool library_list_install(const struct library_list *list, struct error *error)
{
    struct library_list old = library_list_of_server();
    bool installed = replace_all(list, error);
    struct error again;
    if (!installed && !replace_all(&old, &again))
        log_warning("Cannot bring back the earlier function libraries: %s", again.text);
    library_list_release(&old);
    return installed;
}
