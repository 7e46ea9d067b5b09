#include "templates.h"

#include <algorithm>
#include <cstdlib>

#include "bindings/binding.h"

namespace csc::templates {
namespace {

template <typename Samples>
Shape shape_of(const Samples& samples) {
    require(samples.size() > 0 && std::max(samples.shape(0), samples.shape(1)) <= 1 << 20 &&
                (samples.shape(2) == 1 || samples.shape(2) == 3),
            "bad shape of samples");
    return {int(samples.shape(0)), int(samples.shape(1)), int(samples.shape(2))};
}

bool within(const int32_t* values, size_t count, int32_t most) {
    return std::all_of(values, values + count, [=](int64_t value) { return std::abs(value) <= most; });
}

template <typename Stored, typename Sample>
void place(Array<const Stored, 3> samples, Array<const int32_t, 1> fields, Array<const int32_t, 2> knots, int top,
           int bottom, Array<Sample, 3> out) {
    const Shape stored = shape_of(samples), picture = shape_of(out);
    const int32_t* warp = fields.data();
    int bits = 0;
    while (bits < kMaxSegmentBits && (1u << bits) + 1 < knots.shape(1)) ++bits;
    require(stored.channels == picture.channels && 0 <= top && bottom <= picture.height, "shapes differ");
    require(fields.size() == 6 && within(warp, 2, kMaxShift) && within(warp + 2, 4, kMaxSlope), "bad warp");
    require(knots.shape(0) == out.shape(2) && knots.shape(1) == (1u << bits) + 1 &&
                within(knots.data(), knots.size(), kMaxKnot),
            "bad curves");
    nb::gil_scoped_release release;
    place_rows(samples.data(), stored, {warp[0], warp[1], warp[2], warp[3], warp[4], warp[5]}, {bits, knots.data()},
               picture, top, bottom, out.data());
}

template <typename Sample>
void weigh(Array<const uint8_t, 2> weights, int cell_bits, Array<Sample, 3> samples) {
    const Shape picture = shape_of(samples);
    require(cell_bits >= kMinCellBits && cell_bits <= kMaxCellBits, "bad cells");
    for (int axis : {0, 1})
        require(weights.shape(axis) == ((samples.shape(axis) - 1) >> cell_bits) + 1, "shapes differ");
    nb::gil_scoped_release release;
    apply_weights(weights.data(), cell_bits, picture, samples.data());
}

template <typename Stored, typename Sample>
void bind_place(nb::module_& module) {
    module.def("place_template", place<Stored, Sample>, "samples"_a.noconvert(), "warp"_a, "knots"_a, "top"_a,
               "bottom"_a, "out"_a.noconvert());
}

Binding binding([](nb::module_& module) {
    bind_place<uint8_t, uint8_t>(module);
    bind_place<uint8_t, uint16_t>(module);
    bind_place<uint16_t, uint8_t>(module);
    bind_place<uint16_t, uint16_t>(module);
    module.def("apply_weights", weigh<uint8_t>, "weights"_a, "cell_bits"_a, "samples"_a.noconvert());
    module.def("apply_weights", weigh<uint16_t>, "weights"_a, "cell_bits"_a, "samples"_a.noconvert());
    module.def(
        "write_weights",
        [](StreamWriter& stream, Array<const uint8_t, 2> weights) {
            write_weights(stream, weights.data(), weights.shape(0), weights.shape(1));
        },
        "stream"_a, "weights"_a);
});

}  // namespace
}  // namespace csc::templates
