#include <vector>

#include "bindings/binding.h"

static std::vector<void (*)(nb::module_&)>& bindings() {
    static std::vector<void (*)(nb::module_&)> all;
    return all;
}

csc::Binding::Binding(void (*bind)(nb::module_&)) { bindings().push_back(bind); }

NB_MODULE(_native, module) {
    for (auto bind : bindings()) bind(module);
}
