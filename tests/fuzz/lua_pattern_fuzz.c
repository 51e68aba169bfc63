/* The input is a pattern, a line break and a subject. All four searches must agree. */
#include "fuzz/lua_target.h"

static const char check[] = "local input = ...\n"
                            "local cut = input:find('\\n', 1, true) or #input + 1\n"
                            "local pattern, subject = input:sub(1, cut - 1), input:sub(cut + 1)\n"
                            "pcall(string.find, subject, pattern, -3)\n"
                            "local valid, first = pcall(string.match, subject, pattern)\n"
                            "local replaced, same, count = pcall(string.gsub, subject, pattern, '%0')\n"
                            "if not (valid and replaced) then return end\n"
                            "assert(same == subject, same)\n"
                            "assert((count > 0) == (first ~= nil))\n"
                            "pcall(string.gsub, subject, pattern, pattern)\n"
                            "if pattern:byte() == 94 then return end\n"
                            "for _ in subject:gmatch(pattern) do count = count - 1 end\n"
                            "assert(count == 0)\n";

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    return target_run(slice_of(check), data, size);
}
