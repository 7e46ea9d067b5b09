// Stride-1 convolution with sparse codes. sparse/convolution.py prepares the arguments.
//
// The loops know nothing of axes. A padded signal is flat, `rows` says where each row of a code map
// starts in it, and `offsets` says where each row of a filter lies from there, over all channels.
#pragma once

#include <cstddef>
#include <cstdint>

namespace csc::convolution {

struct Geometry {
    const int64_t *rows, *offsets;
    int64_t row_count, width, filter_rows, filter_width;

    int64_t taps() const { return filter_rows * filter_width; }
};

// The non-zero codes, by their rising flat indices in (maps, rows, width).
template <typename T>
struct Nonzeros {
    const int64_t* indices;
    const T* values;
    size_t count;
};

template <typename T>
struct Correlation {
    Geometry shape;
    const T *padded, *filters;
    T* maps;
    int64_t map_count;
};

// One relaxed ADMM iteration for an L1 prior. Its reference is `advance` in sparse/admm.py.
template <typename T>
struct L1Iteration {
    Correlation<T> correlation;  // its maps are the dual's
    const T* thresholds;
    int64_t threshold_map_stride, threshold_row_stride;
    T relaxation, dual_scale, lowest;  // `lowest` is 0, or minus infinity to rule out negative codes
    Nonzeros<T> old_codes;
    int64_t* new_indices;
    T* new_values;
    double* energies;  // of the change in the dual, the change in the codes, and the dual
};

// For float and double.
template <typename T>
struct Kernels {
    static void add_correlations(const Correlation<T>& correlation);
    // Returns the number of new codes.
    static size_t advance_l1(const L1Iteration<T>& iteration);
    // Adds each code's multiple of its filter to the signal.
    static void scatter_filters(const Geometry& shape, const Nonzeros<T>& codes, const T* filters, T* padded);
    // Adds each code's multiple of its window of the signal to its filter.
    static void gather_windows(const Geometry& shape, const Nonzeros<T>& codes, const T* padded, T* filters);
};

struct Lags {
    int64_t map_count, row_count, width, row_lags, column_lags;
    const int64_t* neighbours;  // (row_count, row_lags)
};

// sums[k, r, column_lags / 2 + dx, l] += z_k[y, x] · z_l[neighbours[y, r], x + dx], with x periodic.
void add_code_products(const Lags& lags, const Nonzeros<double>& codes, double* sums);

}  // namespace csc::convolution
