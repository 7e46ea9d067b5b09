#include "convolution.h"

#include <algorithm>
#include <limits>

#include "bindings/binding.h"

namespace csc::convolution {
namespace {

using Indices = Array<const int64_t, 1>;

Geometry geometry_of(Indices rows, Indices offsets, int64_t width, const int64_t* filter_shape, size_t padded_size) {
    const Geometry shape{rows.data(), offsets.data(), int64_t(rows.size()), width, filter_shape[1], filter_shape[2]};
    require(shape.row_count > 0 && width > 0 && shape.filter_rows > 0 && shape.filter_width > 0, "an array is empty");
    require(int64_t(offsets.size()) == shape.filter_rows, "each filter row needs an offset");
    const auto row_range = std::minmax_element(shape.rows, shape.rows + shape.row_count);
    const auto offset_range = std::minmax_element(shape.offsets, shape.offsets + shape.filter_rows);
    require(*row_range.first >= 0 && *offset_range.first >= 0 &&
                *row_range.second + *offset_range.second + width + shape.filter_width - 1 <= int64_t(padded_size),
            "a filter reaches outside the padded signal");
    return shape;
}

template <typename T>
Nonzeros<T> nonzeros_of(Indices indices, Array<const T, 1> values, int64_t limit) {
    const int64_t *first = indices.data(), *last = first + indices.size();
    require(indices.size() == values.size(), "each index needs a value");
    require(first == last || (std::is_sorted(first, last) && *first >= 0 && last[-1] < limit),
            "indices must be sorted and lie inside the code maps");
    return {first, values.data(), values.size()};
}

template <typename T>
Correlation<T> correlation_of(Array<const T, 1> padded, Array<const T, 3> filters, Indices rows, Indices offsets,
                              Array<T, 3> maps) {
    const Geometry shape = geometry_of(rows, offsets, maps.shape(2), filters.shape_ptr(), padded.size());
    require(maps.shape(0) == filters.shape(0) && maps.shape(1) == rows.size(), "the maps have the wrong shape");
    return {shape, padded.data(), filters.data(), maps.data(), int64_t(maps.shape(0))};
}

template <typename T>
void add_correlations(Array<const T, 1> padded, Array<const T, 3> filters, Indices rows, Indices offsets,
                      Array<T, 3> maps) {
    const auto correlation = correlation_of(padded, filters, rows, offsets, maps);
    nb::gil_scoped_release release;
    Kernels<T>::add_correlations(correlation);
}

// `thresholds` is (1 or K, 1 or rows, width). Returns the number of new codes.
template <typename T>
size_t advance_l1(Array<const T, 1> padded, Array<const T, 3> filters, Indices rows, Indices offsets, Array<T, 3> duals,
                  Indices indices, Array<const T, 1> values, Array<const T, 3> thresholds,
                  Array<int64_t, 1> new_indices, Array<T, 1> new_values, Array<double, 1> energies, double relaxation,
                  double dual_scale, bool nonnegative) {
    const auto correlation = correlation_of(padded, filters, rows, offsets, duals);
    const auto codes = nonzeros_of(indices, values, duals.size());
    require(new_indices.size() >= duals.size() && new_values.size() >= duals.size() && energies.size() == 3,
            "an output is too short");
    for (int axis = 0; axis < 3; ++axis)
        require(thresholds.shape(axis) == duals.shape(axis) || (axis < 2 && thresholds.shape(axis) == 1),
                "the thresholds have the wrong shape");
    const int64_t width = duals.shape(2), map_size = thresholds.shape(1) * width;
    nb::gil_scoped_release release;
    return Kernels<T>::advance_l1({correlation, thresholds.data(), thresholds.shape(0) > 1 ? map_size : 0,
                                   thresholds.shape(1) > 1 ? width : 0, T(relaxation), T(dual_scale),
                                   nonnegative ? -std::numeric_limits<T>::infinity() : 0, codes, new_indices.data(),
                                   new_values.data(), energies.data()});
}

template <typename T>
void scatter_filters(Indices indices, Array<const T, 1> values, Array<const T, 3> filters, Indices rows,
                     Indices offsets, int64_t width, Array<T, 1> padded) {
    const Geometry shape = geometry_of(rows, offsets, width, filters.shape_ptr(), padded.size());
    const auto codes = nonzeros_of(indices, values, filters.shape(0) * shape.row_count * width);
    nb::gil_scoped_release release;
    Kernels<T>::scatter_filters(shape, codes, filters.data(), padded.data());
}

template <typename T>
void gather_windows(Indices indices, Array<const T, 1> values, Array<const T, 1> padded, Indices rows, Indices offsets,
                    int64_t width, Array<T, 3> filters) {
    const Geometry shape = geometry_of(rows, offsets, width, filters.shape_ptr(), padded.size());
    const auto codes = nonzeros_of(indices, values, filters.shape(0) * shape.row_count * width);
    nb::gil_scoped_release release;
    Kernels<T>::gather_windows(shape, codes, padded.data(), filters.data());
}

void add_products(Indices indices, Array<const double, 1> values, Array<const int64_t, 2> neighbours, int64_t width,
                  Array<double, 4> sums) {
    const int64_t row_count = neighbours.shape(0), row_lags = neighbours.shape(1);
    const int64_t map_count = sums.shape(0), column_lags = sums.shape(2), reach = column_lags / 2;
    require(row_count > 0 && reach < width && column_lags % 2 == 1, "the lags do not fit the maps");
    require(int64_t(sums.shape(1)) == row_lags && int64_t(sums.shape(3)) == map_count, "the sums have the wrong shape");
    require(std::all_of(neighbours.data(), neighbours.data() + neighbours.size(),
                        [&](int64_t row) { return row >= 0 && row < row_count; }),
            "a neighbour is not a row");
    const auto codes = nonzeros_of(indices, values, map_count * row_count * width);
    nb::gil_scoped_release release;
    add_code_products({map_count, row_count, width, row_lags, column_lags, neighbours.data()}, codes, sums.data());
}

// A converted output would be a copy, and the result would be lost. A converted input could pick the wrong precision.
auto exact(const char* name) { return nb::arg(name).noconvert(); }

template <typename T>
void bind_precision(nb::module_& module) {
    const auto padded = exact("padded"), filters = exact("filters"), rows = exact("rows"), offsets = exact("offsets");
    const auto indices = exact("indices"), values = exact("values");
    module.def("add_correlations", add_correlations<T>, padded, filters, rows, offsets, exact("maps"));
    module.def("advance_l1", advance_l1<T>, padded, filters, rows, offsets, exact("duals"), indices, values,
               exact("thresholds"), exact("new_indices"), exact("new_values"), exact("energies"), "relaxation"_a,
               "dual_scale"_a, "nonnegative"_a);
    module.def("scatter_filters", scatter_filters<T>, indices, values, filters, rows, offsets, "width"_a, padded);
    module.def("gather_windows", gather_windows<T>, indices, values, padded, rows, offsets, "width"_a, filters);
}

Binding binding([](nb::module_& module) {
    bind_precision<float>(module);
    bind_precision<double>(module);
    module.def("add_code_products", add_products, exact("indices"), exact("values"), exact("neighbours"), "width"_a,
               exact("sums"));
});

}  // namespace
}  // namespace csc::convolution
