/* Byte strings as arrays of bits. Bit 0 is the most significant bit of the first byte. */
#pragma once

#include "base/slice.h"

enum bits_operation { BITS_AND, BITS_OR, BITS_XOR, BITS_NOT };

/* The set bits from `first` to `last` inclusive, which lie within `bytes`. */
uint64_t bits_count(const char *bytes, uint64_t first, uint64_t last);
/* The first bit with the wanted value in such a range, or -1. */
int64_t bits_find(const char *bytes, uint64_t first, uint64_t last, bool wanted);

/* Fills `out` from one or more sources (one for BITS_NOT), which are padded with zeros to `len`.
 * `out` overlaps no source. */
void bits_combine(enum bits_operation operation, char *out, size_t len, const struct slice *sources,
                  size_t count);

/* An unsigned field of 1 to 64 bits, most significant first. Bits past the end read as zero. */
uint64_t bits_read_field(struct slice bytes, uint64_t offset, unsigned width);
/* Stores the low `width` bits of the value. The field lies within `bytes`. */
void bits_write_field(char *bytes, uint64_t offset, unsigned width, uint64_t value);
