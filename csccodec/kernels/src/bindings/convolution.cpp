// Stride-1 convolution with sparse codes. sparse/convolution.py prepares the arguments.
//
// The loops know nothing of axes. A padded signal is flat, `rows` says where each row of a code map
// starts in it, and `offsets` says where each row of a filter lies from there, over all channels.
#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>
#include <vector>

#include "bindings/binding.h"

namespace {

using csc::Array;
using csc::require;
using Indices = Array<const int64_t, 1>;

#define CSC_INLINE inline __attribute__((always_inline))

#if defined(__x86_64__)
template <typename Loop>
__attribute__((target("avx2,fma"))) void run_with_avx2(const Loop& loop) {
    loop.template run<32>();
}
#endif

template <typename Loop>
void run_vectorised(const Loop& loop) {
    nb::gil_scoped_release released;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return run_with_avx2(loop);
#endif
    loop.template run<16>();
}

template <typename T, int Bytes>
struct Lanes {
    typedef T Vector __attribute__((vector_size(Bytes), aligned(sizeof(T)), may_alias));
    static constexpr int count = Bytes / sizeof(T);
};

struct Geometry {
    const int64_t *rows, *offsets;
    int64_t row_count, width, filter_rows, filter_width;

    Geometry(Indices rows_, Indices offsets_, int64_t width_, const int64_t* filter_shape, size_t padded_size)
        : rows(rows_.data()),
          offsets(offsets_.data()),
          row_count(rows_.size()),
          width(width_),
          filter_rows(filter_shape[1]),
          filter_width(filter_shape[2]) {
        require(row_count > 0 && width > 0 && filter_rows > 0 && filter_width > 0, "an array is empty");
        require(int64_t(offsets_.size()) == filter_rows, "each filter row needs an offset");
        auto row_range = std::minmax_element(rows, rows + row_count);
        auto offset_range = std::minmax_element(offsets, offsets + filter_rows);
        require(*row_range.first >= 0 && *offset_range.first >= 0 &&
                    *row_range.second + *offset_range.second + width + filter_width - 1 <= int64_t(padded_size),
                "a filter reaches outside the padded signal");
    }

    int64_t taps() const { return filter_rows * filter_width; }
};

void require_nonzeros(Indices indices, size_t value_count, int64_t limit) {
    const int64_t *first = indices.data(), *last = first + indices.size();
    require(indices.size() == value_count, "each index needs a value");
    require(first == last || (std::is_sorted(first, last) && *first >= 0 && last[-1] < limit),
            "indices must be sorted and lie inside the code maps");
}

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
// are read and written once. Its reference is `advance` in sparse/admm.py.
template <typename T>
struct Sweep {
    Correlate<T> correlate;  // its maps are the dual's
    const T* thresholds;
    int64_t threshold_map_stride, threshold_row_stride;
    T relaxation, dual_scale, lowest;  // `lowest` is 0, or minus infinity to rule out negative codes
    const int64_t* indices;
    const T* values;
    size_t count;
    int64_t* new_indices;
    T* new_values;
    size_t* new_count;
    double* energies;  // of the change in the dual, the change in the codes, and the dual

    template <int Bytes>
    CSC_INLINE void update(const T* correction, const T* limits, T* codes, T* duals, int64_t x) const {
        using Vector = typename Lanes<T, Bytes>::Vector;
        constexpr int lanes = Lanes<T, Bytes>::count;
        const int64_t width = correlate.shape.width;
        const T alpha = relaxation, scale = dual_scale, below = lowest;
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
            energies[i] += total;
        }
        if constexpr (lanes > 1)
            if (x < width) update<sizeof(T)>(correction, limits, codes, duals, x);
    }

    template <int Bytes>
    CSC_INLINE void run() const {
        constexpr int64_t group = 32 / sizeof(T);  // most groups of codes are all zero, and are passed at once
        const Geometry& shape = correlate.shape;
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
                update<Bytes>(correction.data(), thresholds + k * threshold_map_stride + y * threshold_row_stride,
                              codes.data(), correlate.maps + start, 0);
                for (int64_t first = 0; first < shape.width; first += group) {
                    uint64_t bits[4];
                    std::memcpy(bits, &codes[first], sizeof bits);
                    if (!(bits[0] | bits[1] | bits[2] | bits[3])) continue;
                    for (int64_t x = first; x < first + group; ++x)
                        if (codes[x] != 0) {
                            new_indices[written] = start + x;
                            new_values[written++] = std::exchange(codes[x], T(0));
                        }
                }
            }
        *new_count = written;
    }
};

// Adds each code's multiple of its filter to the signal or, transposed, of its window to the filter.
template <typename T, bool ToFilters>
struct Stamp {
    Geometry shape;
    const int64_t* indices;
    const T* values;
    size_t count;
    const T* source;
    T* target;

    template <int Bytes>
    CSC_INLINE void run() const {
        using Vector = typename Lanes<T, Bytes>::Vector;
        constexpr int lanes = Lanes<T, Bytes>::count;
        const Geometry at = shape;  // a local copy, which the stores cannot alias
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

template <typename T>
Correlate<T> correlation(Array<const T, 1> padded, Array<const T, 3> filters, Indices rows, Indices offsets,
                         Array<T, 3> maps) {
    Geometry shape(rows, offsets, maps.shape(2), filters.shape_ptr(), padded.size());
    require(maps.shape(0) == filters.shape(0) && maps.shape(1) == rows.size(), "the maps have the wrong shape");
    return {shape, padded.data(), filters.data(), maps.data(), int64_t(maps.shape(0))};
}

template <typename T>
void add_correlations(Array<const T, 1> padded, Array<const T, 3> filters, Indices rows, Indices offsets,
                      Array<T, 3> maps) {
    run_vectorised(correlation(padded, filters, rows, offsets, maps));
}

// `thresholds` is (1 or K, 1 or rows, width). Returns the number of new codes.
template <typename T>
size_t advance_l1(Array<const T, 1> padded, Array<const T, 3> filters, Indices rows, Indices offsets, Array<T, 3> duals,
                  Indices indices, Array<const T, 1> values, Array<const T, 3> thresholds,
                  Array<int64_t, 1> new_indices, Array<T, 1> new_values, Array<double, 1> energies, double relaxation,
                  double dual_scale, bool nonnegative) {
    const auto correlate = correlation(padded, filters, rows, offsets, duals);
    require_nonzeros(indices, values.size(), duals.size());
    require(new_indices.size() >= duals.size() && new_values.size() >= duals.size() && energies.size() == 3,
            "an output is too short");
    for (int axis = 0; axis < 3; ++axis)
        require(thresholds.shape(axis) == duals.shape(axis) || (axis < 2 && thresholds.shape(axis) == 1),
                "the thresholds have the wrong shape");
    const int64_t width = duals.shape(2), map_size = thresholds.shape(1) * width;
    size_t new_count = 0;
    run_vectorised(Sweep<T>{correlate, thresholds.data(), thresholds.shape(0) > 1 ? map_size : 0,
                            thresholds.shape(1) > 1 ? width : 0, T(relaxation), T(dual_scale),
                            nonnegative ? -std::numeric_limits<T>::infinity() : 0, indices.data(), values.data(),
                            values.size(), new_indices.data(), new_values.data(), &new_count, energies.data()});
    return new_count;
}

template <typename T>
void scatter_filters(Indices indices, Array<const T, 1> values, Array<const T, 3> filters, Indices rows,
                     Indices offsets, int64_t width, Array<T, 1> padded) {
    Geometry shape(rows, offsets, width, filters.shape_ptr(), padded.size());
    require_nonzeros(indices, values.size(), filters.shape(0) * shape.row_count * width);
    run_vectorised(Stamp<T, false>{shape, indices.data(), values.data(), values.size(), filters.data(), padded.data()});
}

template <typename T>
void gather_windows(Indices indices, Array<const T, 1> values, Array<const T, 1> padded, Indices rows, Indices offsets,
                    int64_t width, Array<T, 3> filters) {
    Geometry shape(rows, offsets, width, filters.shape_ptr(), padded.size());
    require_nonzeros(indices, values.size(), filters.shape(0) * shape.row_count * width);
    run_vectorised(Stamp<T, true>{shape, indices.data(), values.data(), values.size(), padded.data(), filters.data()});
}

// sums[k, r, reach + dx, l] += z_k[y, x] · z_l[neighbours[y, r], x + dx], with x periodic.
void add_code_products(Indices indices, Array<const double, 1> values, Array<const int64_t, 2> neighbours,
                       int64_t width, Array<double, 4> sums) {
    const int64_t row_count = neighbours.shape(0), row_lags = neighbours.shape(1);
    const int64_t map_count = sums.shape(0), column_lags = sums.shape(2), reach = column_lags / 2;
    require(row_count > 0 && reach < width && column_lags % 2 == 1, "the lags do not fit the maps");
    require(int64_t(sums.shape(1)) == row_lags && int64_t(sums.shape(3)) == map_count, "the sums have the wrong shape");
    require(std::all_of(neighbours.data(), neighbours.data() + neighbours.size(),
                        [&](int64_t row) { return row >= 0 && row < row_count; }),
            "a neighbour is not a row");
    require_nonzeros(indices, values.size(), map_count * row_count * width);
    nb::gil_scoped_release released;

    auto each_code = [&](auto visit) {
        Cursor cursor{row_count, width};
        for (size_t n = 0; n < values.size(); ++n) {
            const int64_t column = cursor.column(indices(n));
            visit(cursor.map, cursor.row, column, values(n));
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

    double* total = sums.data();
    each_code([&](int64_t map, int64_t row, int64_t column, double value) {
        for (int64_t r = 0; r < row_lags; ++r) {
            const int64_t first = neighbours(row, r) * padded_width + column, end = starts[first + column_lags];
            const int64_t base = ((map * row_lags + r) * column_lags - column) * map_count;
            for (int64_t n = starts[first]; n < end; ++n) total[base + partners[n].slot] += value * partners[n].value;
        }
    });
}

template <typename T>
void bind_precision(nb::module_& module) {
    // A converted output would be a copy, and the result would be lost.
    auto in = nb::arg().noconvert();
    module.def("add_correlations", add_correlations<T>, in, in, in, in, in);
    module.def("advance_l1", advance_l1<T>, in, in, in, in, in, in, in, in, in, in, in, nb::arg(), nb::arg(),
               nb::arg());
    module.def("scatter_filters", scatter_filters<T>, in, in, in, in, in, nb::arg(), in);
    module.def("gather_windows", gather_windows<T>, in, in, in, in, in, nb::arg(), in);
}

csc::Binding binding([](nb::module_& module) {
    bind_precision<float>(module);
    bind_precision<double>(module);
    auto in = nb::arg().noconvert();
    module.def("add_code_products", add_code_products, in, in, in, nb::arg(), in);
});

}  // namespace
