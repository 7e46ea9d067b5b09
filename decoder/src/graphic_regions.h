// The graphics chunk: text and flat colour, through whose holes the lossy payload shows. docs/format-graphics.md
// defines it.
#pragma once

#include "samples.h"

namespace csc::still {

// The part of a picture that its lossy payload covers.
struct Window {
    size_t top, left;
    Shape shape;
};

class GraphicRegions {
public:
    GraphicRegions(Bytes data, Shape shape, bool has_lossy_chunk);

    Window window() const { return window_; }

    Estimate estimate(int scale) const;
    Image decode(const Samples& under, const Job& job) const;

private:
    Window window_;
    std::optional<Strips> strips_;
};

}  // namespace csc::still
