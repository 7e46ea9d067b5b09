#include "synthesis.h"

#include <cstdlib>

#include "bindings/binding.h"
#include "colour.h"
#include "strip.h"

namespace csc {
namespace {

template <typename Atoms>
void prepare(Atoms* self, Array<const int16_t, 3> atoms, int stride) {
    const size_t count = atoms.shape(0), size = atoms.shape(1);
    require((stride == 2 || stride == 4 || stride == 8) && count >= 1 && count <= kMostAtoms && size > 0 &&
                atoms.shape(2) == size && size % stride == 0 && size / stride <= kWidestSpan,
            "the atoms have an impossible shape");
    new (self) Atoms({int(count), stride, int(size) / stride}, atoms.data());
}

template <typename Atoms, void (*Route)(const Atoms&, const CodePlane&, const Region&)>
void draw(const Atoms& atoms, Array<const int16_t, 1> lowpass, Array<const int16_t, 3> codes,
          Array<const uint8_t, 2> offsets, Array<const int32_t, 1> steps, Array<const int32_t, 2> coarse, uint32_t top,
          uint32_t left, Array<int32_t, 2> out) {
    const AtomShape shape = atoms.shape;
    require(codes.size() > 0 && codes.shape(2) == size_t(shape.count) && lowpass.size() == size_t(shape.size()) &&
                steps.size() == kStepOffsets,
            "shapes differ");
    for (int axis = 0; axis < 2; ++axis) {
        require(offsets.shape(axis) == codes.shape(axis) && coarse.shape(axis) == codes.shape(axis), "shapes differ");
        require((axis ? left : top) + out.shape(axis) <= (codes.shape(axis) - 1) * shape.stride + shape.size(),
                "the region leaves the canvas");
    }
    if (!out.size()) return;
    const CodePlane plane{ptrdiff_t(codes.shape(0)),
                          ptrdiff_t(codes.shape(1)),
                          codes.data(),
                          offsets.data(),
                          steps.data(),
                          coarse.data(),
                          lowpass.data()};
    nb::gil_scoped_release release;
    Route(atoms, plane, {top, left, ptrdiff_t(out.shape(0)), ptrdiff_t(out.shape(1)), out.data()});
}

template <typename Atoms, void (*Route)(const Atoms&, const CodePlane&, const Region&)>
nb::class_<Atoms> bind_route(nb::module_& module, const char* name) {
    return nb::class_<Atoms>(module, name)
        .def("__init__", prepare<Atoms>, "atoms"_a, "stride"_a)
        .def("draw", draw<Atoms, Route>, "lowpass"_a, "codes"_a, "offsets"_a, "steps"_a, "coarse"_a, "top"_a, "left"_a,
             "out"_a.noconvert());
}

template <typename Sample>
void mix(Array<const int32_t, 3> signals, Array<const int32_t, 2> matrix, Array<const int64_t, 1> offsets,
         Array<Sample, 3> out, bool onto) {
    const size_t planes = signals.shape(0);
    require((planes == 1 || planes == 3) && matrix.size() == planes * planes && offsets.size() == planes &&
                out.shape(2) == planes && out.size() == signals.size(),
            "shapes differ");
    for (size_t i = 0; i < matrix.size(); ++i)
        require(std::abs(int64_t(matrix.data()[i])) < 1 << 23, "the matrix is too large");
    nb::gil_scoped_release release;
    mix_planes(signals.data(), planes, signals.size() / planes, matrix.data(), offsets.data(), out.data(), onto);
}

bool prefers_fft(int stride, int span, Array<const int16_t, 3> codes, uint32_t top, uint32_t rows) {
    require(stride > 0 && span > 0 && span <= kWidestSpan && rows > 0 && top / stride < codes.shape(0) + span - 1,
            "the region leaves the canvas");
    const CodePlane plane{ptrdiff_t(codes.shape(0)), ptrdiff_t(codes.shape(1)), codes.data(), {}, {}, {}, {}};
    return fft_is_quicker({int(codes.shape(2)), stride, span}, plane, {top, 0, rows, 0, nullptr});
}

int64_t matrix_of(Array<const int8_t, 2> axes, uint16_t black, uint16_t white, Array<int32_t, 2> out) {
    require(out.size() == axes.size() && black <= white, "shapes differ");
    return mixing_matrix(axes.data(), axes.size(), black, white, out.data());
}

Binding binding([](nb::module_& module) {
    bind_route<AtomTable, draw_directly>(module, "AtomTable");
    bind_route<AtomSpectra, draw_by_fft>(module, "AtomSpectra").def_ro("exact_up_to", &AtomSpectra::exact_up_to);
    module.def("fft_is_quicker", prefers_fft, "stride"_a, "span"_a, "codes"_a, "top"_a, "rows"_a);
    module.def("regions_drawn", [] { return nb::make_tuple(regions_drawn[0].load(), regions_drawn[1].load()); });
    module.def("mixing_matrix", matrix_of, "axes"_a, "black"_a, "white"_a, "out"_a.noconvert());
    module.def("mix_planes", mix<uint8_t>, "signals"_a, "matrix"_a, "offsets"_a, "out"_a.noconvert(), "onto"_a = false);
    module.def("mix_planes", mix<uint16_t>, "signals"_a, "matrix"_a, "offsets"_a, "out"_a.noconvert(),
               "onto"_a = false);
});

}  // namespace
}  // namespace csc
