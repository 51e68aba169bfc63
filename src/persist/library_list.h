/* Sources of function libraries that were read and wait to be compiled. Zero-initialised is empty. */
#pragma once

#include "base/error.h"
#include "base/sds.h"

struct library_list {
    sds *sources;
    size_t count;
};

/* Copies of the server's present ones. */
struct library_list library_list_of_server(void);
void library_list_add(struct library_list *list, struct slice source);
void library_list_release(struct library_list *list);
/* Makes these the server's only libraries. If one does not compile, the old ones stay. */
bool library_list_install(const struct library_list *list, struct error *error);
