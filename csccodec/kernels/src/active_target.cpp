#include "active_target.h"

namespace csc {

Target widest_target() {
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
        return Target::baseline;
    const bool avx512 = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vnni");
    return avx512 ? Target::avx512 : Target::avx2;
#else
    return Target::baseline;
#endif
}

Target active_target = widest_target();

}  // namespace csc
