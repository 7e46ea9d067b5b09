// A sample mapping's curve. docs/format-mapping.md defines it.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace csc {

constexpr uint32_t kCodedPeak = 65535, kMostKnots = 257;

// The sample for each coded value from 0 to kCodedPeak. There are at least two knots, and they never fall.
inline void curve_table(const uint16_t* knots, size_t count, uint16_t low, uint16_t high, uint16_t* table) {
    for (uint32_t coded = 0; coded <= kCodedPeak; ++coded) {
        const uint32_t place = coded * uint32_t(count - 1), i = place / kCodedPeak, fraction = place % kCodedPeak;
        const uint32_t rise = fraction ? knots[i + 1] - knots[i] : 0;
        table[coded] = std::clamp(uint16_t(knots[i] + (rise * fraction + kCodedPeak / 2) / kCodedPeak), low, high);
    }
}

}  // namespace csc
