#include "bindings/binding.h"
#include "logistic.h"
#include "stream.h"
#include "strip.h"

#define CSC_VECTOR_CODE "vector/context.h"
#include "targets.h"

#define CSC_FOR_ATOMS(function, atoms)                    \
    (lanes_for(atoms) == 16   ? CSC_DISPATCH(function<1>) \
     : lanes_for(atoms) == 32 ? CSC_DISPATCH(function<2>) \
                              : CSC_DISPATCH(function<4>))

namespace csc {

using GuideArray = nb::ndarray<const int16_t, nb::ndim<2>, nb::device::cpu>;  // rows may lie apart

static GuideImage guide_image(const GuideArray& image) {
    require(image.size() > 0 && image.shape(0) <= 1 << 20 && image.shape(1) <= 1 << 20 &&
                (image.stride(1) == 1 || image.shape(1) == 1) && image.stride(0) >= 0,
            "a guide has an impossible shape");
    return {image.data(), int(image.shape(0)), int(image.shape(1)), size_t(image.stride(0))};
}

// A level's arrays, checked once and kept alive.
struct Level {
    Array<int16_t, 4> codes;
    Array<const int32_t, 3> coarse;
    Array<const uint8_t, 2> offsets;
    Array<const int32_t, 2> steps;
    Array<const int16_t, 1> first, others;
    GuideArray images[2] = {};
    Array<const int16_t, 2> sizes[2] = {};
    Guides guides = {};

    void check() const {
        const size_t planes = codes.shape(0), rows = codes.shape(1), columns = codes.shape(2), atoms = codes.shape(3);
        require(planes >= 1 && planes <= 3 && rows >= 1 && columns >= 1 && atoms >= 1 && atoms <= kMostAtoms &&
                    rows < 1 << 28 && columns < 1 << 28,
                "the codes have an impossible shape");
        require(coarse.shape(0) == planes && coarse.shape(1) == rows && coarse.shape(2) == columns &&
                    offsets.shape(0) == rows && offsets.shape(1) == columns && steps.shape(0) == planes &&
                    steps.shape(1) == kStepOffsets,
                "shapes differ");
        require(first.size() == Network(nullptr, int(atoms)).size && others.size() == first.size(),
                "a network has the wrong size");
        for (size_t i = 0; i < steps.size(); ++i) require(steps.data()[i] > 0, "a step is not positive");
    }

    Strip strip(int top, int bottom) const {
        require(0 <= top && top < bottom && size_t(bottom) <= codes.shape(1), "the strip is outside the level");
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

static nb::bytes encode(const Level& level, int top, int bottom) {
    const Strip strip = level.strip(top, bottom);
    StreamWriter stream;
    {
        nb::gil_scoped_release release;
        CSC_FOR_ATOMS(write_strip, strip.atoms)(strip, stream);
        stream.range(0).finish();
    }
    const size_t size = stream.range(0).size();
    return nb::bytes(stream.data(), size);
}

static bool decode(const Level& level, int top, int bottom, nb::bytes data) {
    const Strip strip = level.strip(top, bottom);
    RangeDecoder range(static_cast<const uint8_t*>(data.data()), data.size());
    nb::gil_scoped_release release;
    CSC_FOR_ATOMS(read_strip, strip.atoms)(strip, range);
    return range.at_end();
}

static void write(const Level& level, int top, int bottom, StreamWriter& stream) {
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    CSC_FOR_ATOMS(write_strip, strip.atoms)(strip, stream);
}

static void read(const Level& level, int top, int bottom, StreamReader& stream) {
    const Strip strip = level.strip(top, bottom);
    nb::gil_scoped_release release;
    CSC_FOR_ATOMS(read_strip, strip.atoms)(strip, stream.range);
}

static void guide(Level& level, GuideArray first, Array<const int16_t, 2> first_sizes, GuideArray second,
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

static void summarise_blocks(GuideArray samples, int stride, Array<int16_t, 2> means, Array<int16_t, 2> sizes) {
    const GuideImage image = guide_image(samples);
    require(stride == 2 || stride == 4 || stride == 8, "there is no such stride");
    for (int axis = 0; axis < 2; ++axis)
        require(means.shape(axis) == (samples.shape(axis) + stride - 1) / stride &&
                    sizes.shape(axis) == means.shape(axis) + 4,
                "shapes differ");
    nb::gil_scoped_release release;
    (stride == 4   ? CSC_DISPATCH(summarise_blocks<4>)
     : stride == 2 ? CSC_DISPATCH(summarise_blocks<2>)
                   : CSC_DISPATCH(summarise_blocks<8>))(image, means.data(), sizes.data());
}

static void records(const Level& level, int top, int bottom, Array<int16_t, 4> out) {
    const Strip strip = level.strip(top, bottom);
    require(out.size() == size_t(strip.planes) * (bottom - top) * strip.columns * record_size(strip.atoms),
            "shapes differ");
    nb::gil_scoped_release release;
    CSC_FOR_ATOMS(write_records, strip.atoms)(strip, out.data());
}

static void sweep(const Level& level, int top, int bottom, Array<float, 3> field, int stride,
                  Array<const float, 3> atoms, Array<const float, 2> down, Array<const float, 2> across,
                  Array<const float, 4> grams, Array<const int32_t, 1> row_kinds, Array<const int32_t, 1> column_kinds,
                  float rate_weight) {
    const Strip strip = level.strip(top, bottom);
    const size_t size = atoms.shape(1), band = down.shape(1) / 2, count = strip.atoms;
    const size_t height = size_t(strip.rows - 1) * stride + size, width = size_t(strip.columns - 1) * stride + size;
    require(stride > 0 && size % 2 == 0 && atoms.size() == count * size * size &&
                down.size() == height * (2 * band + 1) && across.size() == width * (2 * band + 1) &&
                field.shape(0) == size_t(strip.planes) && field.shape(1) == height + 2 * band &&
                field.shape(2) == width + 2 * band && grams.shape(2) == count && grams.shape(3) == count &&
                row_kinds.size() == size_t(strip.rows) && column_kinds.size() == size_t(strip.columns),
            "shapes differ");
    for (int r = top; r < bottom; ++r) require(size_t(row_kinds(r)) < grams.shape(0), "a row has no Gram table");
    for (int c = 0; c < strip.columns; ++c)
        require(size_t(column_kinds(c)) < grams.shape(1), "a column has no Gram table");
    const Residual residual{stride,         int(size),    int(band),        field.data(),
                            height,         width,        atoms.data(),     down.data(),
                            across.data(),  grams.data(), row_kinds.data(), column_kinds.data(),
                            grams.shape(1), rate_weight};
    nb::gil_scoped_release release;
    CSC_FOR_ATOMS(sweep_strip, strip.atoms)(strip, residual);
}

static Binding binding([](nb::module_& module) {
    nb::class_<Level>(module, "Level")
        .def(
            "__init__",
            [](Level* self, Array<int16_t, 4> codes, Array<const int32_t, 3> coarse, Array<const uint8_t, 2> offsets,
               Array<const int32_t, 2> steps, Array<const int16_t, 1> first, Array<const int16_t, 1> others) {
                const Level level{codes, coarse, offsets, steps, first, others};
                level.check();
                new (self) Level(level);
            },
            nb::arg().noconvert(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg())
        .def("encode", encode)
        .def("decode", decode)
        .def("write", write)
        .def("read", read)
        .def("guide", guide)
        .def("records", records)
        .def("sweep", sweep);
    module.def("summarise_blocks", summarise_blocks, nb::arg(), nb::arg(), nb::arg().noconvert(),
               nb::arg().noconvert());
});

}  // namespace csc
