#include <limits>

#include "bindings/binding.h"
#include "strip.h"

namespace csc {

constexpr int kWidestSpan = 9;

// One plane of a level. On the canvas, position (r, c) puts its atom's corner at (r, c)·stride.
struct Stamps {
    const int16_t* codes;
    size_t rows, columns;
    int atom_count, phases, span, run;
    const uint32_t* atoms;  // (atoms, span, run): each row of blocks, padded to whole vectors, in the low 16 bits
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

// Sums are (rows of blocks, columns of blocks, stride, stride).
static void stamp(Array<const int16_t, 3> codes, Array<const uint8_t, 2> offsets, Array<const int32_t, 1> steps,
                  Array<const uint32_t, 3> atoms, ptrdiff_t top, Array<uint32_t, 4> sums) {
    const Stamps stamps{codes.data(),
                        codes.shape(0),
                        codes.shape(1),
                        int(codes.shape(2)),
                        int(sums.shape(2) * sums.shape(3)),
                        int(atoms.shape(1)),
                        int(atoms.shape(2)),
                        atoms.data(),
                        offsets.data(),
                        steps.data()};
    const size_t pitch = sums.shape(1) * stamps.phases;
    require(top >= 0 && offsets.shape(0) == stamps.rows && offsets.shape(1) == stamps.columns &&
                steps.size() == kStepOffsets && atoms.shape(0) == codes.shape(2) && stamps.run % 8 == 0 &&
                pitch + stamps.phases >= stamps.columns * stamps.phases + stamps.run,
            "shapes differ");
    nb::gil_scoped_release release;
    CSC_DISPATCH(stamp)(stamps, sums.data(), top, sums.shape(0), pitch);
}

static void add_lowpass(Array<const int32_t, 2> coarse, Array<const int16_t, 1> taps, Array<const uint32_t, 4> sums,
                        size_t top, size_t left, Array<int32_t, 2> out) {
    const int stride = int(sums.shape(2));
    const Lowpass lowpass{coarse.data(), coarse.shape(0), coarse.shape(1), stride, int(taps.size()), taps.data()};
    require((stride == 2 || stride == 4 || stride == 8) && sums.shape(3) == sums.shape(2) && lowpass.size >= stride &&
                lowpass.size % stride == 0 && lowpass.size / stride <= kWidestSpan && coarse.size() > 0 &&
                top % stride + out.shape(0) <= sums.shape(0) * stride &&
                left + out.shape(1) <= sums.shape(1) * stride &&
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
    for (size_t i = 0; i < matrix.size(); ++i)
        require(std::abs(int64_t(matrix.data()[i])) < 1 << 23, "the matrix is too large");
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
