// What the context kernels are told about one strip of one level. docs/format-lossy.md defines the model.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace csc {

constexpr int kTrunkUnits = 64, kHeadUnits = 12, kLaneFeatures = 3;
constexpr int kSlots = 8;  // neighbouring positions whose coefficients enter the trunk
constexpr int kSummaries = 22, kFirstPlaneSummaries = 18, kActivities = 8;
constexpr int kStepOffsets = 16, kRunClasses = 6, kMostAtoms = 64;

// Atoms lie side by side in whole vectors of 16.
constexpr int lanes_for(int atoms) { return atoms <= 16 ? 16 : atoms <= 32 ? 32 : 64; }

// A network's tables, in the order in which they follow each other in memory.
struct Network {
    const int16_t *neighbours, *summaries, *trunk_bias, *occupancy, *head, *head_bias, *lane_features, *earlier;
    const int16_t *zero, *value, *activity, *occupancy_bias;
    size_t size = 0;

    Network(const int16_t* weights, int atoms) {
        const int lanes = lanes_for(atoms), row = kTrunkUnits + lanes;
        auto take = [&](int count) { return weights ? weights + (size += count) - count : (size += count, weights); };
        neighbours = take(kSlots * atoms * 2 * row);
        summaries = take(kSummaries * row);
        trunk_bias = take(kTrunkUnits);
        occupancy = take(kTrunkUnits);
        head = take(kTrunkUnits * kHeadUnits * lanes);
        head_bias = take(kHeadUnits * lanes);
        lane_features = take(kLaneFeatures * kHeadUnits * lanes);
        earlier = take(atoms * 2 * (kHeadUnits + 1) * lanes);
        zero = take((kHeadUnits + 1) * lanes);
        value = take(atoms * (kHeadUnits + 1) * 16);
        activity = take(kActivities);
        occupancy_bias = take(1);
    }
};

// Samples in 64ths of a level, whose edges repeat.
struct GuideImage {
    const int16_t* samples;
    int height, width;
    size_t pitch;

    const int16_t* line(int y) const { return samples + std::clamp(y, 0, height - 1) * pitch; }
};

// For a residual: two images that the decoder already has, at the resolution of the level's signal.
struct Guides {
    GuideImage images[2];
    const int16_t* sizes[2];  // (rows + 2, columns + 2): how much each position's block varies
    int stride;
    int density;  // 1 to 7: about 4 to the power (density − 7) of the positions are occupied
};

// One of model 2's guides. Its sizes are null if it is flat.
struct Guide {
    GuideImage image, means;  // at the resolution of the level's signal, and of its blocks
    const int16_t* sizes;     // as in Guides
};

struct Guidance {
    Guide guides[3][2];    // for each plane
    const int16_t* atoms;  // (atoms, size, size)
    int stride, size;
    int density;  // as in Guides
};

struct Strip {
    int planes, rows, columns, atoms;  // of the whole level
    int top, bottom;
    int16_t* codes;          // (planes, rows, columns, atoms)
    const int32_t* coarse;   // (planes, rows, columns)
    const uint8_t* offsets;  // (rows, columns): which of a plane's steps applies
    const int32_t* steps;    // (planes, kStepOffsets)
    const int16_t* networks[2];
    const Guides* guides;                // model 1's, only with one plane
    const Guidance* guidance = nullptr;  // model 2's, exactly if its networks are guided

    size_t index(int plane, int row, int column) const { return (size_t(plane) * rows + row) * columns + column; }
};

// The distortion side of coordinate descent. `field` is the residual as this level sees it. `down` and `across`
// are the bands of the separable metric that carries this level's samples to the visible pixels.
struct Residual {
    int stride, size, band;
    float* field;  // (planes, height + 2·band, width + 2·band)
    size_t height, width;
    const float* atoms;          // (atoms, size, size)
    const float *down, *across;  // (height or width, 2·band + 1)
    const float* grams;          // (row kinds, column kinds, atoms, atoms)
    const int32_t *row_kinds, *column_kinds;
    size_t column_kind_count;
    float rate_weight;
};

}  // namespace csc
