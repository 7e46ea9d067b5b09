// Logits, in 256ths, to the range coder's probabilities and to code lengths.
#pragma once

#include <algorithm>
#include <cmath>

#include "range_coder.h"

namespace csc {

class Logistic {
public:
    Logistic() {
        uint64_t odds = uint64_t(1) << 32;
        for (int i = 0; i <= kReach; ++i) {
            probabilities_[kReach + i] = uint16_t((uint64_t(1) << 48) / ((uint64_t(1) << 32) + odds));
            probabilities_[kReach - i] = uint16_t(65536 - probabilities_[kReach + i]);
            odds = odds * 4228380000u >> 32;  // exp(−1/64)
        }
        for (int i = 0; i <= 2 * kReach; ++i) bits_[i] = 16 - std::log2(float(probabilities_[i]));
    }

    CSC_INLINE uint32_t probability(int logit) const { return probabilities_[index(logit)]; }
    CSC_INLINE float bits(int logit, bool bit) const { return bits_[index(bit ? logit : -logit)]; }

    // For a logit that is already a place in the table, from 0 to 2·kReach.
    CSC_INLINE uint32_t at(int place) const { return probabilities_[place]; }

    static constexpr int kReach = 704;

private:
    static CSC_INLINE int index(int logit) { return std::min(std::max(((logit + 2) >> 2) + kReach, 0), 2 * kReach); }

    uint16_t probabilities_[2 * kReach + 1];
    float bits_[2 * kReach + 1];
};

inline const Logistic logistic;

}  // namespace csc
