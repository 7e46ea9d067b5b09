#include "cascade.h"

#include <nanobind/stl/vector.h>

#include <algorithm>

#include "bindings/binding.h"
#include "curve.h"
#include "strip.h"

namespace csc {
namespace {

std::vector<int> strip_starts(size_t rows, size_t columns) {
    std::vector<int> starts;
    for (int count = strip_count(rows, columns), index = 0; index <= count; ++index)
        starts.push_back(strip_start(rows, count, index));
    return starts;
}

void steps(int64_t step, Array<const int64_t, 1> ratios, int64_t spacing, Array<int32_t, 2> out) {
    require(spacing > 0 && out.shape(0) == ratios.size() && out.shape(1) == kStepOffsets, "shapes differ");
    for (size_t plane = 0; plane < ratios.size(); ++plane) level_steps(step, ratios(plane), spacing, &out(plane, 0));
}

void offsets(Array<const uint8_t, 2> map, int block, Array<uint8_t, 2> out) {
    require(map.size() > 0 && block > 0, "the map is empty");
    position_offsets(map.data(), map.shape(0), map.shape(1), block, out.shape(0), out.shape(1), out.data());
}

void signal(Array<const int32_t, 3> base, Array<const int32_t, 1> steps, Array<int32_t, 3> out) {
    const size_t planes = base.shape(0), rows = base.shape(1), columns = base.shape(2);
    require(base.size() > 0 && steps.size() == planes && out.shape(0) == planes && out.shape(1) == rows + 2 &&
                out.shape(2) == columns + 2,
            "shapes differ");
    for (size_t p = 0; p < planes; ++p) base_signal(&base(p, 0, 0), rows, columns, steps(p), &out(p, 0, 0));
}

void curve(std::vector<uint16_t> knots, uint16_t low, uint16_t high, Array<uint16_t, 1> out) {
    require(knots.size() >= 2 && knots.size() <= kMostKnots && std::is_sorted(knots.begin(), knots.end()) &&
                low <= high && out.size() == kCodedPeak + 1,
            "the curve is not valid");
    curve_table(knots.data(), knots.size(), low, high, out.data());
}

Binding binding([](nb::module_& module) {
    module.def(
        "position_count", [](size_t side, size_t block) { return position_count(side, std::max<size_t>(block, 1)); },
        "side"_a, "block"_a);
    module.def("signal_corner", signal_corner, "stride"_a, "size"_a, "is_finest"_a);
    module.def("strip_starts", strip_starts, "rows"_a, "columns"_a);
    module.def("level_steps", steps, "step"_a, "ratios"_a, "spacing"_a, "out"_a.noconvert());
    module.def("position_offsets", offsets, "map"_a, "block"_a, "out"_a.noconvert());
    module.def("base_signal", signal, "base"_a, "steps"_a, "out"_a.noconvert());
    module.def("curve_table", curve, "knots"_a, "low"_a, "high"_a, "out"_a.noconvert());
});

}  // namespace
}  // namespace csc
