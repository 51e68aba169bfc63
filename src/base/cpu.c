#include "base/cpu.h"

static unsigned allowed = ~0U;

static unsigned present_features(void)
{
#if CPU_X86
    return (__builtin_cpu_supports("popcnt") ? CPU_POPCNT : 0U) |
           (__builtin_cpu_supports("avx2") ? CPU_AVX2 : 0U) |
           (__builtin_cpu_supports("pclmul") ? CPU_CLMUL : 0U);
#else
    return 0;
#endif
}

bool cpu_has(enum cpu_feature feature)
{
    return present_features() & allowed & feature;
}

void cpu_allow_only(unsigned features)
{
    allowed = features;
}
