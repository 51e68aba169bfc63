/* A request that is kept to be run later. It is one allocation, which mem_free frees. */
#pragma once

#include "base/list.h"
#include "base/slice.h"

struct saved_request {
    struct list_link link; /* for its owner */
    size_t argc;
    struct slice argv[];
};

struct saved_request *saved_request_new(size_t argc, const struct slice *argv);
