/* Listpacks, ziplists and LZF streams as they come from a file: whatever is accepted must convert back and
 * forth without loss. */
#include "base/lzf.h"
#include "base/mem.h"
#include "ds/ziplist.h"
#include "support/fuzz.h"

static void check_pack(struct listpack *pack)
{
    if (!pack)
        return;
    struct buffer ziplist = {0};
    ASSERT(ziplist_from_listpack(&ziplist, pack));
    struct listpack *twin = ziplist_to_listpack(buffer_slice(&ziplist));
    ASSERT(twin && listpack_is_valid(listpack_slice(twin)) && listpack_count(twin) == listpack_count(pack));

    for (size_t at = listpack_end(pack), twin_at = listpack_end(twin); at > LISTPACK_START;) {
        at = listpack_previous(pack, at);
        twin_at = listpack_previous(twin, twin_at);
        ASSERT(element_equal(listpack_get(pack, at), listpack_get(twin, twin_at)));
    }
    buffer_release(&ziplist);
    listpack_free(twin);
    listpack_free(pack);
}

static void check_lzf(struct slice input)
{
    size_t claimed = load_le16(input.data);
    char *out = mem_alloc(claimed + 1);
    (void)lzf_decompress(slice_skip(input, 2), out + 1, claimed);
    mem_free(out);

    char *stream = mem_alloc(input.len), *back = mem_alloc(input.len);
    size_t size = lzf_compress(input, stream, input.len);
    if (size)
        ASSERT(lzf_decompress((struct slice){stream, size}, back, input.len) &&
               !memcmp(back, input.data, input.len));
    mem_free(stream);
    mem_free(back);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 4)
        return 0;
    /* Both packs begin with their size, which is put right so that more inputs get past it. */
    char *bytes = memcpy(mem_alloc(size), data, size);
    store_le32(bytes, (uint32_t)size);
    check_pack(listpack_load((struct slice){bytes, size}));
    check_pack(ziplist_to_listpack((struct slice){bytes, size}));
    mem_free(bytes);
    check_lzf((struct slice){(const char *)data, size});
    return 0;
}
