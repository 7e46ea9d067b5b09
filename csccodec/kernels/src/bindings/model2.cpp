#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/binding.h"
#include "bindings/level_arrays.h"
#include "model2/strips.h"

namespace csc::model2 {
namespace {

using namespace nb::literals;

// An image, whose rows may lie further apart than their length; its blocks' means; and their sizes.
using GuideArrays = std::tuple<GuideArray, Array<const int16_t, 2>, Array<const int16_t, 2>>;

struct Level : LevelArrays {
    const Network* networks[2];
    Guidance guidance{};
    std::vector<std::optional<GuideArrays>> guide_arrays{};
    Array<const int16_t, 3> atoms{};

    Strip strip(int top, int bottom) const {
        check_strip(top, bottom);
        for (const Network* network : networks)
            require(network->shape.is_guided == bool(guidance.atoms), "guides and guided networks need each other");
        const auto size = [this](int axis) { return int(codes.shape(axis)); };
        return {size(0),
                size(1),
                size(2),
                size(3),
                top,
                bottom,
                codes.data(),
                coarse.data(),
                offsets.data(),
                steps.data(),
                {},
                nullptr,
                guidance.atoms ? &guidance : nullptr};
    }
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

void write(const Level& level, int top, int bottom, StreamWriter& stream) {
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    write_strip(strip, level.networks, stream);
}

void read(const Level& level, int top, int bottom, StreamReader& stream) {
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    read_strip(strip, level.networks, stream.range);
}

nb::bytes encode(const Level& level, int top, int bottom) {
    StreamWriter stream;
    write(level, top, bottom, stream);
    stream.range(0).finish();
    const size_t size = stream.range(0).size();
    return nb::bytes(stream.data(), size);
}

bool decode(const Level& level, int top, int bottom, nb::bytes data) {
    StreamReader stream(static_cast<const uint8_t*>(data.data()), data.size());
    read(level, top, bottom, stream);
    return stream.range.at_end();
}

template <typename Item>
nb::bytes as_bytes(const std::vector<Item>& items) {
    return nb::bytes(items.data(), items.size() * sizeof(Item));
}

nb::tuple records(const Level& level, int top, int bottom) {
    const Strip strip = level.strip(top, bottom);
    Records found;
    {
        nb::gil_scoped_release release;
        record_strip(strip, level.networks, found);
    }
    return nb::make_tuple(nb::make_tuple(as_bytes(found.inputs[0]), as_bytes(found.activities[0])),
                          nb::make_tuple(as_bytes(found.inputs[1]), as_bytes(found.activities[1])));
}

void descend(const Level& level, int top, int bottom, Array<float, 3> field, int stride, Array<const float, 3> atoms,
             Array<const float, 2> down, Array<const float, 2> across, Array<const float, 4> grams,
             Array<const int32_t, 1> row_kinds, Array<const int32_t, 1> column_kinds, float rate_weight) {
    const Residual residual =
        level.residual(top, bottom, field, stride, atoms, down, across, grams, row_kinds, column_kinds, rate_weight);
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    descend_strip(strip, level.networks, residual);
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
    nb::class_<Level>(module, "Level")
        .def(
            "__init__",
            [](Level* self, Array<int16_t, 4> codes, Array<const int32_t, 3> coarse, Array<const uint8_t, 2> offsets,
               Array<const int32_t, 2> steps, const Network& first, const Network& others) {
                const Level level{{codes, coarse, offsets, steps}, {&first, &others}};
                level.check();
                for (const Network* network : level.networks)
                    require(size_t(network->shape.atoms) == codes.shape(3), "a network is for other atoms");
                for (size_t i = 0; i < steps.size(); ++i) require(steps.data()[i] <= 1 << 20, "a step is too large");
                new (self) Level(level);
            },
            "codes"_a.noconvert(), "coarse"_a, "offsets"_a, "steps"_a, "first_network"_a, "other_network"_a,
            nb::keep_alive<1, 6>(), nb::keep_alive<1, 7>())
        .def("guide", guide, "guides"_a, "atoms"_a, "stride"_a, "density"_a)
        .def("encode", encode, "top"_a, "bottom"_a)
        .def("decode", decode, "top"_a, "bottom"_a, "data"_a)
        .def("write", write, "top"_a, "bottom"_a, "stream"_a)
        .def("read", read, "top"_a, "bottom"_a, "stream"_a)
        .def("records", records, "top"_a, "bottom"_a)
        .def("descend", descend, "top"_a, "bottom"_a, "field"_a, "stride"_a, "atoms"_a, "down"_a, "across"_a, "grams"_a,
             "row_kinds"_a, "column_kinds"_a, "rate_weight"_a);
});

}  // namespace
}  // namespace csc::model2
