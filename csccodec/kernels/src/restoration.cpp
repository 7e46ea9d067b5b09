#include "restoration.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>

#include "aligned.h"

namespace csc {

constexpr int kFilterLimit = 1024;  // of every layer's output

// A layer in the order in which the vector code reads it: (outputs / 4, rows, pairs of inputs, size, 4 outputs).
//
// Winograd's F(2, 3) draws two rows of output from input rows d and filter rows g with four products in place of six:
//     a = (d₁ + d₂)(g₀ + g₁ + g₂)    upper = (a + b) / 2 + (d₀ − d₂) g₀
//     b = (d₂ − d₁)(g₀ − g₁ + g₂)    lower = (a − b) / 2 + (d₃ − d₁) g₂
// That gives the same integers as long as every factor fits 16 bits and a + b fits 32. Where every
// g₀ + g₁ + g₂ is even, the weights are halved in place of the sums, and no sum is too large.
struct PackedLayer {
    int outputs, size, inputs, low;
    std::vector<int32_t> starts;  // the bias and the rounding
    std::vector<uint32_t> weights, winograd_weights;
    bool is_halved = true;
    int winograd_below = 0;  // it is exact for inputs of smaller magnitudes

    PackedLayer(const Convolution& layer, bool last)
        : outputs(layer.outputs), size(layer.size), inputs(layer.inputs), low(last ? -kFilterLimit : 0) {
        for (int o = 0; o < outputs; ++o) starts.push_back(layer.biases[o] * 4096 + 2048);
        weights = packed(layer.weights, size);
        if (size == 3) prepare_winograd(layer.weights);
    }

    void prepare_winograd(const int16_t* filters) {
        const int row = 3 * inputs;
        for (int o = 0; o < outputs; ++o)
            for (const int16_t *g = filters + 3 * o * row, *end = g + row; g != end; ++g)
                is_halved &= (g[0] + g[row] + g[2 * row]) % 2 == 0;
        std::vector<int16_t> mixed(4 * outputs * row);
        int64_t heaviest = 1;
        for (int o = 0; o < outputs; ++o) {
            const int16_t* g = filters + 3 * o * row;
            int total = 0;
            for (int i = 0; i < row; ++i) {
                const int g0 = g[i], g1 = g[row + i], g2 = g[2 * row + i], reach = std::abs(g0 + g2) + std::abs(g1);
                if (reach >> is_halved > 32767) return;
                const int terms[4] = {(g0 + g1 + g2) >> is_halved, (g0 - g1 + g2) >> is_halved, g0, g2};
                for (int r = 0; r < 4; ++r) mixed[(4 * o + r) * row + i] = int16_t(terms[r]);
                total += reach;
            }
            heaviest = std::max<int64_t>(heaviest, total);
        }
        winograd_weights = packed(mixed.data(), 4);
        winograd_below = is_halved ? 1 << 14 : int(std::min<int64_t>((1 << 30) / heaviest, 1 << 14));
    }

    // From (outputs, rows, size, inputs).
    std::vector<uint32_t> packed(const int16_t* from, int rows) const {
        std::vector<uint32_t> words(outputs * rows * size * inputs / 2);
        for (int o = 0; o < outputs; ++o)
            for (int r = 0; r < rows; ++r)
                for (int x = 0; x < size; ++x) {
                    uint32_t* to = &words[((o / 4 * rows + r) * (inputs / 2) * size + x) * 4 + o % 4];
                    for (int i = 0; i < inputs; i += 2, from += 2, to += 4 * size) std::memcpy(to, from, 4);
                }
        return words;
    }
};

}  // namespace csc

#define CSC_VECTOR_CODE "vector/restoration.h"
#include "targets.h"

namespace csc {

PackedFilter::PackedFilter(const std::vector<Convolution>& convolutions) {
    std::vector<PackedLayer> packed;
    for (const Convolution& layer : convolutions) packed.emplace_back(layer, &layer == &convolutions.back());
    layers = std::make_shared<const std::vector<PackedLayer>>(std::move(packed));
}

void restore(const Band& band, const PackedFilter& filter) {
    const std::vector<PackedLayer>& layers = *filter.layers;
    const size_t planes = std::min<size_t>(layers[0].inputs / 4, band.planes), area = band.rows * band.width;
    CSC_DISPATCH(restore_planes)(band, layers, planes);
    for (size_t p = planes; p < band.planes - band.guides; ++p)
        std::copy_n(band.signals + (p * band.height + band.top) * band.width, area, band.out + p * area);
}

}  // namespace csc
