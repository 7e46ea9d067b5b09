#include "context.h"

#include "bindings/level_arrays.h"

namespace csc {
namespace {

// With the networks of the first context model.
struct Level : LevelArrays {
    Array<const int16_t, 1> first, others;
    GuideArray images[2] = {};
    Array<const int16_t, 2> sizes[2] = {};
    Guides guides = {};

    void check() const {
        LevelArrays::check();
        require(first.size() == Network(nullptr, int(codes.shape(3))).size && others.size() == first.size(),
                "a network has the wrong size");
    }

    Strip strip(int top, int bottom) const {
        check_strip(top, bottom);
        return {int(codes.shape(0)),
                int(codes.shape(1)),
                int(codes.shape(2)),
                int(codes.shape(3)),
                top,
                bottom,
                codes.data(),
                coarse.data(),
                offsets.data(),
                steps.data(),
                {first.data(), others.data()},
                guides.stride ? &guides : nullptr};
    }
};

nb::bytes encode(const Level& level, int top, int bottom) {
    const Strip strip = level.strip(top, bottom);
    StreamWriter stream;
    {
        nb::gil_scoped_release release;
        write_strip(strip, stream);
        stream.range(0).finish();
    }
    const size_t size = stream.range(0).size();
    return nb::bytes(stream.data(), size);
}

bool decode(const Level& level, int top, int bottom, nb::bytes data) {
    const Strip strip = level.strip(top, bottom);
    RangeDecoder range(static_cast<const uint8_t*>(data.data()), data.size());
    nb::gil_scoped_release release;
    read_strip(strip, range);
    return range.at_end();
}

void write(const Level& level, int top, int bottom, StreamWriter& stream) {
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    write_strip(strip, stream);
}

void read(const Level& level, int top, int bottom, StreamReader& stream) {
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    read_strip(strip, stream.range);
}

void guide(Level& level, GuideArray first, Array<const int16_t, 2> first_sizes, GuideArray second,
           Array<const int16_t, 2> second_sizes, int stride, int density) {
    for (const auto& sizes : {first_sizes, second_sizes})
        require(sizes.shape(0) == level.codes.shape(1) + 2 && sizes.shape(1) == level.codes.shape(2) + 2,
                "shapes differ");
    require(level.codes.shape(0) == 1 && (stride == 2 || stride == 4 || stride == 8) && density >= 1 && density <= 7,
            "the level cannot take these guides");
    level.guides = {
        {guide_image(first), guide_image(second)}, {first_sizes.data(), second_sizes.data()}, stride, density};
    level.images[0] = first, level.images[1] = second, level.sizes[0] = first_sizes, level.sizes[1] = second_sizes;
}

void summarise(GuideArray samples, int stride, Array<int16_t, 2> means, Array<int16_t, 2> sizes) {
    const GuideImage image = guide_image(samples);
    require(stride == 2 || stride == 4 || stride == 8, "there is no such stride");
    for (int axis = 0; axis < 2; ++axis)
        require(means.shape(axis) == (samples.shape(axis) + stride - 1) / stride &&
                    sizes.shape(axis) == means.shape(axis) + 4,
                "shapes differ");
    nb::gil_scoped_release release;
    summarise_blocks(image, stride, means.data(), sizes.data());
}

void descend(const Level& level, int top, int bottom, Array<float, 3> field, int stride, Array<const float, 3> atoms,
             Array<const float, 2> down, Array<const float, 2> across, Array<const float, 4> grams,
             Array<const int32_t, 1> row_kinds, Array<const int32_t, 1> column_kinds, float rate_weight) {
    const Strip strip = level.strip(top, bottom);
    const Residual residual =
        level.residual(top, bottom, field, stride, atoms, down, across, grams, row_kinds, column_kinds, rate_weight);
    nb::gil_scoped_release release;
    descend_strip(strip, residual);
}

Binding binding([](nb::module_& module) {
    nb::class_<Level>(module, "Level")
        .def(
            "__init__",
            [](Level* self, Array<int16_t, 4> codes, Array<const int32_t, 3> coarse, Array<const uint8_t, 2> offsets,
               Array<const int32_t, 2> steps, Array<const int16_t, 1> first, Array<const int16_t, 1> others) {
                const Level level{{codes, coarse, offsets, steps}, first, others};
                level.check();
                new (self) Level(level);
            },
            "codes"_a.noconvert(), "coarse"_a, "offsets"_a, "steps"_a, "first_network"_a, "other_network"_a)
        .def("encode", encode, "top"_a, "bottom"_a)
        .def("decode", decode, "top"_a, "bottom"_a, "data"_a)
        .def("write", write, "top"_a, "bottom"_a, "stream"_a)
        .def("read", read, "top"_a, "bottom"_a, "stream"_a)
        .def("guide", guide, "first"_a, "first_sizes"_a, "second"_a, "second_sizes"_a, "stride"_a, "density"_a)
        .def("descend", descend, "top"_a, "bottom"_a, "field"_a, "stride"_a, "atoms"_a, "down"_a, "across"_a, "grams"_a,
             "row_kinds"_a, "column_kinds"_a, "rate_weight"_a);
    module.def("summarise_blocks", summarise, "samples"_a, "stride"_a, "means"_a.noconvert(), "sizes"_a.noconvert());
});

}  // namespace
}  // namespace csc
