#include "spectral.h"

#include "bindings/binding.h"

namespace csc {
namespace {

void multiply(Array<const float, 3> vectors, Array<const float, 3> matrices, Array<float, 3> out) {
    require(vectors.shape(0) == out.shape(0) && vectors.shape(1) == out.shape(1) && matrices.shape(0) == out.shape(1) &&
                vectors.shape(2) <= 2 * matrices.shape(1) && matrices.shape(2) == out.shape(2) && out.shape(2) % 2 == 0,
            "shapes differ");
    nb::gil_scoped_release release;
    spectral_product(vectors.data(), matrices.data(), out.data(), out.shape(0), out.shape(1), vectors.shape(2) / 2,
                     matrices.shape(1), out.shape(2) / 2);
}

void solve(Array<const float, 3> matrices, Array<const float, 3> sides, Array<float, 3> out) {
    require(matrices.shape(0) == out.shape(0) && matrices.shape(1) == out.shape(1) &&
                matrices.shape(2) == 2 * out.shape(1) && sides.size() == out.size(),
            "shapes differ");
    nb::gil_scoped_release release;
    solve_hermitian(matrices.data(), sides.data(), out.data(), out.shape(0), out.shape(1), out.shape(2) / 2);
}

Binding binding([](nb::module_& module) {
    module.def("spectral_product", multiply, "vectors"_a, "matrices"_a, "out"_a.noconvert());
    module.def("solve_hermitian", solve, "matrices"_a, "sides"_a, "out"_a.noconvert());
});

}  // namespace
}  // namespace csc
