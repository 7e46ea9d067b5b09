// Predicts each sample, and the size of its error, from the pixels already coded.
#pragma once

#include <cstdlib>
#include <optional>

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

// One channel of a neighbourhood as a filter's inputs. Take the channels in order, and end each with `settle`.
struct FilterInputs {
    static constexpr int kInputs = kNeighbours + 6;
    int values[kInputs] = {};

    void gather(const Neighbourhood& around, int channel) {
        int* own = differences_[channel + 1];
        base_ = sample(around.pixels[W], channel) + sample(around.pixels[N], channel);
        for (int n = 0; n < kNeighbours; ++n) own[n] = 2 * sample(around.pixels[n], channel) - base_;

        // Less the previous channel, the inputs are nearly uncorrelated, so the filter learns fast.
        const int* previous = differences_[channel];
        for (int n = 0; n < kNeighbours; ++n) values[n] = own[n] - previous[n];
        for (int n = 0; n < 4; ++n) values[kNeighbours + n] = previous[n] >> 1;
    }

    // In sixteenths.
    int64_t filtered(const int32_t* weights, int channel) const {
        int64_t sum = 0;
        for (int i = 0; i < kInputs; ++i) sum += int64_t(weights[i]) * values[i];
        return 8 * (base_ + (channel ? previous_rise_ : 0)) + (sum >> 13);
    }

    void settle(int value) { previous_rise_ = 2 * value - base_; }

private:
    int base_ = 0, previous_rise_ = 0;
    int differences_[5][kNeighbours] = {};  // a row of zeros, then one for each channel
};

// A second picture that is much like the strip. Where the filter errs on it, it will err on the strip too.
class Guide {
public:
    Guide(const Strip& strip, size_t ring) : strip_(strip), moments_(ring) {}

    // What to add to the filter's result. The same share of the guide's inputs is taken off the strip's.
    int correction(int position, int channel, const int32_t* weights, int64_t unguided, FilterInputs& own) {
        if (channel == 0) around_.move_to(strip_, position);
        inputs_.gather(around_, channel);
        const int value = sample(strip_.pixels[position], channel);
        error_ = 16 * value - clipped(inputs_.filtered(weights, channel));
        inputs_.settle(value);
        unguided_ = clipped(unguided);

        const Moments west = at(position - around_.back[W], channel), ahead = at(position - around_.back[NE], channel);
        past_ = {7 * (west.product + ahead.product) >> 4, 7 * (west.energy + ahead.energy) >> 4};
        // Both are below 2⁵⁰, so the doubles' quotient has the same whole part, and comes far sooner.
        const int share = int(std::clamp(double(64 * (past_.product + 64)) / double(past_.energy + 128), 0.0, 80.0));
        for (int i = 0; i < FilterInputs::kInputs; ++i) own.values[i] -= (share * inputs_.values[i] + 32) >> 6;
        return (share * error_ + 32) >> 6;
    }

    void learn(int channel, int value) {
        at(around_.position, channel) = {past_.product + int64_t(16 * value - unguided_) * error_,
                                         past_.energy + int64_t(error_) * error_};
    }

    int clipped(int64_t sixteenths) const { return int(std::clamp<int64_t>(sixteenths, 0, 16 * strip_.peak)); }

private:
    struct Moments {
        int64_t product, energy;  // fading sums: of the two pictures' errors multiplied, and of the guide's squared
    };

    Moments& at(int position, int channel) { return moments_[size_t(position) & (moments_.size() - 1)][channel]; }

    Strip strip_;
    Neighbourhood around_;
    FilterInputs inputs_;
    int error_ = 0, unguided_ = 0;
    Moments past_ = {};
    std::vector<std::array<Moments, 4>> moments_;
};

// A normalised least-mean-squares filter for each channel.
class Predictor {
public:
    explicit Predictor(const Strip& strip, const Strip* guide = nullptr)
        : peak_(strip.peak), errors_(size_t(1) << bit_length(std::min(2 * strip.width + 2, strip.count))) {
        if (guide) guide_.emplace(*guide, errors_.size());
    }

    // Call for the channels in order, each followed by `learn`.
    Forecast predict(const Neighbourhood& around, int channel) {
        const auto& current = errors(around.position);
        inputs_.gather(around, channel);
        inputs_.values[kNeighbours + 4] = channel ? current[channel - 1] >> 3 : 0;
        inputs_.values[kNeighbours + 5] = channel > 1 ? current[channel - 2] >> 3 : 0;
        int64_t expected = inputs_.filtered(weights_[channel], channel);
        if (guide_)
            expected = guide_->clipped(expected) +
                       guide_->correction(around.position, channel, weights_[channel], expected, inputs_);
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
        inputs_.settle(value);
        if (guide_) guide_->learn(channel, value);
        int64_t energy = 256;
        for (int input : inputs_.values) energy += int64_t(input) * input;
        const int64_t gain = int64_t(error) * (3 << 27) / energy;
        for (int i = 0; i < kInputs; ++i) {
            const int64_t weight = weights_[channel][i] + ((gain * inputs_.values[i] + (1 << 19)) >> 20);
            weights_[channel][i] = int32_t(std::clamp<int64_t>(weight, -kMaxWeight, kMaxWeight));
        }
    }

    // For a pixel that was coded without a prediction.
    void skip(const Neighbourhood& around) { errors(around.position) = {}; }

private:
    static constexpr int kInputs = FilterInputs::kInputs, kMaxWeight = 1 << 19;

    std::array<int, 4>& errors(int position) { return errors_[size_t(position) & (errors_.size() - 1)]; }

    int peak_, sixteenths_ = 0;
    FilterInputs inputs_;
    std::optional<Guide> guide_;
    int32_t weights_[4][kInputs] = {};
    std::vector<std::array<int, 4>> errors_;  // a ring over the last two rows
};

}  // namespace csc::lossless
