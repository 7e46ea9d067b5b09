// The checks on Python's arrays that every context model's binding needs.
#pragma once

#include "bindings/binding.h"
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

    void check_strip(int top, int bottom) const {
        require(0 <= top && top < bottom && size_t(bottom) <= codes.shape(1), "the strip is outside the level");
    }

    // For coordinate descent on a strip. It points into the arrays.
    Residual residual(int top, int bottom, Array<float, 3> field, int stride, Array<const float, 3> atoms,
                      Array<const float, 2> down, Array<const float, 2> across, Array<const float, 4> grams,
                      Array<const int32_t, 1> row_kinds, Array<const int32_t, 1> column_kinds,
                      float rate_weight) const {
        check_strip(top, bottom);
        const size_t planes = codes.shape(0), rows = codes.shape(1), columns = codes.shape(2);
        const size_t size = atoms.shape(1), band = down.shape(1) / 2, count = codes.shape(3);
        const size_t height = (rows - 1) * stride + size, width = (columns - 1) * stride + size;
        require(stride > 0 && size % 2 == 0 && atoms.size() == count * size * size &&
                    down.size() == height * (2 * band + 1) && across.size() == width * (2 * band + 1) &&
                    field.shape(0) == planes && field.shape(1) == height + 2 * band &&
                    field.shape(2) == width + 2 * band && grams.shape(2) == count && grams.shape(3) == count &&
                    row_kinds.size() == rows && column_kinds.size() == columns,
                "shapes differ");
        for (int r = top; r < bottom; ++r) require(size_t(row_kinds(r)) < grams.shape(0), "a row has no Gram table");
        for (size_t c = 0; c < columns; ++c)
            require(size_t(column_kinds(c)) < grams.shape(1), "a column has no Gram table");
        return {stride,         int(size),   int(band),     field.data(), height,           width,
                atoms.data(),   down.data(), across.data(), grams.data(), row_kinds.data(), column_kinds.data(),
                grams.shape(1), rate_weight};
    }
};

}  // namespace csc
