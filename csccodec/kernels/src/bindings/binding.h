// What every binding file needs: array types, and a way to add its functions to the module.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

namespace nb = nanobind;
using namespace nb::literals;

namespace csc {

template <typename T, int Axes>
using Array = nb::ndarray<T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;

// A file-level `static Binding binding([](nb::module_& module) { ... });` runs at import.
struct Binding {
    explicit Binding(void (*bind)(nb::module_&));
};

// Guards memory against a caller's mistake. Python sees ValueError.
inline void require(bool holds, const char* what) {
    if (!holds) throw std::invalid_argument(what);
}

}  // namespace csc
