// Adaptive probabilities for the lossless coder: counters, and a mixer of counters found by hashing.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace csc::lossless {

constexpr int bit_length(uint64_t value) { return value ? 64 - __builtin_clzll(value) : 0; }

// 256·log2(value), on straight lines between the powers of two.
constexpr int log256(uint64_t value) {
    const int whole = bit_length(value) - 1;
    return 256 * whole + int((value << 8 >> whole) - 256);
}

template <typename... Values>
constexpr uint64_t hash(Values... values) {
    uint64_t state = 0;
    ((state = (state + uint64_t(values) + 1) * 0x9e3779b97f4a7c15, state ^= state >> 32), ...);
    return state;
}

template <size_t Size, typename Formula>
constexpr std::array<int32_t, Size> tabulate(Formula formula) {
    std::array<int32_t, Size> table{};
    for (size_t i = 0; i < Size; ++i) table[i] = formula(int(i));
    return table;
}

constexpr int kMaxCount = 255, kMaxLogit = 4095;
inline constexpr auto kRates = tabulate<kMaxCount + 1>([](int count) { return 131072 / (2 * count + 3); });
inline constexpr auto kLogits = tabulate<4096>([](int i) { return log256(2 * i + 1) - log256(8191 - 2 * i); });
inline constexpr auto kProbabilities = tabulate<kMaxLogit + 1>([](int logit) {
    const int64_t odds = int64_t(256 + logit % 256) << logit / 256;
    return int(65536 * odds / (odds + 256));
});

struct Counter {
    int32_t state = 1 << 23;  // the probability of a one, in 24 bits
    uint16_t count = 0, owner = 0;

    void learn(bool bit) {
        state += int32_t(int64_t((bit ? (1 << 24) - 1 : 0) - state) * kRates[count] >> 16);
        count += count < kMaxCount;
    }

    template <typename Coder>
    bool code(Coder& coder, bool bit) {
        bit = coder.code(bit, uint32_t(std::max(state >> 8, 1)));
        learn(bit);
        return bit;
    }
};

// Adds up the logits of one counter for each context. A weight depends on how much its counter has seen.
class Mixer {
public:
    static constexpr int kInputs = 6;
    using Contexts = std::array<uint64_t, kInputs>;

    Mixer(int table_bits, int weight_sets) : counters_(size_t(1) << table_bits), weights_(weight_sets) {
        for (auto& set : weights_)
            for (auto& input : set) input.fill(20000);
    }

    template <typename Coder>
    bool code(Coder& coder, bool bit, int weight_set, const Contexts& contexts) {
        Counter* counters[kInputs];
        int32_t *weights[kInputs], logits[kInputs];
        int64_t sum = 0;
        for (int i = 0; i < kInputs; ++i) {
            Counter& counter = counters_[contexts[i] & (counters_.size() - 1)];
            const auto owner = uint16_t(contexts[i] >> 48);
            if (counter.owner != owner) counter = Counter{1 << 23, 0, owner};
            counters[i] = &counter;
            weights[i] = &weights_[weight_set][i][bit_length(counter.count)];
            logits[i] = kLogits[counter.state >> 12];
            sum += int64_t(*weights[i]) * logits[i];
        }
        const int logit = int(std::clamp<int64_t>(sum >> 16, -kMaxLogit, kMaxLogit));
        const int probability = logit < 0 ? 65536 - kProbabilities[-logit] : kProbabilities[logit];
        bit = coder.code(bit, uint32_t(probability));
        const int error = (bit ? 65536 : 0) - probability;
        for (int i = 0; i < kInputs; ++i) {
            const int change = (error * logits[i] + (1 << 14)) >> 15;
            *weights[i] = std::clamp(*weights[i] + change, -kMaxWeight, kMaxWeight);
            counters[i]->learn(bit);
        }
        return bit;
    }

private:
    static constexpr int kMaxWeight = 1 << 20;
    std::vector<Counter> counters_;
    std::vector<std::array<std::array<int32_t, 9>, kInputs>> weights_;
};

}  // namespace csc::lossless
