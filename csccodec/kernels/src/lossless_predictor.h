// Predicts each sample, and the size of its error, from the pixels already coded.
#pragma once

#include <cstdlib>

#include "lossless_mixer.h"

namespace csc::lossless {

using Pixel = uint64_t;  // channel c is in bits 16c to 16c + 15

constexpr int sample(Pixel pixel, int channel) { return int(pixel >> 16 * channel & 0xffff); }

struct Strip {
    Pixel* pixels;  // in raster order, with a zero at index -1
    int count, width, channels, peak;
};

enum Neighbour { W, N, NW, NE, WW, NN, NWW, NEE, NNW, NNE, kNeighbours };

// The coded pixels around one position. Rows wrap, and W stands in for what lies before the strip.
struct Neighbourhood {
    int position, back[kNeighbours] = {};
    Pixel pixels[kNeighbours];

    void move_to(const Strip& strip, int to) {
        position = to;
        if (const int w = strip.width; position <= 2 * w + 2) {
            const int steps[] = {1, w, w + 1, w - 1, 2, 2 * w, w + 2, w - 2, 2 * w + 1, 2 * w - 1};
            for (int n = 0; n < kNeighbours; ++n) back[n] = steps[n] < 1 || steps[n] > position ? 1 : steps[n];
        }
        for (int n = 0; n < kNeighbours; ++n) pixels[n] = strip.pixels[position - back[n]];
    }
};

struct Forecast {
    int sixteenths;  // the expected sample, times 16
    int spread;      // the expected error, times about 256, and at least 16
};

// A normalised least-mean-squares filter for each channel.
class Predictor {
public:
    explicit Predictor(const Strip& strip)
        : peak_(strip.peak), errors_(size_t(1) << bit_length(std::min(2 * strip.width + 2, strip.count))) {}

    // Call for the channels in order, each followed by `learn`.
    Forecast predict(const Neighbourhood& around, int channel) {
        int* own = differences_[channel + 1];
        base_ = sample(around.pixels[W], channel) + sample(around.pixels[N], channel);
        for (int n = 0; n < kNeighbours; ++n) own[n] = 2 * sample(around.pixels[n], channel) - base_;

        // Less the previous channel, the inputs are nearly uncorrelated, so the filter learns fast.
        const auto& current = errors(around.position);
        const int* previous = differences_[channel];
        for (int n = 0; n < kNeighbours; ++n) inputs_[n] = own[n] - previous[n];
        for (int n = 0; n < 4; ++n) inputs_[kNeighbours + n] = previous[n] >> 1;
        inputs_[kNeighbours + 4] = channel ? current[channel - 1] >> 3 : 0;
        inputs_[kNeighbours + 5] = channel > 1 ? current[channel - 2] >> 3 : 0;

        int64_t sum = 0;
        for (int i = 0; i < kInputs; ++i) sum += int64_t(weights_[channel][i]) * inputs_[i];
        const int64_t expected = 8 * (base_ + (channel ? previous_rise_ : 0)) + (sum >> 13);
        sixteenths_ = int(std::clamp<int64_t>(expected, 0, 16 * peak_));

        constexpr int kShares[kNeighbours] = {3, 3, 2, 2, 1, 1, 1, 1, 1, 1};
        int spread = 0;
        for (int n = 0; n < kNeighbours; ++n)
            spread += kShares[n] * std::abs(errors(around.position - around.back[n])[channel]);
        if (channel) spread += 3 * std::abs(current[channel - 1]) / 2;
        return {sixteenths_, spread + 16};
    }

    void learn(const Neighbourhood& around, int channel, int value) {
        const int error = 16 * value - sixteenths_;
        errors(around.position)[channel] = error;
        previous_rise_ = 2 * value - base_;
        int64_t energy = 256;
        for (int input : inputs_) energy += int64_t(input) * input;
        const int64_t gain = int64_t(error) * (3 << 27) / energy;
        for (int i = 0; i < kInputs; ++i) {
            const int64_t weight = weights_[channel][i] + ((gain * inputs_[i] + (1 << 19)) >> 20);
            weights_[channel][i] = int32_t(std::clamp<int64_t>(weight, -kMaxWeight, kMaxWeight));
        }
    }

    // For a pixel that was coded without a prediction.
    void skip(const Neighbourhood& around) { errors(around.position) = {}; }

private:
    static constexpr int kInputs = kNeighbours + 6, kMaxWeight = 1 << 19;

    std::array<int, 4>& errors(int position) { return errors_[size_t(position) & (errors_.size() - 1)]; }

    int peak_, base_ = 0, previous_rise_ = 0, sixteenths_ = 0;
    int differences_[5][kNeighbours] = {};  // a row of zeros, then one for each channel
    int inputs_[kInputs] = {};
    int32_t weights_[4][kInputs] = {};
    std::vector<std::array<int, 4>> errors_;  // a ring over the last two rows
};

}  // namespace csc::lossless
