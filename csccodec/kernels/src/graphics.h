// One strip of graphic regions to bytes and back. docs/format-graphics.md defines the model.
#pragma once

#include <cstddef>
#include <cstdint>

namespace csc::graphics {

constexpr size_t kMaxStripPixels = 1 << 22;
constexpr int kCostBlock = 8;

// Samples are (rows, width, channels), with 1 or 3 channels. `holes` is (rows, width): 1 where no graphic lies.
struct StripFormat {
    int rows, width, channels;
};

// How the encoder trades error for bits. Contrast is the range of a channel in the 5 × 5 pixels around one.
struct Tolerance {
    float axes[3][3];      // take an error in R, G and B to a vector whose squared length is its cost in bits
    float masking;         // the cost falls with this power of the contrast in green, blue − green and red − green,
    float light;           // and rises with this power of a pixel's brightness over that around it,
    float repeats;         // and with this power of the number of pixels that will copy the choice
    float feedback;        // the share of its neighbours' errors that a pixel tries to cancel
    float least_bound;     // no sample's error passes this
    float contrast_bound;  // plus this share of the contrast,
    float most_bound;      // nor this
};

// Replaces the samples with those that a decoder will find, and adds each block's bits and error to `costs`.
// Returns the stream's size, which is more than `capacity` if it did not fit or needs too many colours.
size_t encode_strip(const StripFormat& format, const Tolerance& tolerance, uint8_t* samples, const uint8_t* holes,
                    float* costs, uint8_t* out, size_t capacity);

// Returns whether the stream is valid. The samples in holes become 0.
bool decode_strip(const StripFormat& format, const uint8_t* stream, size_t size, uint8_t* samples, uint8_t* holes);

}  // namespace csc::graphics
