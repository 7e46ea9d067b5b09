// What every binding file needs: array types, and a way to add its functions to the module.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <stdexcept>

#include "stream.h"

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

template <typename Work>
auto without_gil(Work work) {
    nb::gil_scoped_release release;
    return work();
}

// A whole stream, which leaves its decoder `at_end`.
inline nb::bytes finished(StreamWriter& stream) {
    RangeEncoder& range = stream.range(0);
    range.finish();
    return nb::bytes(stream.data(), range.size());
}

}  // namespace csc
