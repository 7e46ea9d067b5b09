#include "spectral.h"

#define CSC_VECTOR_CODE "vector/spectral.h"
#include "targets.h"

namespace csc {

void spectral_product(const float* vectors, const float* matrices, float* out, size_t planes, size_t frequencies,
                      size_t inputs, size_t matrix_rows, size_t outputs) {
    CSC_DISPATCH(spectral_product)(vectors, matrices, out, planes, frequencies, inputs, matrix_rows, outputs);
}

void solve_hermitian(const float* matrices, const float* sides, float* out, size_t frequencies, size_t order,
                     size_t columns) {
    CSC_DISPATCH(solve_hermitian)(matrices, sides, out, frequencies, order, columns);
}

}  // namespace csc
