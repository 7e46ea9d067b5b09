// The lossless model for screenshots, diagrams and palette pictures, whose colours and shapes recur exactly.
// A pixel is a copy of one of a few candidates, or else is spelled out bit by bit.
#pragma once

#include "lossless_predictor.h"

namespace csc::lossless {

class GraphicModel {
public:
    explicit GraphicModel(const Strip& strip)
        : strip_(strip),
          depth_(bit_length(strip.peak)),
          predictor_(strip),
          mixer_(std::min(bit_length(strip.count) + 7, 21), kCandidates + 4),
          last_seen_(size_t(1) << std::min(bit_length(strip.count) + 1, 20)) {}

    // A decoder ignores `pixel`.
    template <typename Coder>
    Pixel code(Coder& coder, const Neighbourhood& around, Pixel pixel) {
        const Pixel* near = around.pixels;
        const Pixel* here = strip_.pixels + around.position;
        const Pixel followed = here[-distance_];
        predictor_.skip(around);

        // Most of a screenshot is flat, and one counter is far quicker than the mixer.
        const bool flat = equal_mask(near, 4, followed) == 0b1111;
        if (flat && stays_flat_[bit_length(streak_)].code(coder, pixel == followed)) {
            ++streak_;
            return followed;
        }

        const uint64_t shape = hash(near[W], near[N], near[NW], near[NE], near[WW], near[NN]);
        int& seen = last_seen_[shape & (last_seen_.size() - 1)];
        const int recalled_distance = seen ? around.position - seen : 1;
        seen = around.position;
        const Candidates candidates = {followed, here[-recalled_distance], near[W], near[N], gradient(near)};
        const int slot = code_slot(coder, near, shape, candidates, flat ? 1 : 0, pixel);
        history_ = (history_ << 3 | slot) & 0x1ff;
        pixel = slot < kCandidates ? candidates[slot] : code_literal(coder, around, pixel);

        if (pixel == followed) {
            ++streak_;
        } else {
            streak_ = 0;
            if (pixel == candidates[1]) distance_ = recalled_distance;
        }
        return pixel;
    }

private:
    static constexpr int kCandidates = 5;
    using Candidates = std::array<Pixel, kCandidates>;

    static int slope(const Pixel* near, int channel) {
        return sample(near[W], channel) + sample(near[N], channel) - sample(near[NW], channel);
    }

    Pixel gradient(const Pixel* near) const {
        Pixel pixel = 0;
        for (int c = 0; c < strip_.channels; ++c) pixel |= Pixel(slope(near, c) & strip_.peak) << 16 * c;
        return pixel;
    }

    template <typename Pixels>
    static int equal_mask(const Pixels& pixels, int count, Pixel pixel) {
        int mask = 0;
        for (int i = 0; i < count; ++i) mask |= (pixels[i] == pixel) << i;
        return mask;
    }

    // Offers each distinct candidate in turn, and returns the slot that is taken, or else kCandidates.
    template <typename Coder>
    int code_slot(Coder& coder, const Pixel* near, uint64_t shape, const Candidates& candidates, int first,
                  Pixel pixel) {
        for (int slot = first; slot < kCandidates; ++slot) {
            const Pixel offer = candidates[slot];
            const int votes = equal_mask(candidates, kCandidates, offer);
            if (votes & ((1 << slot) - 1)) continue;
            const Mixer::Contexts contexts = {
                hash(0, votes, bit_length(streak_), history_ & 7),
                hash(1, votes, equal_mask(near, kNeighbours, offer)),
                hash(2, votes, history_),
                hash(3, slot, offer, near[W]),
                hash(4, slot, offer, near[W], near[N]),
                hash(5, slot, offer, shape),
            };
            if (mixer_.code(coder, pixel == offer, slot, contexts)) return slot;
        }
        return kCandidates;
    }

    // A signed logarithm with two steps to the octave.
    static int coarse(int value) { return value < 0 ? -1 - log256(-value) / 128 : log256(value + 1) / 128; }

    template <typename Coder>
    Pixel code_literal(Coder& coder, const Neighbourhood& around, Pixel pixel) {
        const Pixel* near = around.pixels;
        Pixel coded = 0;
        int miss = 0;  // of the gradient, in the previous channel
        for (int channel = 0; channel < strip_.channels; ++channel) {
            const Forecast forecast = predictor_.predict(around, channel);
            const int scale = log256(forecast.spread) / 128;
            const uint64_t colours[] = {
                hash(6, channel, coded),
                hash(7, channel, coded, near[W]),
                hash(8, channel, coded, near[N]),
                hash(9, channel, coded, near[W], near[N]),
            };
            int value = 0;
            for (int bit = depth_ - 1; bit >= 0; --bit) {
                const int middle = value | 1 << bit, node = (middle | 1 << depth_) >> (bit + 1);
                const Mixer::Contexts contexts = {
                    colours[0] + node,
                    colours[1] + node,
                    colours[2] + node,
                    colours[3] + node,
                    hash(10, channel, bit, scale, coarse((forecast.sixteenths + 8 - 16 * middle) >> 2)),
                    hash(11, channel, bit, coarse(slope(near, channel) + miss - middle)),
                };
                const bool set = sample(pixel, channel) >> bit & 1;
                if (mixer_.code(coder, set, kCandidates + channel, contexts)) value = middle;
            }
            predictor_.learn(around, channel, value);
            miss = value - slope(near, channel);
            coded |= Pixel(value) << 16 * channel;
        }
        return coded;
    }

    Strip strip_;
    int depth_;
    Predictor predictor_;
    Mixer mixer_;
    std::vector<int> last_seen_;     // the latest position of each shape of neighbours
    int distance_ = 1, streak_ = 0;  // how far back the followed pixel is, and how long it has been right
    int history_ = 0;                // the last three results of code_slot
    Counter stays_flat_[32];
};

}  // namespace csc::lossless
