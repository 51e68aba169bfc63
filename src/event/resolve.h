/* Name resolution off the loop. Needs jobs_attach. */
#pragma once

#include "event/connection.h"

struct lookup;

/* `address` is numeric; or it is NULL, and `problem` says why. Both are valid during the call only. */
typedef void lookup_handler(void *context, const char *address, const char *problem);

bool resolve_is_numeric(const char *host);
/* Blocks, so it is for start-up and for tools. A name with both kinds of address gives the IPv4 one. */
bool resolve_now(const char *host, char address[ADDRESS_TEXT_SIZE], struct error *error);

/* Calls `handler` once, on the loop and never before returning. The lookup is freed after that. */
struct lookup *resolve_start(const char *host, lookup_handler *handler, void *context);
/* The handler will not be called. */
void resolve_cancel(struct lookup *lookup);
