// A lossless payload to its samples, and the palette chunk. docs/format-lossless.md defines both.
#pragma once

#include "samples.h"

namespace csc::still {

class LosslessPayload {
public:
    LosslessPayload(Bytes data, Shape shape, int depth);

    Estimate estimate(int scale) const;

    // A `prediction` has the whole picture's grey or RGB channels.
    Image decode(const Job& job, const Samples* prediction = nullptr) const;

private:
    Strips strips_;
    int depth_;
};

// An indexed picture's pixels are `colours[indices]`.
struct Palette {
    Image colours;  // one row
    Image indices;  // one channel
};

class PaletteChunk {
public:
    PaletteChunk(Bytes data, Shape shape, int depth);

    Estimate estimate() const;
    Palette decode(const Samples& pixels, const Job& job) const;

private:
    int index_depth() const { return count_ <= 256 ? 8 : 16; }

    Shape shape_;
    Bytes entries_;
    size_t count_;
    std::optional<LosslessPayload> ranks_;
};

}  // namespace csc::still
