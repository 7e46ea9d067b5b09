#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/level_arrays.h"
#include "cascade.h"
#include "model2/strips.h"

namespace csc::model2 {
namespace {

// An image, whose rows may lie further apart than their length; its blocks' means; and their sizes.
using GuideArrays = std::tuple<GuideArray, Array<const int16_t, 2>, Array<const int16_t, 2>>;

struct Level : LevelArrays {
    const Network* networks[2];
    Guidance guidance{};
    std::vector<std::optional<GuideArrays>> guide_arrays{};
    Array<const int16_t, 3> atoms{};

    Strip strip(int top, int bottom) const {
        for (const Network* network : networks)
            require(network->shape.is_guided == bool(guidance.atoms), "guides and guided networks need each other");
        Strip strip = LevelArrays::strip(top, bottom);
        strip.guidance = guidance.atoms ? &guidance : nullptr;
        return strip;
    }

    void write(const Strip& strip, StreamWriter& stream) const { write_strip(strip, networks, stream); }
    void read(const Strip& strip, RangeDecoder& range) const { read_strip(strip, networks, range); }
    void descend(const Strip& strip, const Residual& residual) const { descend_strip(strip, networks, residual); }
};

void guide(Level& level, std::vector<std::optional<GuideArrays>> guides, Array<const int16_t, 3> atoms, int stride,
           int density) {
    const size_t size = atoms.shape(1);
    require(guides.size() == kGuides * level.codes.shape(0) && atoms.shape(0) == level.codes.shape(3) &&
                atoms.shape(2) == size && (stride == 2 || stride == 4 || stride == 8) &&
                size % (2 * stride) == size_t(stride) && density >= 1 && density <= 7,
            "the guides do not suit the level");
    Guidance found{{}, atoms.data(), stride, int(size), density};
    for (size_t i = 0; i < guides.size(); ++i) {
        if (!guides[i]) continue;
        const auto& [image, means, sizes] = *guides[i];
        for (int axis = 0; axis < 2; ++axis)
            require(means.shape(axis) + 2 == level.codes.shape(axis + 1) && means.shape(axis) > 0 &&
                        sizes.shape(axis) == means.shape(axis) + 4,
                    "shapes differ");
        found.guides[i / kGuides][i % kGuides] = {
            guide_image(image), {means.data(), int(means.shape(0)), int(means.shape(1)), means.shape(1)}, sizes.data()};
    }
    level.guidance = found, level.guide_arrays = std::move(guides), level.atoms = atoms;
}

template <typename Item>
nb::bytes as_bytes(const std::vector<Item>& items) {
    return nb::bytes(items.data(), items.size() * sizeof(Item));
}

nb::tuple records(const Level& level, int top, int bottom) {
    Records found;
    without_gil([&] { record_strip(level.strip(top, bottom), level.networks, found); });
    return nb::make_tuple(nb::make_tuple(as_bytes(found.inputs[0]), as_bytes(found.activities[0])),
                          nb::make_tuple(as_bytes(found.inputs[1]), as_bytes(found.activities[1])));
}

Binding binding([](nb::module_& parent) {
    nb::module_ module = parent.def_submodule("model2");
    nb::class_<Network>(module, "Network")
        .def(
            "__init__",
            [](Network* self, std::array<int, 7> sizes, Array<const int8_t, 1> weights,
               Array<const int16_t, 1> biases) {
                const Shape shape{sizes[0], sizes[1], sizes[2], sizes[3], sizes[4], sizes[5], sizes[6] != 0};
                require(shape.is_valid(), "a network has an impossible shape");
                require(weights.size() == shape.weight_count() && biases.size() == shape.bias_count(),
                        "a network has the wrong size");
                new (self) Network(shape, weights.data(), biases.data());
            },
            "shape"_a, "weights"_a, "biases"_a);
    bind_level<Level>(module)
        .def(
            "__init__",
            [](Level* self, Array<int16_t, 4> codes, Array<const int32_t, 3> coarse, Array<const uint8_t, 2> offsets,
               Array<const int32_t, 2> steps, const Network& first, const Network& others) {
                const Level level{{codes, coarse, offsets, steps}, {&first, &others}};
                level.check();
                for (const Network* network : level.networks)
                    require(size_t(network->shape.atoms) == codes.shape(3), "a network is for other atoms");
                for (size_t i = 0; i < steps.size(); ++i) require(steps.data()[i] <= kMaxStep, "a step is too large");
                new (self) Level(level);
            },
            "codes"_a.noconvert(), "coarse"_a, "offsets"_a, "steps"_a, "first_network"_a, "other_network"_a,
            nb::keep_alive<1, 6>(), nb::keep_alive<1, 7>())
        .def("guide", guide, "guides"_a, "atoms"_a, "stride"_a, "density"_a)
        .def("records", records, "top"_a, "bottom"_a);
});

}  // namespace
}  // namespace csc::model2
