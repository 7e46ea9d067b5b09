// The graphics chunk: text and flat colour, through whose holes the lossy payload shows. docs/format-graphics.md
// defines it.
#pragma once

#include "samples.h"

namespace csc::still {

class GraphicRegions {
public:
    GraphicRegions(Bytes data, Shape shape, bool has_lossy_chunk);

    // Of what lies under the holes.
    Shape window() const { return window_; }

    Estimate estimate(int scale) const;
    Image decode(const Samples& under, const Job& job) const;

private:
    size_t top_, left_;
    Shape window_;
    std::optional<Strips> strips_;
};

}  // namespace csc::still
