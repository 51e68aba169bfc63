/* Whatever decodes and encodes again must be stable from then on. */
#include "fuzz/lua_target.h"

static const char check[] = "local valid, value = pcall(cjson.decode, (...))\n"
                            "if not valid then return end\n"
                            "local finite, text = pcall(cjson.encode, value)\n"
                            "if finite then assert(cjson.encode(cjson.decode(text)) == text) end\n";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return target_run(slice_of(check), data, size);
}
