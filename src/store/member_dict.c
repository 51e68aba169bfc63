#include "store/member_dict.h"

#include "base/mem.h"

size_t member_dict_memory(struct dict *members, size_t samples)
{
    size_t bytes = 0, seen = 0, count = dict_count(members);
    struct dict_iterator iterator = dict_iterate(members);
    for (const void *entry; (!samples || seen < samples) && (entry = dict_next(&iterator)); seen++)
        bytes += mem_size(entry);
    dict_iterator_end(&iterator);
    if (seen && seen < count)
        bytes = (size_t)((double)bytes / (double)seen * (double)count);
    return dict_memory(members) + bytes;
}
