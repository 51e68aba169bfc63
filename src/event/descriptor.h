/* Portable ways to get descriptors that do not block and that close on exec.
 * On failure these set errno and leave nothing open. */
#pragma once

#include "base/core.h"

#include <sys/socket.h>

/* A stream socket, or -1. */
int descriptor_socket(int family);
/* An accepted connection, or -1. */
int descriptor_accept(int listener, struct sockaddr_storage *peer);
/* ends[0] reads what ends[1] writes. */
bool descriptor_pipe(int ends[2]);

/* Closes `fd`, keeping errno, and returns -1. */
int descriptor_abandon(int fd);
/* Sets a socket option whose value is an int. */
bool descriptor_set_option(int fd, int level, int name, int value);
