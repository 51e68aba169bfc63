/* The compact hash of RDB 3 and older, which is only ever read:
 *
 *     count (8 bits, 254 or more = unknown) | length field length spare value unused ... | 0xff
 *
 * A length is one byte below 254, or 0xfe and 32 bits, little-endian. `spare` is one byte that counts the
 * unused bytes after the value. */
#pragma once

#include "ds/listpack.h"

/* A listpack of field, value ..., or NULL if the untrusted bytes are malformed or too large for one. */
struct listpack *zipmap_to_listpack(struct slice bytes);
