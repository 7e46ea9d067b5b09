#include "convolution.h"

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include "active_target.h"

namespace csc::convolution {
namespace {

#define CSC_INLINE inline __attribute__((always_inline))

#if defined(__x86_64__)
template <typename Loop>
__attribute__((target("avx2,fma"))) void run_with_avx2(const Loop& loop) {
    loop.template run<32>();
}
#endif

template <typename Loop>
void run_vectorised(const Loop& loop) {
#if defined(__x86_64__)
    if (active_target != Target::baseline) return run_with_avx2(loop);
#endif
    loop.template run<16>();
}

template <typename T, int Bytes>
struct Lanes {
    typedef T Vector __attribute__((vector_size(Bytes), aligned(sizeof(T)), may_alias));
    static constexpr int count = Bytes / sizeof(T);
};

// Finds the map, row and column of rising flat indices without dividing.
struct Cursor {
    int64_t row_count, width, map = 0, row = 0, row_start = 0;

    CSC_INLINE int64_t column(int64_t index) {
        while (index - row_start >= width) {
            row_start += width;
            if (++row == row_count) row = 0, ++map;
        }
        return index - row_start;
    }
};

template <typename T>
struct Correlate {
    Geometry shape;
    const T *padded, *filters;
    T* maps;
    int64_t map_count;

    explicit Correlate(const Correlation<T>& of)
        : shape(of.shape), padded(of.padded), filters(of.filters), maps(of.maps), map_count(of.map_count) {}

    // Several vectors at a time hide the latency of the multiply-add. Narrower spans finish the row.
    template <int Bytes, int Count>
    CSC_INLINE void span(const T* source, const T* filter, T* row, int64_t x) const {
        using Vector = typename Lanes<T, Bytes>::Vector;
        constexpr int lanes = Lanes<T, Bytes>::count;
        for (; x + Count * lanes <= shape.width; x += Count * lanes) {
            Vector sums[Count];
            for (int i = 0; i < Count; ++i) sums[i] = *reinterpret_cast<Vector*>(row + x + i * lanes);
            const T* tap = filter;
            for (int64_t r = 0; r < shape.filter_rows; ++r) {
                const T* window = source + shape.offsets[r] + x;
                for (int64_t j = 0; j < shape.filter_width; ++j, ++tap, ++window)
                    for (int i = 0; i < Count; ++i)
                        sums[i] += *tap * *reinterpret_cast<const Vector*>(window + i * lanes);
            }
            for (int i = 0; i < Count; ++i) *reinterpret_cast<Vector*>(row + x + i * lanes) = sums[i];
        }
        if constexpr (Count > 1) span<Bytes, Count / 2>(source, filter, row, x);
        else if constexpr (lanes > 1) span<Bytes / 2, 1>(source, filter, row, x);
    }

    template <int Bytes>
    CSC_INLINE void run() const {
        for (int64_t y = 0; y < shape.row_count; ++y)
            for (int64_t k = 0; k < map_count; ++k)
                span<Bytes, 8>(padded + shape.rows[y], filters + k * shape.taps(),
                               maps + (k * shape.row_count + y) * shape.width, 0);
    }
};

// The correlation and one relaxed ADMM iteration for an L1 prior, a row at a time, so that the dual maps
// are read and written once.
template <typename T>
struct Advance {
    L1Iteration<T> step;
    size_t* new_count;

    template <int Bytes>
    CSC_INLINE void update(const T* correction, const T* limits, T* codes, T* duals, int64_t x) const {
        using Vector = typename Lanes<T, Bytes>::Vector;
        constexpr int lanes = Lanes<T, Bytes>::count;
        const int64_t width = step.correlation.shape.width;
        const T alpha = step.relaxation, scale = step.dual_scale, below = step.lowest;
        Vector sums[3] = {};
        for (; x + lanes <= width; x += lanes) {
            const Vector code = *reinterpret_cast<Vector*>(codes + x);
            const Vector dual = scale * *reinterpret_cast<Vector*>(duals + x);
            const Vector sum = code + dual + alpha * (*reinterpret_cast<const Vector*>(correction + x) - dual);
            const Vector high = *reinterpret_cast<const Vector*>(limits + x), low = below - high;
            const Vector capped = sum < high ? sum : high, new_dual = capped > low ? capped : low;
            const Vector new_code = sum - new_dual;
            *reinterpret_cast<Vector*>(codes + x) = new_code;
            *reinterpret_cast<Vector*>(duals + x) = new_dual;
            sums[0] += (new_dual - dual) * (new_dual - dual);
            sums[1] += (new_code - code) * (new_code - code);
            sums[2] += new_dual * new_dual;
        }
        for (int i = 0; i < 3; ++i) {
            T each[lanes], total = 0;
            std::memcpy(each, &sums[i], sizeof each);
            for (T part : each) total += part;
            step.energies[i] += total;
        }
        if constexpr (lanes > 1)
            if (x < width) update<sizeof(T)>(correction, limits, codes, duals, x);
    }

    template <int Bytes>
    CSC_INLINE void run() const {
        constexpr int64_t group = 32 / sizeof(T);  // most groups of codes are all zero, and are passed at once
        const Correlate<T> correlate(step.correlation);
        const Geometry& shape = correlate.shape;
        const auto [indices, values, count] = step.old_codes;
        std::vector<T> correction(shape.width), codes(shape.width + group);
        size_t read = 0, written = 0;
        for (int64_t k = 0; k < correlate.map_count; ++k)
            for (int64_t y = 0; y < shape.row_count; ++y) {
                const int64_t start = (k * shape.row_count + y) * shape.width;
                std::fill(correction.begin(), correction.end(), T(0));
                correlate.template span<Bytes, 8>(correlate.padded + shape.rows[y],
                                                  correlate.filters + k * shape.taps(), correction.data(), 0);
                for (; read < count && indices[read] < start + shape.width; ++read)
                    codes[indices[read] - start] = values[read];
                update<Bytes>(correction.data(),
                              step.thresholds + k * step.threshold_map_stride + y * step.threshold_row_stride,
                              codes.data(), correlate.maps + start, 0);
                for (int64_t first = 0; first < shape.width; first += group) {
                    uint64_t bits[4];
                    std::memcpy(bits, &codes[first], sizeof bits);
                    if (!(bits[0] | bits[1] | bits[2] | bits[3])) continue;
                    for (int64_t x = first; x < first + group; ++x)
                        if (codes[x] != 0) {
                            step.new_indices[written] = start + x;
                            step.new_values[written++] = std::exchange(codes[x], T(0));
                        }
                }
            }
        *new_count = written;
    }
};

// Adds each code's multiple of its filter to the signal or, transposed, of its window to the filter.
template <typename T, bool ToFilters>
struct AddMultiples {
    Geometry shape;
    Nonzeros<T> codes;
    const T* source;
    T* target;

    template <int Bytes>
    CSC_INLINE void run() const {
        using Vector = typename Lanes<T, Bytes>::Vector;
        constexpr int lanes = Lanes<T, Bytes>::count;
        const Geometry at = shape;  // a local copy, which the stores cannot alias
        const auto [indices, values, count] = codes;
        Cursor cursor{at.row_count, at.width};
        for (size_t n = 0; n < count; ++n) {
            const int64_t column = cursor.column(indices[n]), corner = at.rows[cursor.row] + column;
            const T value = values[n];
            for (int64_t r = 0; r < at.filter_rows; ++r) {
                const int64_t in_filter = cursor.map * at.taps() + r * at.filter_width;
                const int64_t in_signal = corner + at.offsets[r];
                const T* from = source + (ToFilters ? in_signal : in_filter);
                T* to = target + (ToFilters ? in_filter : in_signal);
                int64_t j = 0;
                for (; j + lanes <= at.filter_width; j += lanes)
                    *reinterpret_cast<Vector*>(to + j) += value * *reinterpret_cast<const Vector*>(from + j);
                for (; j < at.filter_width; ++j) to[j] += value * from[j];
            }
        }
    }
};

}  // namespace

template <typename T>
void Kernels<T>::add_correlations(const Correlation<T>& correlation) {
    run_vectorised(Correlate<T>(correlation));
}

template <typename T>
size_t Kernels<T>::advance_l1(const L1Iteration<T>& iteration) {
    size_t new_count = 0;
    run_vectorised(Advance<T>{iteration, &new_count});
    return new_count;
}

template <typename T>
void Kernels<T>::scatter_filters(const Geometry& shape, const Nonzeros<T>& codes, const T* filters, T* padded) {
    run_vectorised(AddMultiples<T, false>{shape, codes, filters, padded});
}

template <typename T>
void Kernels<T>::gather_windows(const Geometry& shape, const Nonzeros<T>& codes, const T* padded, T* filters) {
    run_vectorised(AddMultiples<T, true>{shape, codes, padded, filters});
}

template struct Kernels<float>;
template struct Kernels<double>;

void add_code_products(const Lags& lags, const Nonzeros<double>& codes, double* sums) {
    const int64_t map_count = lags.map_count, row_count = lags.row_count, width = lags.width;
    const int64_t row_lags = lags.row_lags, column_lags = lags.column_lags, reach = column_lags / 2;
    auto each_code = [&](auto visit) {
        Cursor cursor{row_count, width};
        for (size_t n = 0; n < codes.count; ++n) {
            const int64_t column = cursor.column(codes.indices[n]);
            visit(cursor.map, cursor.row, column, codes.values[n]);
        }
    };
    // Sorted by position, on rows that repeat their ends, a code's partners in a row are one run.
    const int64_t padded_width = width + 2 * reach;
    auto each_copy = [&](auto visit) {
        each_code([&](int64_t map, int64_t row, int64_t column, double value) {
            for (int64_t x : {column + reach - width, column + reach, column + reach + width})
                if (x >= 0 && x < padded_width) visit(row * padded_width + x, x * map_count + map, value);
        });
    };
    struct Partner {
        int64_t slot;
        double value;
    };
    std::vector<int64_t> starts(row_count * padded_width + 2);
    each_copy([&](int64_t position, int64_t, double) { ++starts[position + 2]; });
    for (size_t i = 1; i < starts.size(); ++i) starts[i] += starts[i - 1];
    std::vector<Partner> partners(starts.back());
    each_copy([&](int64_t position, int64_t slot, double value) { partners[starts[position + 1]++] = {slot, value}; });

    each_code([&](int64_t map, int64_t row, int64_t column, double value) {
        for (int64_t r = 0; r < row_lags; ++r) {
            const int64_t first = lags.neighbours[row * row_lags + r] * padded_width + column,
                          end = starts[first + column_lags];
            const int64_t base = ((map * row_lags + r) * column_lags - column) * map_count;
            for (int64_t n = starts[first]; n < end; ++n) sums[base + partners[n].slot] += value * partners[n].value;
        }
    });
}

}  // namespace csc::convolution
