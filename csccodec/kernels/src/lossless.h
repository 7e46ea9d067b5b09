// One strip of samples to bytes and back, exactly. docs/format-lossless.md defines the two models.
#pragma once

#include <cstddef>
#include <cstdint>

namespace csc::lossless {

constexpr size_t kMaxStripPixels = 1 << 22;

// Samples are (rows, width, channels), with 1 to 4 channels. The graphic model's peak is 255 or 65535.
struct StripFormat {
    int rows, width, channels, peak;
    bool graphic;
    const uint16_t* guide = nullptr;  // for the guided photo model: the prediction, laid out as the samples are
};

// Returns the stream's size, which is more than `capacity` if it did not fit.
size_t encode_strip(const StripFormat& format, const uint16_t* samples, uint8_t* out, size_t capacity);

// Returns whether the stream ended exactly where the samples did.
bool decode_strip(const StripFormat& format, const uint8_t* stream, size_t size, uint16_t* samples);

}  // namespace csc::lossless
