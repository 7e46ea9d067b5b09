// The lossless models' mixer, made quick: counters of four bytes, small tables, and no branches on their content.
#pragma once

#include "lossless_mixer.h"
#include "range_coder.h"

namespace csc::graphics {

class Mixer {
public:
    static constexpr int kInputs = 4;
    using Contexts = std::array<uint64_t, kInputs>;

    Mixer(int table_bits, int weight_sets) : cells_(size_t(1) << table_bits, kFresh), weights_(weight_sets) {
        for (auto& set : weights_)
            for (auto& input : set) input.fill(20000);
    }

    void prefetch(uint64_t context) const { __builtin_prefetch(&cells_[context & (cells_.size() - 1)]); }

    // The probability of a one.
    int peek(int weight_set, const Contexts& contexts) const { return read(weight_set, contexts).probability; }

    template <typename Coder>
    CSC_INLINE bool code(Coder& coder, bool bit, int weight_set, const Contexts& contexts) {
        const Reading reading = read(weight_set, contexts);
        bit = coder.code(bit, uint32_t(reading.probability));
        const int error = (bit << 16) - reading.probability, goal = bit * 65535;
        const size_t mask = cells_.size() - 1;
        uint32_t* cells = cells_.data();
        auto& weights = weights_[weight_set];
#pragma GCC unroll 4
        for (int i = 0; i < kInputs; ++i) {
            const uint32_t cell = reading.cells[i];
            const Age& age = kAges[cell >> 16 & 63];
            int32_t& weight = weights[i][age.trust];
            weight = std::clamp(weight + ((error * reading.logits[i] + (1 << 14)) >> 15), -kMaxWeight, kMaxWeight);
            cells[contexts[i] & mask] = cell + uint32_t(age.increase + ((goal - int(cell & 65535)) * age.rate >> 15));
        }
        return bit;
    }

private:
    // A cell is its owner's 10 bits, a count of 6 bits and a probability of 16.
    static constexpr uint32_t kFresh = 32768;
    static constexpr int kMaxWeight = 1 << 20;

    struct Age {
        int32_t increase;
        int16_t rate, trust;
    };
    static constexpr auto kAges = [] {
        std::array<Age, 64> ages{};
        for (int count = 0; count < 64; ++count)
            ages[count] = {(count < 63) << 16, int16_t(65536 / (2 * count + 3)), int16_t(lossless::bit_length(count))};
        return ages;
    }();
    static constexpr auto kLogits =
        lossless::tabulate<512>([](int i) { return lossless::log256(2 * i + 1) - lossless::log256(1023 - 2 * i); });
    static constexpr auto kProbabilities = lossless::tabulate<512>([](int i) {
        return i < 256 ? 65536 - lossless::kProbabilities[4088 - 16 * i] : lossless::kProbabilities[16 * i - 4088];
    });

    struct Reading {
        uint32_t cells[kInputs];
        int logits[kInputs], probability;
    };

    CSC_INLINE Reading read(int weight_set, const Contexts& contexts) const {
        Reading reading;
        int64_t sum = 0;
#pragma GCC unroll 4
        for (int i = 0; i < kInputs; ++i) {
            const uint32_t found = cells_[contexts[i] & (cells_.size() - 1)], owner = uint32_t(contexts[i] >> 54);
            const uint32_t is_ours = -uint32_t(found >> 22 == owner);
            const uint32_t cell = reading.cells[i] = (found & is_ours) | ((owner << 22 | kFresh) & ~is_ours);
            reading.logits[i] = kLogits[cell >> 7 & 511];
            sum += int64_t(weights_[weight_set][i][kAges[cell >> 16 & 63].trust]) * reading.logits[i];
        }
        reading.probability = kProbabilities[std::clamp<int64_t>((sum >> 20) + 256, 0, 511)];
        return reading;
    }

    std::vector<uint32_t> cells_;
    std::vector<std::array<std::array<int32_t, 8>, kInputs>> weights_;
};

}  // namespace csc::graphics
