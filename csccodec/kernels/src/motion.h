// Motion compensation, the coding of a motion field, and the encoder's search for one.
#pragma once

#include "motion_field.h"
#include "stream.h"

namespace csc {

constexpr int kTaps = 8, kSampleLimit = 16383, kWidestWindow = 112;
constexpr int kRamps = 5, kRampLength = 256;
constexpr int kCanvasMargin = 16;

struct Image {
    const int16_t* samples;
    int height, width;
};

// Where two rows or columns of cells meet, and how a block's weight rises across it.
struct Line {
    int32_t position, ramp;

    int reach() const { return ramp ? 1 << ramp : 0; }
};

// One axis of a plane. It has a line before each cell and one at its end.
struct Axis {
    const Line* lines;
    int cells, length, halvings;

    int eighths(int quarters) const { return 2 * quarters >> halvings; }
};

struct Overlap {
    Axis down, across;
    const int16_t* ramps;  // (kRamps, kRampLength), each with its line in the middle
    const int16_t* taps;   // (8 phases, kTaps)
};

constexpr int kStepRank = 2;

struct MotionSearch {
    int16_t* error;  // the frame less its prediction
    ptrdiff_t pitch;
    const Vector* seeds;  // two for each cell
    const Motion* flats;  // one for each cell
    const float* steps;   // in levels, for each block of rank kStepRank
    float bit, knee;      // the error that a bit is worth, in squared steps, and where errors turn linear, in steps
    const float *settled, *splittable;  // by rank: the bits that a block must cost to be searched, or split
    int first_stride, turns;
};

void write_field(const Field& field, StreamWriter& stream);
void read_field(const Field& field, RangeDecoder& range);

// Adds one plane's prediction from its two references and, unless null, their disagreement.
void predict_plane(const Overlap& overlap, const Image* references, const Field& field, int plane, int16_t* prediction,
                   int16_t* disagreement, ptrdiff_t pitch);

// out = prediction + residual, in range. `kept` takes the residual in the samples' unit. Both may be null.
void add_residual(const int16_t* prediction, size_t pitch, const int32_t* residual, int rows, int columns, int16_t* out,
                  int16_t* kept);

// From 64ths of a level.
void round_to_bytes(const int16_t* samples, size_t count, uint8_t* out);

// One pass of coordinate descent, which changes the field and the search's error.
void search_motion(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search,
                   bool learn_prices);

// Improves each 16 × 16 block's vector, first trying whole pixels within `radius` of the best nearby.
void match_blocks(const Image& image, const Image& reference, Vector* vectors, int rows, int columns, int radius);

// The mean square of each cell. Those at the edges repeat their last row and column.
void cell_energies(const int16_t* samples, ptrdiff_t pitch, int rows, int columns, float* energies);

// out = image + share·change, in range, with a share for each cell.
void blend(const Image& image, const int16_t* change, ptrdiff_t pitch, const float* shares, const int* halvings,
           int16_t* out);

// The transpose of predicting from one side: adds `errors`, less the middle of their range, where blocks came from.
void carry_back(const Overlap& overlap, const Image& errors, const Field& field, int side, int16_t* sums,
                ptrdiff_t pitch);

// The same for one number a cell.
void carry_back_cells(const Field& field, int side, const float* values, float* sums);

}  // namespace csc
