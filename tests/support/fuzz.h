/* What a libFuzzer target in tests/fuzz defines. LLVMFuzzerInitialize is optional. */
#pragma once

#include <stddef.h>
#include <stdint.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerInitialize(int *argc, char ***argv);
