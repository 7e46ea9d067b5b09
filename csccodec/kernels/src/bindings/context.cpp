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
        Strip strip = LevelArrays::strip(top, bottom);
        strip.networks[0] = first.data(), strip.networks[1] = others.data();
        strip.guides = guides.stride ? &guides : nullptr;
        return strip;
    }

    void write(const Strip& strip, StreamWriter& stream) const { write_strip(strip, stream); }
    void read(const Strip& strip, RangeDecoder& range) const { read_strip(strip, range); }
    void descend(const Strip& strip, const Residual& residual) const { descend_strip(strip, residual); }
};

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

Binding binding([](nb::module_& module) {
    bind_level<Level>(module)
        .def(
            "__init__",
            [](Level* self, Array<int16_t, 4> codes, Array<const int32_t, 3> coarse, Array<const uint8_t, 2> offsets,
               Array<const int32_t, 2> steps, Array<const int16_t, 1> first, Array<const int16_t, 1> others) {
                const Level level{{codes, coarse, offsets, steps}, first, others};
                level.check();
                new (self) Level(level);
            },
            "codes"_a.noconvert(), "coarse"_a, "offsets"_a, "steps"_a, "first_network"_a, "other_network"_a)
        .def("guide", guide, "first"_a, "first_sizes"_a, "second"_a, "second_sizes"_a, "stride"_a, "density"_a);
    module.def("summarise_blocks", summarise, "samples"_a, "stride"_a, "means"_a.noconvert(), "sizes"_a.noconvert());
});

}  // namespace
}  // namespace csc
