// Finding the earlier place whose surroundings are most like a pixel's, so that a letter is spelled out only once.
#pragma once

#include <cstring>
#include <vector>

#include "graphics_palette.h"

namespace csc::graphics {

constexpr int kMargin = 8, kRowsAbove = 4;  // of holes, after each row and above the first

template <typename T>
T load(const void* from) {
    T value;
    std::memcpy(&value, from, sizeof value);
    return value;
}

constexpr uint64_t scramble(uint64_t value) {
    value *= 0x9e3779b97f4a7c15;
    return value ^ value >> 32;
}

struct Match {
    int distance = 1;
    int age = 0;  // how many pixels it has been right for
};

// How unlike the 32 pixels before two places are. Near ones count most.
inline int mismatch(const Index* here, int distance, int stride) {
    typedef int16_t Row __attribute__((vector_size(16)));
    const auto differ = [&](int back) { return load<Row>(here - back) != load<Row>(here - back - distance); };
    const Row sum = (differ(8) & Row{1, 1, 1, 1, 1, 2, 3, 8}) + (differ(stride + 3) & Row{1, 2, 4, 8, 4, 2, 1, 1}) +
                    (differ(2 * stride + 3) & Row{1, 1, 2, 3, 2, 1, 1, 1}) + (differ(3 * stride + 3) & 1);
    const auto halves = load<std::array<uint64_t, 2>>(&sum);
    return int((halves[0] + halves[1]) * 0x0001000100010001 >> 48);
}

// The hashes of the 6 and of the 16 pixels before a place.
struct Shapes {
    uint64_t small, large;

    Shapes() = default;
    Shapes(const Index* here, int stride) {
        const Index *up = here - stride, *far = up - stride;
        small = scramble(scramble(four(here[-2], here[-1], far[0], 1)) + four(up[-1], up[0], up[1], 0));
        large = scramble(small + four(far[-2], far[-1], far[1], far[2]));
        large = scramble(large + four(here[-3], up[-2], up[2], up[3]));
        large = scramble(large + four(far[-stride], far[2 - stride], 0, 0));
    }

    static uint64_t four(uint64_t a, uint64_t b, uint64_t c, uint64_t d) { return a | b << 16 | c << 32 | d << 48; }
};

}  // namespace csc::graphics
