/* Optional instructions, chosen at run time so that one portable binary uses them where they exist. */
#pragma once

#include "base/core.h"

#if defined(__x86_64__)
#define CPU_X86 1
#else
#define CPU_X86 0
#endif

enum cpu_feature { CPU_POPCNT = 1, CPU_AVX2 = 2, CPU_CLMUL = 4 };

bool cpu_has(enum cpu_feature feature);
/* Hides all but these features, so that tests reach the fallbacks. */
void cpu_allow_only(unsigned features);
