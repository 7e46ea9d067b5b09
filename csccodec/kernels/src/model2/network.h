// A context network of model 2, laid out for the kernels. docs/format-lossy-2.md defines it.
#pragma once

#include <cstdint>
#include <vector>

#include "strip.h"

namespace csc::model2 {

constexpr int kSignedSlots = 6, kGradients = 32, kMagnitudeKinds = 4, kScalars = 16;
constexpr int kGuides = 2, kGuideScalars = 8, kGuideActivities = 4;  // what a guided network sees besides
constexpr int kSignedZero = 64;  // a signed input's byte is this much above its value

// An atom's outputs, which its gates follow.
constexpr int kZeroLogit = 0, kZeroGain = 1, kSignGain = 2, kBinGain = 3, kBinLogits = 4, kLearnedBins = 12;
constexpr int kGates = kBinLogits + kLearnedBins, kCommonBins = 4;

struct Shape {
    int atoms, energies, trunk, depth, head, predictors;
    bool is_guided = false;

    int lanes() const { return lanes_for(atoms); }
    int signed_inputs() const { return kSignedSlots * lanes() + kGradients + is_guided * kGuides * lanes(); }
    int guide_inputs() const { return is_guided * (kGuides * lanes() + kGuideScalars); }
    int trunk_inputs() const { return energies + kMagnitudeKinds * lanes() + kScalars + guide_inputs(); }
    int lane_inputs() const { return kMagnitudeKinds + is_guided * 2 * kGuides; }
    int head_inputs() const { return predictors + lane_inputs() + trunk; }
    int activities() const { return kActivities + is_guided * kGuideActivities; }
    bool is_valid() const;
    size_t weight_count() const;
    size_t bias_count() const;
};

// WebAssembly multiplies nothing narrower than 16 bits. There a layer has two groups for each four inputs: the even
// two, and then the odd two, as int16.
#if defined(__wasm__)
constexpr bool kSplitsGroups = true;
#else
constexpr bool kSplitsGroups = false;
#endif
constexpr int kMostInputs = 1024;  // no layer of a valid shape has more

// One layer. Inputs come in groups of four bytes, and outputs in blocks of four.
struct Dense {
    int blocks = 0, groups = 0;
    std::vector<uint32_t> weights;  // (blocks, groups, 4)
    std::vector<int32_t> biases;
    // Each block's groups in stretches, over which sums of pairs of products cannot leave 16 bits.
    std::vector<int> stretches, first_stretch;  // their lengths, and where each block's begin

    Dense() = default;
    // Takes the first `inputs` columns of rows that lie `pitch` apart. Each input's byte is `zero` above its value.
    Dense(const int8_t* rows, const int16_t* biases, int outputs, int inputs, int pitch, int zero);

private:
    void find_stretches(int block);
    void split_groups();
};

struct Network {
    struct Atom {
        Dense predictors, head, outputs, rare_bins, gates;  // the last three are one layer in a pack
    };

    Shape shape;
    Dense energies, occupancy;
    std::vector<Dense> trunk;
    std::vector<Atom> atoms;
    int activity[kActivities + kGuideActivities];

    // `shape` is valid, and gives the lengths of both arrays.
    Network(const Shape& shape, const int8_t* weights, const int16_t* biases);
};

}  // namespace csc::model2
