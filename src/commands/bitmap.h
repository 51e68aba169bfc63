/* What the bitmap commands and BITFIELD share. */
#pragma once

#include "commands/kit.h"

/* A bit position in a string of allowed size. With a `field_width`, "#N" means N such fields. */
bool arg_bit_offset(struct call *call, size_t index, unsigned field_width, uint64_t *offset);

/* A missing key reads as the empty string. */
static inline struct slice bitmap_of(const struct record *record)
{
    return record ? record_string(record) : SLICE("");
}
