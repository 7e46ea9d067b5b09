#include "graphic_regions.h"

#include "graphics.h"

namespace csc::still {

static constexpr char kDamaged[] = "its graphic regions are not valid";

GraphicRegions::GraphicRegions(Bytes data, Shape shape, bool has_lossy_chunk) {
    Reader reader(data);
    const uint64_t top = reader.varint(), left = reader.varint(), height = reader.varint(), width = reader.varint();
    check(has_lossy_chunk ? height && width : !(top | left | height | width), kDamaged);
    check(top + height <= shape.height && left + width <= shape.width, kDamaged);
    window_ = {size_t(top), size_t(left), {size_t(height), size_t(width), shape.channels}};
    strips_.emplace(reader, shape, kDamaged);
}

Estimate GraphicRegions::estimate(int scale) const {
    constexpr uint64_t kTableBytesAPixel = 900, kMostTableBytes = 24 << 20, kFixedBytes = 4 << 20;
    const uint64_t tables = std::min(strips_->most_pixels() * kTableBytesAPixel, kMostTableBytes);
    return strips_->estimate(8, scale,
                             kFixedBytes + tables + 8 * uint64_t(strips_->rows + 8) * (strips_->shape.width + 8));
}

Image GraphicRegions::decode(const Samples& under, const Job& job) const {
    return strips_->decode(8, job, [&](Bytes stream, size_t top, const Samples& out) {
        const auto [rows, width, channels] = out.shape;
        std::vector<uint8_t> holes(rows * width);
        const graphics::StripFormat format{int(rows), int(width), channels};
        check(graphics::decode_strip(format, stream.data, stream.size, out.row<uint8_t>(0), holes.data()), kDamaged);
        for (size_t y = 0; y < rows; ++y) {
            const uint8_t *line = &holes[y * width], *end = line + width;
            for (const uint8_t* hole = line; (hole = std::find(hole, end, 1)) != end;) {
                const size_t x = hole - line;
                hole = std::find(hole, end, 0);
                const size_t stop = hole - line;
                check(top + y >= window_.top && top + y < window_.top + window_.shape.height && x >= window_.left &&
                          stop <= window_.left + window_.shape.width,
                      kDamaged);
                std::copy_n(under.row<uint8_t>(top + y - window_.top) + (x - window_.left) * channels,
                            (stop - x) * channels, out.row<uint8_t>(y) + x * channels);
            }
        }
    });
}

}  // namespace csc::still
