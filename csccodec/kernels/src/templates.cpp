#include "templates.h"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <limits>

#include "lossless_mixer.h"

namespace csc::templates {

// A windowed sinc in 128ths, for each 32nd of a pixel.
constexpr auto kTaps = [] {
    std::array<std::array<int32_t, 6>, 32> taps{{{0, 0, 128, 0, 0, 0},
                                                 {1, -4, 128, 4, -1, 0},
                                                 {1, -6, 127, 8, -2, 0},
                                                 {2, -9, 126, 12, -4, 1},
                                                 {3, -12, 124, 16, -4, 1},
                                                 {4, -14, 122, 20, -6, 2},
                                                 {4, -15, 119, 25, -7, 2},
                                                 {4, -17, 117, 30, -8, 2},
                                                 {5, -18, 113, 35, -10, 3},
                                                 {5, -19, 110, 40, -11, 3},
                                                 {5, -20, 106, 46, -12, 3},
                                                 {5, -20, 102, 51, -13, 3},
                                                 {5, -20, 98, 56, -15, 4},
                                                 {5, -20, 93, 62, -16, 4},
                                                 {5, -20, 88, 68, -17, 4},
                                                 {5, -19, 83, 72, -18, 5},
                                                 {5, -19, 78, 78, -19, 5}}};
    for (int phase = 17; phase < 32; ++phase)
        for (int k = 0; k < 6; ++k) taps[phase][k] = taps[32 - phase][5 - k];
    return taps;
}();

}  // namespace csc::templates

#define CSC_VECTOR_CODE "vector/templates.h"
#include "targets.h"

namespace csc::templates {
namespace {

// A mean sample for each cell and channel.
struct Cells {
    int rows, columns, channels;
    std::vector<int32_t> means;
    std::vector<uint8_t> known;

    Cells(int rows, int columns, int channels)
        : rows(rows),
          columns(columns),
          channels(channels),
          means(size_t(rows) * columns * channels),
          known(size_t(rows) * columns) {}

    size_t index(int row, int column) const {
        return size_t(std::clamp(row, 0, rows - 1)) * columns + std::clamp(column, 0, columns - 1);
    }
    int32_t* at(int row, int column) { return &means[index(row, column) * channels]; }
};

// Gives the unknown cells values that continue the known ones smoothly.
void fill(Cells& cells, int32_t grey) {
    if (std::find(cells.known.begin(), cells.known.end(), 0) == cells.known.end()) return;
    if (cells.known.size() == 1) return cells.means.assign(cells.channels, grey);
    Cells coarse((cells.rows + 1) / 2, (cells.columns + 1) / 2, cells.channels);
    for (int r = 0; r < cells.rows; ++r)
        for (int c = 0; c < cells.columns; ++c)
            if (cells.known[cells.index(r, c)]) {
                ++coarse.known[coarse.index(r / 2, c / 2)];
                for (int k = 0; k < cells.channels; ++k) coarse.at(r / 2, c / 2)[k] += cells.at(r, c)[k];
            }
    for (size_t i = 0; i < coarse.means.size(); ++i)
        if (const int count = coarse.known[i / cells.channels]) coarse.means[i] = (coarse.means[i] + count / 2) / count;
    fill(coarse, grey);
    for (int r = 0; r < cells.rows; ++r)
        for (int c = 0; c < cells.columns; ++c) {
            if (cells.known[cells.index(r, c)]) continue;
            const int y = r / 2, x = c / 2, far_y = y + 2 * (r % 2) - 1, far_x = x + 2 * (c % 2) - 1;
            for (int k = 0; k < cells.channels; ++k)
                cells.at(r, c)[k] = (9 * coarse.at(y, x)[k] + 3 * (coarse.at(far_y, x)[k] + coarse.at(y, far_x)[k]) +
                                     coarse.at(far_y, far_x)[k] + 8) >>
                                    4;
        }
}

template <typename Sample>
Cells cell_means(const Sample* samples, Shape picture, int bits) {
    const int side = 1 << bits, channels = picture.channels;
    Cells cells((picture.height + side - 1) >> bits, (picture.width + side - 1) >> bits, channels);
    std::vector<int32_t> sums(size_t(picture.width) * channels);
    for (int r = 0; r < cells.rows; ++r) {
        const int height = std::min(side, picture.height - r * side);
        std::fill(sums.begin(), sums.end(), 0);
        for (int y = 0; y < height; ++y, samples += sums.size())
            for (size_t i = 0; i < sums.size(); ++i) sums[i] += samples[i];
        for (int c = 0; c < cells.columns; ++c) {
            const int width = std::min(side, picture.width - c * side), count = height * width;
            for (int k = 0; k < channels; ++k) {
                int32_t sum = count / 2;
                for (int x = c * side; x < c * side + width; ++x) sum += sums[x * channels + k];
                cells.at(r, c)[k] = sum / count;
            }
        }
    }
    return cells;
}

// An encoder's weights are rewritten with the values that they already have.
template <typename Range>
void code_weights(Range& range, uint8_t* weights, size_t rows, size_t columns) {
    lossless::Counter is_left[32], is_above[32], digits[kWeights];
    for (size_t r = 0; r < rows; ++r)
        for (size_t c = 0; c < columns; ++c, ++weights) {
            const uint8_t* up = r ? weights - columns : nullptr;
            const int left = c ? weights[-1] : r ? *up : kFullWeight, above = r ? *up : left;
            const int corner = r && c ? up[-1] : above, ahead = r && c + 1 < columns ? up[1] : above;
            const int context = (left == above) + 2 * (left == corner) + 4 * (above == ahead) +
                                8 * (left == kFullWeight) + 16 * (above == kFullWeight);
            if (is_left[context].code(range, *weights == left)) {
                *weights = uint8_t(left);
            } else if (above != left && is_above[context].code(range, *weights == above)) {
                *weights = uint8_t(above);
            } else {
                int node = 1;
                for (int bit = 2; bit >= 0; --bit) node = 2 * node + digits[node].code(range, *weights >> bit & 1);
                *weights = uint8_t(node - kWeights);
            }
        }
}

}  // namespace

template <typename Stored, typename Sample>
void place_rows(const Stored* samples, Shape stored, const Warp& warp, const Curves& curves, Shape picture, int top,
                int bottom, Sample* out) {
    CSC_DISPATCH(place_rows<Stored, Sample>)(samples, stored, warp, curves, picture, top, bottom, out);
}

template <typename Sample>
void apply_weights(const uint8_t* weights, int bits, Shape picture, Sample* samples) {
    constexpr int kPeak = std::numeric_limits<Sample>::max();
    const int side = 1 << bits, channels = picture.channels;
    Cells cells = cell_means(samples, picture, bits);
    std::copy_n(weights, cells.known.size(), cells.known.begin());
    fill(cells, (kPeak + 1) / 2);
    // Each turn takes the pixels between the centres of four cells.
    for (int r = -1; r < cells.rows; ++r)
        for (int c = -1; c < cells.columns; ++c) {
            const size_t corners[] = {cells.index(r, c), cells.index(r, c + 1), cells.index(r + 1, c),
                                      cells.index(r + 1, c + 1)};
            if (std::all_of(corners, corners + 4, [&](size_t cell) { return weights[cell] == kFullWeight; })) continue;
            const int top = r * side + side / 2, left = c * side + side / 2;
            for (int y = std::max(top, 0); y < std::min(top + side, picture.height); ++y)
                for (int x = std::max(left, 0); x < std::min(left + side, picture.width); ++x) {
                    const int below = 2 * (y - top) + 1, above = 2 * side - below;
                    const int east = 2 * (x - left) + 1, west = 2 * side - east;
                    const int shares[] = {above * west, above * east, below * west, below * east};
                    int64_t weight = 0;
                    for (int n = 0; n < 4; ++n) weight += shares[n] * weights[corners[n]];
                    Sample* pixel = samples + (size_t(y) * picture.width + x) * channels;
                    for (int k = 0; k < channels; ++k) {
                        int32_t smooth = 2 * side * side;
                        for (int n = 0; n < 4; ++n) smooth += shares[n] * cells.means[corners[n] * channels + k];
                        smooth >>= 2 * bits + 2;
                        const int64_t detail = (weight * (pixel[k] - smooth) + 8 * side * side) >> (2 * bits + 4);
                        pixel[k] = Sample(std::clamp<int64_t>(smooth + detail, 0, kPeak));
                    }
                }
        }
}

void write_weights(StreamWriter& stream, const uint8_t* weights, size_t rows, size_t columns) {
    std::vector<uint8_t> values(weights, weights + rows * columns);
    code_weights(stream.range(5 * values.size()), values.data(), rows, columns);
}

void read_weights(RangeDecoder& range, uint8_t* weights, size_t rows, size_t columns) {
    code_weights(range, weights, rows, columns);
}

template void place_rows(const uint8_t*, Shape, const Warp&, const Curves&, Shape, int, int, uint8_t*);
template void place_rows(const uint8_t*, Shape, const Warp&, const Curves&, Shape, int, int, uint16_t*);
template void place_rows(const uint16_t*, Shape, const Warp&, const Curves&, Shape, int, int, uint8_t*);
template void place_rows(const uint16_t*, Shape, const Warp&, const Curves&, Shape, int, int, uint16_t*);
template void apply_weights(const uint8_t*, int, Shape, uint8_t*);
template void apply_weights(const uint8_t*, int, Shape, uint16_t*);

}  // namespace csc::templates
