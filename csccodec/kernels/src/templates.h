// From a pack's template to a picture's prediction. docs/format-templates.md defines the arithmetic.
//
// Samples are uint8_t or uint16_t, as (rows, width, channels) with 1 or 3 channels.
#pragma once

#include <cstddef>
#include <cstdint>

#include "stream.h"

namespace csc::templates {

constexpr int32_t kMaxShift = 1 << 25, kMaxSlope = 1 << 13, kMaxKnot = 1 << 20;
constexpr int kMaxSegmentBits = 4, kMinCellBits = 2, kMaxCellBits = 6, kFullWeight = 4, kWeights = 8;

struct Shape {
    int height, width, channels;
};

// Where the picture's pixels lie in the template, in the order of the file.
struct Warp {
    int32_t shift_x, shift_y;  // in 32nds of a pixel
    int32_t xx, xy, yx, yy;    // in 65536ths
};

// For each channel 2^segment_bits + 1 knots, in quarters of the picture's samples.
struct Curves {
    int segment_bits;
    const int32_t* knots;
};

// Rows `top` to `bottom` of the template, warped and passed through the curves. `out` is the whole picture.
template <typename Stored, typename Sample>
void place_rows(const Stored* samples, Shape stored, const Warp& warp, const Curves& curves, Shape picture, int top,
                int bottom, Sample* out);

// Scales the detail of a whole placed template by a weight for each cell, and replaces the cells of weight 0.
template <typename Sample>
void apply_weights(const uint8_t* weights, int cell_bits, Shape picture, Sample* samples);

// A stream of weights is valid if it leaves the decoder three bytes past its end.
void write_weights(StreamWriter& stream, const uint8_t* weights, size_t rows, size_t columns);
void read_weights(RangeDecoder& range, uint8_t* weights, size_t rows, size_t columns);

}  // namespace csc::templates
