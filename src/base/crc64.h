/* The checksum of RDB files and DUMP payloads: CRC-64 with Jones's polynomial, reflected, starting from 0. */
#pragma once

#include "base/slice.h"

/* Continues `crc`, which is 0 at the start, over more bytes. */
uint64_t crc64(uint64_t crc, struct slice bytes);
