// The restoration filter, a small integer network that corrects the drawn planes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

namespace csc {

struct Convolution {
    const int16_t *weights, *biases;  // (outputs, size, size, inputs) and (outputs,)
    int outputs, size, inputs;        // the size is 1 or 3, and the others are multiples of 4
};

// `rows` rows from `top` of (planes, height, width) signals, which repeat their edges beyond.
struct Band {
    const int32_t* signals;
    size_t planes, height, width, top, rows;
    const int32_t* steps;
    const uint8_t* strengths;
    int32_t* out;
    size_t guides = 0;  // so many of the last planes are only read, and `out` lacks them
};

struct PackedLayer;

// A filter's layers, laid out for the kernel. That takes as long as filtering a small picture.
struct PackedFilter {
    PackedFilter(const std::vector<Convolution>& convolutions);

    std::shared_ptr<const std::vector<PackedLayer>> layers;
};

void restore(const Band& band, const PackedFilter& filter);

}  // namespace csc
