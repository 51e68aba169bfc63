/* Files for a unit test. */
#pragma once

#include "base/slice.h"

/* Makes an empty folder the working directory. It is removed when the test passes. */
void scratch_enter(void);
void scratch_write(const char *path, struct slice content);
/* The content, valid until the next call. */
const char *scratch_read(const char *path);
size_t scratch_file_count(void);
