#include "commands/saved_request.h"

#include "base/mem.h"

struct saved_request *saved_request_new(size_t argc, const struct slice *argv)
{
    size_t size = sizeof(struct saved_request) + argc * sizeof *argv;
    for (size_t i = 0; i < argc; i++)
        size += argv[i].len;

    struct saved_request *request = mem_alloc(size);
    *request = (struct saved_request){.argc = argc};
    char *bytes = (char *)&request->argv[argc];
    for (size_t i = 0; i < argc; i++) {
        slice_copy(bytes, argv[i]);
        request->argv[i] = (struct slice){bytes, argv[i].len};
        bytes += argv[i].len;
    }
    return request;
}
