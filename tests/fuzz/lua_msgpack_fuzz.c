/* Whatever unpacks must pack into something that unpacks, and a scalar into itself. */
#include "fuzz/lua_target.h"

static const char check[] = "local input = ...\n"
                            "pcall(cmsgpack.unpack_limit, input, 2, 1)\n"
                            "local valid, value = pcall(cmsgpack.unpack, input)\n"
                            "if not valid then return end\n"
                            "local packed = cmsgpack.pack(value)\n"
                            "local again, copy = pcall(cmsgpack.unpack, packed)\n"
                            "assert(again or copy:find('table index is nil'), copy)\n"
                            "assert(type(value) == 'table' or copy == value or value ~= value)\n";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return target_run(slice_of(check), data, size);
}
