/* Compiles the input, and runs it if it is valid. */
#include "fuzz/lua_target.h"

static const char check[] = "local chunk, problem = loadstring(..., '=input')\n"
                            "assert(chunk or type(problem) == 'string')\n"
                            "if chunk then pcall(chunk, 1, 'two') end\n";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return target_run(slice_of(check), data, size);
}
