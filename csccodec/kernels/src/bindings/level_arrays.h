// What the bindings of both context models share: the checks on Python's arrays, and the methods on a strip.
#pragma once

#include "bindings/binding.h"
#include "stream.h"
#include "strip.h"

namespace csc {

using GuideArray = nb::ndarray<const int16_t, nb::ndim<2>, nb::device::cpu>;  // rows may lie apart

inline GuideImage guide_image(const GuideArray& image) {
    require(image.size() > 0 && image.shape(0) <= 1 << 20 && image.shape(1) <= 1 << 20 &&
                (image.stride(1) == 1 || image.shape(1) == 1) && image.stride(0) >= 0,
            "a guide has an impossible shape");
    return {image.data(), int(image.shape(0)), int(image.shape(1)), size_t(image.stride(0))};
}

// A level's arrays, checked once and kept alive.
struct LevelArrays {
    Array<int16_t, 4> codes;
    Array<const int32_t, 3> coarse;
    Array<const uint8_t, 2> offsets;
    Array<const int32_t, 2> steps;

    void check() const {
        const size_t planes = codes.shape(0), rows = codes.shape(1), columns = codes.shape(2), atoms = codes.shape(3);
        require(planes >= 1 && planes <= 3 && rows >= 1 && columns >= 1 && atoms >= 1 && atoms <= kMostAtoms &&
                    rows < 1 << 28 && columns < 1 << 28,
                "the codes have an impossible shape");
        require(coarse.shape(0) == planes && coarse.shape(1) == rows && coarse.shape(2) == columns &&
                    offsets.shape(0) == rows && offsets.shape(1) == columns && steps.shape(0) == planes &&
                    steps.shape(1) == kStepOffsets,
                "shapes differ");
        for (size_t i = 0; i < steps.size(); ++i) require(steps.data()[i] > 0, "a step is not positive");
    }

    // Without networks or guides, which are each model's own.
    Strip strip(int top, int bottom) const {
        require(0 <= top && top < bottom && size_t(bottom) <= codes.shape(1), "the strip is outside the level");
        Strip strip{};
        strip.planes = int(codes.shape(0)), strip.rows = int(codes.shape(1)), strip.columns = int(codes.shape(2));
        strip.atoms = int(codes.shape(3)), strip.top = top, strip.bottom = bottom;
        strip.codes = codes.data(), strip.coarse = coarse.data();
        strip.offsets = offsets.data(), strip.steps = steps.data();
        return strip;
    }

    // For coordinate descent on a strip. It points into the arrays.
    Residual residual(const Strip& strip, Array<float, 3> field, int stride, Array<const float, 3> atoms,
                      Array<const float, 2> down, Array<const float, 2> across, Array<const float, 4> grams,
                      Array<const int32_t, 1> row_kinds, Array<const int32_t, 1> column_kinds,
                      float rate_weight) const {
        const size_t planes = codes.shape(0), rows = codes.shape(1), columns = codes.shape(2);
        const size_t size = atoms.shape(1), band = down.shape(1) / 2, count = codes.shape(3);
        const size_t height = (rows - 1) * stride + size, width = (columns - 1) * stride + size;
        require(stride > 0 && size % 2 == 0 && atoms.size() == count * size * size &&
                    down.size() == height * (2 * band + 1) && across.size() == width * (2 * band + 1) &&
                    field.shape(0) == planes && field.shape(1) == height + 2 * band &&
                    field.shape(2) == width + 2 * band && grams.shape(2) == count && grams.shape(3) == count &&
                    row_kinds.size() == rows && column_kinds.size() == columns,
                "shapes differ");
        for (int r = strip.top; r < strip.bottom; ++r)
            require(size_t(row_kinds(r)) < grams.shape(0), "a row has no Gram table");
        for (size_t c = 0; c < columns; ++c)
            require(size_t(column_kinds(c)) < grams.shape(1), "a column has no Gram table");
        return {stride,         int(size),   int(band),     field.data(), height,           width,
                atoms.data(),   down.data(), across.data(), grams.data(), row_kinds.data(), column_kinds.data(),
                grams.shape(1), rate_weight};
    }
};

// `Level` adds a model to LevelArrays: it completes `strip`, and can `write`, `read` and `descend` one.
template <typename Level>
nb::class_<Level> bind_level(nb::module_& module) {
    auto encode = [](const Level& level, int top, int bottom) {
        StreamWriter stream;
        without_gil([&] { level.write(level.strip(top, bottom), stream); });
        return finished(stream);
    };
    auto decode = [](const Level& level, int top, int bottom, nb::bytes data) {
        RangeDecoder range(static_cast<const uint8_t*>(data.data()), data.size());
        without_gil([&] { level.read(level.strip(top, bottom), range); });
        return range.at_end();
    };
    auto write = [](const Level& level, int top, int bottom, StreamWriter& stream) {
        without_gil([&] { level.write(level.strip(top, bottom), stream); });
    };
    auto read = [](const Level& level, int top, int bottom, StreamReader& stream) {
        without_gil([&] { level.read(level.strip(top, bottom), stream.range); });
    };
    auto descend = [](const Level& level, int top, int bottom, Array<float, 3> field, int stride,
                      Array<const float, 3> atoms, Array<const float, 2> down, Array<const float, 2> across,
                      Array<const float, 4> grams, Array<const int32_t, 1> row_kinds,
                      Array<const int32_t, 1> column_kinds, float rate_weight) {
        const Strip strip = level.strip(top, bottom);
        const Residual residual =
            level.residual(strip, field, stride, atoms, down, across, grams, row_kinds, column_kinds, rate_weight);
        without_gil([&] { level.descend(strip, residual); });
    };
    return nb::class_<Level>(module, "Level")
        .def("encode", encode, "top"_a, "bottom"_a)
        .def("decode", decode, "top"_a, "bottom"_a, "data"_a)
        .def("write", write, "top"_a, "bottom"_a, "stream"_a)
        .def("read", read, "top"_a, "bottom"_a, "stream"_a)
        .def("descend", descend, "top"_a, "bottom"_a, "field"_a, "stride"_a, "atoms"_a, "down"_a, "across"_a, "grams"_a,
             "row_kinds"_a, "column_kinds"_a, "rate_weight"_a);
}

}  // namespace csc
