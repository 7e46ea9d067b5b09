// Chooses the instruction set at import, and lets tests choose a narrower one.
#include "active_target.h"

#include "binding.h"

namespace csc {

static Target widest_target() {
#if defined(__x86_64__)
    __builtin_cpu_init();
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
        return Target::baseline;
    const bool avx512 =
        __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return avx512 ? Target::avx512 : Target::avx2;
#else
    return Target::baseline;
#endif
}

Target active_target = widest_target();

static Binding binding([](nb::module_& module) {
    module.def("target_count", [] { return int(widest_target()) + 1; });
    module.def("use_target", [](int index) {
        require(index >= 0 && index <= int(widest_target()), "this processor lacks that instruction set");
        active_target = Target(index);
    });
});

}  // namespace csc
