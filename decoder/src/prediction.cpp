#include "prediction.h"

#include "lossless_payload.h"
#include "lossy_payload.h"

namespace csc::still {
namespace {

constexpr char kDamaged[] = "its use of a template is not valid";
constexpr int32_t kMostBend = 1 << 19;

enum Flags { kHasShift = 1, kHasSlopes = 2, kHasCurves = 4, kHasWeights = 8 };

int32_t read_signed(Reader& reader, int32_t most) {
    const uint64_t number = reader.varint();
    check(number <= 2 * uint64_t(most), kDamaged);
    return number % 2 ? -int32_t(number / 2) - 1 : int32_t(number / 2);
}

int read_bits(Reader& reader, uint64_t least, uint64_t most) {
    const uint64_t bits = reader.varint();
    check(bits >= least && bits <= most, kDamaged);
    return int(bits);
}

templates::Shape for_kernels(Shape shape) { return {int(shape.height), int(shape.width), shape.channels}; }

}  // namespace

Prediction::Prediction(Bytes data, const Pack& pack, Shape shape, int depth)
    : pack_(pack), shape_(shape), depth_(depth) {
    Reader reader(data);
    const uint64_t flags = reader.varint();
    if (flags >= 2 * kHasWeights) refuse_as_later("a newer way to use a template");
    const uint64_t index = reader.varint();
    check(index < pack.template_count(), kDamaged);
    index_ = size_t(index);
    auto shift = [&] { return flags & kHasShift ? read_signed(reader, templates::kMaxShift) : 0; };
    auto slope = [&] { return flags & kHasSlopes ? read_signed(reader, templates::kMaxSlope) : 0; };
    warp_ = {shift(), shift(), slope(), slope(), slope(), slope()};
    if (flags & kHasCurves) segment_bits_ = read_bits(reader, 0, templates::kMaxSegmentBits);
    for (int channel = 0; channel < shape.channels; ++channel)
        for (int32_t knot = 0, bend = 0; knot <= 1 << segment_bits_; ++knot) {
            if (flags & kHasCurves) bend += read_signed(reader, 2 * kMostBend);
            check(std::abs(bend) <= kMostBend, kDamaged);
            knots_.push_back((knot << (2 + depth - segment_bits_)) + bend);
        }
    if (flags & kHasWeights)
        cell_bits_ = read_bits(reader, templates::kMinCellBits, templates::kMaxCellBits), weights_ = reader.rest();
    reader.finish();
}

const Template& Prediction::stored() const {
    const Template& found = pack_.stored_template(index_);
    check(found.shape.channels == shape_.channels, kDamaged);
    return found;
}

void Prediction::list_sections(std::vector<size_t>& sections) const {
    sections.push_back(pack_.template_section(index_));
    if (pack_.lacks(sections.back()) || stored().is_lossless) return;
    LossyPayload(stored().payload, pack_, {}, stored().shape, stored().depth).list_sections(1, sections);
}

Estimate Prediction::estimate(Estimate afterwards) const {
    constexpr uint64_t kBytesACell = 16, kBytesAColumn = 256;
    const Template& found = stored();
    const Estimate decoding = found.is_lossless
                                  ? LosslessPayload(found.payload, found.shape, found.depth).estimate(1)
                                  : LossyPayload(found.payload, pack_, {}, found.shape, found.depth).estimate(1);
    const uint64_t cells = cell_bits_ ? shape_.reduced(1 << cell_bits_).area() : 0;
    const Estimate placing{kBytesACell * cells, kBytesAColumn * shape_.width};
    const uint64_t kept = bytes_of(found.shape, found.depth) + bytes_of(shape_, depth_);
    return decoding.then(placing.then(afterwards).holding(kept)).holding(section_bytes());
}

Image Prediction::decode_template(const Job& job) const {
    const Template& found = stored();
    return found.is_lossless ? LosslessPayload(found.payload, found.shape, found.depth).decode(job)
                             : LossyPayload(found.payload, pack_, {}, found.shape, found.depth).decode(job);
}

Image Prediction::decode(const Job& job) const {
    const Shape cells = shape_.reduced(1 << cell_bits_);
    std::vector<uint8_t> weights(cell_bits_ ? size_t(cells.area()) : 0);
    if (cell_bits_) {
        RangeDecoder range(weights_.data, weights_.size);
        templates::read_weights(range, weights.data(), cells.height, cells.width);
        check(range.overhang() == 3, kDamaged);
    }
    const auto source = pack_.decoded_templates->get(index_, [&] { return decode_template(job.at_scale(1)); });
    const Bands bands(shape_.height, shape_.width, 64);
    Image predicted(shape_, depth_);
    predicted.visit([&](auto* out) {
        job.for_each(bands.count(), [&](size_t band) {
            const int top = int(bands.top(band)), bottom = top + int(bands.rows(band));
            source->visit([&](const auto* samples) {
                templates::place_rows(samples, for_kernels(source->shape), warp_, {segment_bits_, knots_.data()},
                                      for_kernels(shape_), top, bottom, out);
            });
        });
        if (cell_bits_) templates::apply_weights(weights.data(), cell_bits_, for_kernels(shape_), out);
    });
    return predicted;
}

}  // namespace csc::still
