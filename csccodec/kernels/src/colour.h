// From the coded planes to a picture's samples.
#pragma once

#include <cstddef>
#include <cstdint>

namespace csc {

constexpr int kAxisOne = 127;

// The matrix of `mix_planes`, in 2⁻¹², from `count` entries of a payload's axes. Returns each channel's offset.
int64_t mixing_matrix(const int8_t* axes, size_t count, int black, int white, int32_t* matrix);

// sample = Σ matrix[channel, plane]·signal + offsets[channel], in 2⁻²² of a sample, clipped to its range.
// `signals` is (planes, count) and `out` (count, planes), for 1 or 3 planes of uint8_t or uint16_t.
// The matrix's entries are below 2²³. With `onto`, `out` holds a prediction, which is added before clipping.
template <typename Sample>
void mix_planes(const int32_t* signals, size_t planes, size_t count, const int32_t* matrix, const int64_t* offsets,
                Sample* out, bool onto = false);

}  // namespace csc
