/* Any string may be used as a HyperLogLog. A sound one must keep its registers through every change. */
#include "support/fuzz.h"

#include "ds/hll.h"

static void raise_and_check(struct buffer *sketch, struct hll_mark mark, size_t sparse_limit)
{
    struct hll_registers expected = {0};
    bool sound = hll_merge_into(&expected, buffer_slice(sketch));
    enum hll_result result = hll_raise(sketch, mark, sparse_limit);
    struct hll_registers actual = {0};
    ASSERT(hll_merge_into(&actual, buffer_slice(sketch)) == sound);
    if (!sound)
        return;

    ASSERT(result == (mark.value > expected.values[mark.index] ? HLL_CHANGED : HLL_UNCHANGED));
    expected.values[mark.index] = MAX(expected.values[mark.index], mark.value);
    ASSERT(memcmp(&expected, &actual, sizeof actual) == 0);
    int64_t count;
    ASSERT(hll_count(buffer_slice(sketch), &count) && count >= 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct slice input = {(const char *)data, size};
    if (!hll_has_header(input))
        return 0;
    struct buffer sketch = {0};
    buffer_append(&sketch, input);
    /* The cached count's bytes double as the choice of a register and a value. */
    struct hll_mark mark = {(data[8] * 256U + data[9]) % HLL_REGISTERS, data[10] % 64};
    raise_and_check(&sketch, mark, SIZE_MAX);
    raise_and_check(&sketch, hll_mark_of(input), 0);
    buffer_release(&sketch);
    return 0;
}
