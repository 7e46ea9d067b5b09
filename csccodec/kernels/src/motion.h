// Motion compensation, the coding of a motion field, and the encoder's search for one.
#pragma once

#include "motion_field.h"
#include "stream.h"

namespace csc {

constexpr int kTaps = 8, kSampleLimit = 16383, kWidestRamp = 32, kWidestWindow = (kCell << kRootRank) + kWidestRamp;
constexpr int kCanvasMargin = 16;

struct Image {
    const int16_t* samples;
    int height, width;
};

// How a block's weight rises across its edge, along one axis of a plane.
struct Ramp {
    const int16_t* weights;
    int width, halvings, length;

    int at(int distance) const {
        return distance < -width / 2 ? 0 : distance >= width / 2 ? 64 : weights[distance + width / 2];
    }
};

struct Overlap {
    Ramp down, across;
    const int16_t* taps;  // (8 phases, kTaps)
};

struct MotionSearch {
    int16_t* error;  // the frame less its prediction
    ptrdiff_t pitch;
    const Vector* seeds;  // two for each cell
    const Motion* flats;  // one for each cell
    MotionPrices prices;
    float rate_weight;  // squared levels for a bit
    int16_t knee;       // in 16ths of a level
    int least_rank, first_stride, turns;
    float settled_error, split_error;  // a block that costs less for each pixel is not searched, or not split
};

void write_field(const Field& field, StreamWriter& stream);
void read_field(const Field& field, RangeDecoder& range);

// Adds one plane's prediction from its two references and, unless null, their disagreement.
void predict_plane(const Overlap& overlap, const Image* references, const Field& field, int plane, int16_t* prediction,
                   int16_t* disagreement, ptrdiff_t pitch);

// out = prediction + residual, in range. `kept` takes the residual in the samples' unit. Both may be null.
void add_residual(const int16_t* prediction, size_t pitch, const int32_t* residual, int rows, int columns, int16_t* out,
                  int16_t* kept);

// What each symbol costs at the start of a frame or, if `learn`, after coding this field.
MotionPrices motion_prices(const Field& field, bool learn);

// One pass of coordinate descent, which changes the field and the search's error.
void search_motion(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search);

// Improves each 16 × 16 block's whole-pixel vector, first trying all within `radius` of the best nearby.
void match_blocks(const Image& image, const Image& reference, Vector* vectors, int rows, int columns, int radius);

}  // namespace csc
