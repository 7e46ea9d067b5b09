#include "active_target.h"
#include "bindings/binding.h"

namespace csc {

static Binding binding([](nb::module_& module) {
    module.def("target_count", [] { return int(widest_target()) + 1; });
    module.def(
        "use_target",
        [](int index) {
            require(index >= 0 && index <= int(widest_target()), "this processor lacks that instruction set");
            active_target = Target(index);
        },
        "index"_a);
});

}  // namespace csc
