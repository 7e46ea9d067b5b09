// Small complex matrices, one at each frequency. Numbers are interleaved (real, imaginary) floats.
#pragma once

#include <cstddef>

namespace csc {

// out[plane, f] = vectors[plane, f] @ matrices[f, :inputs]
void spectral_product(const float* vectors, const float* matrices, float* out, size_t planes, size_t frequencies,
                      size_t inputs, size_t matrix_rows, size_t outputs);

// out[f] = matrices[f]⁻¹ sides[f], for positive definite matrices.
void solve_hermitian(const float* matrices, const float* sides, float* out, size_t frequencies, size_t order,
                     size_t columns);

}  // namespace csc
