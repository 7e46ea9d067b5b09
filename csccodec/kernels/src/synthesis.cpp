#include <limits>

#include "binding.h"
#include "strip.h"

namespace csc {

constexpr int kWidestSpan = 15;

// One plane of a level. On the canvas, position (r, c) puts its atom's corner at (r, c)·stride.
struct Stamps {
    const int16_t* codes;
    size_t rows, columns;
    int atom_count, stride, size, padded_size;
    const int32_t* atoms;  // (atoms, size, padded_size): 16-bit values, in rows padded to a multiple of 4
    const uint8_t* offsets;
    const int32_t* steps;
};

struct Lowpass {
    const int32_t* coarse;
    size_t rows, columns;
    int stride, size;
    const int16_t* taps;
};

}  // namespace csc

#define CSC_VECTOR_CODE "vector/synthesis.h"
#include "targets.h"

namespace csc {

static void stamp(Array<const int16_t, 3> codes, Array<const uint8_t, 2> offsets, Array<const int32_t, 1> steps,
                  Array<const int32_t, 3> atoms, int stride, ptrdiff_t top, Array<uint32_t, 2> sums) {
    const Stamps stamps{codes.data(), codes.shape(0), codes.shape(1), int(codes.shape(2)), stride, int(atoms.shape(1)),
                        int(atoms.shape(2)), atoms.data(), offsets.data(), steps.data()};
    require(stride > 0 && top >= 0 && offsets.shape(0) == stamps.rows && offsets.shape(1) == stamps.columns &&
                steps.size() == kStepOffsets && atoms.shape(0) == codes.shape(2) && stamps.size % 2 == 0 &&
                stamps.padded_size % 4 == 0 && sums.shape(1) + stride >= stamps.columns * stride + stamps.padded_size,
            "shapes differ");
    nb::gil_scoped_release release;
    CSC_DISPATCH(stamp)(stamps, sums.data(), top, sums.shape(0), sums.shape(1));
}

static void add_lowpass(Array<const int32_t, 2> coarse, Array<const int16_t, 1> taps, int stride,
                        Array<const uint32_t, 2> sums, size_t top, size_t left, Array<int32_t, 2> out) {
    const Lowpass lowpass{coarse.data(), coarse.shape(0), coarse.shape(1), stride, int(taps.size()), taps.data()};
    require(stride > 0 && lowpass.size >= stride && lowpass.size % stride == 0 && lowpass.size / stride <= kWidestSpan &&
                coarse.size() > 0 && sums.shape(0) == out.shape(0) && left + out.shape(1) <= sums.shape(1) &&
                left + out.shape(1) <= (lowpass.columns - 1) * stride + lowpass.size,
            "shapes differ");
    nb::gil_scoped_release release;
    CSC_DISPATCH(add_lowpass)(lowpass, sums.data(), sums.shape(1), top, left, out.data(), out.shape(0), out.shape(1));
}

template <typename Sample>
static void mix_planes(Array<const int32_t, 3> signals, Array<const int32_t, 2> matrix, Array<const int64_t, 1> offsets,
                       Array<Sample, 3> out) {
    const size_t planes = signals.shape(0);
    require((planes == 1 || planes == 3) && matrix.size() == planes * planes && offsets.size() == planes &&
                out.shape(2) == planes && out.size() == signals.size(),
            "shapes differ");
    for (size_t i = 0; i < matrix.size(); ++i) require(std::abs(int64_t(matrix.data()[i])) < 1 << 23, "the matrix is too large");
    nb::gil_scoped_release release;
    const auto mix = planes == 1 ? CSC_DISPATCH(mix_planes<Sample, 1>) : CSC_DISPATCH(mix_planes<Sample, 3>);
    mix(signals.data(), signals.size() / planes, matrix.data(), offsets.data(), out.data());
}

static Binding binding([](nb::module_& module) {
    module.def("stamp", stamp);
    module.def("add_lowpass", add_lowpass);
    module.def("mix_planes", mix_planes<uint8_t>, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
    module.def("mix_planes", mix_planes<uint16_t>, nb::arg(), nb::arg(), nb::arg(), nb::arg().noconvert());
});

}  // namespace csc
