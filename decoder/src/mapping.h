// The mapping chunk, which turns a lossy payload's 16-bit values into samples. docs/format-mapping.md defines it.
#pragma once

#include "samples.h"

namespace csc::still {

constexpr int kMappedDepth = 16;

class Mapping {
public:
    Mapping(Bytes data, Shape shape, int depth);

    // What `apply` takes, with its argument.
    Estimate estimate(int scale) const;

    // `coded` is the picture reduced by `scale`.
    Image apply(Image coded, int scale) const;

private:
    struct Channel {
        std::vector<uint16_t> knots;
        uint16_t low, high;
        Bytes outliers;  // compressed
        size_t runs;
    };

    void read_curve(Bytes field, Channel& channel) const;
    template <typename Sample>
    void place_outliers(const Channel& channel, int scale, Sample* first) const;

    Shape shape_;
    int depth_;
    std::vector<Channel> channels_;
};

}  // namespace csc::still
