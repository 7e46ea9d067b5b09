#include "mapping.h"

#include "curve.h"

namespace csc::still {

static constexpr char kDamaged[] = "its sample mapping is not valid";
static constexpr uint64_t kRunBytes = 10, kMostRuns = 1 << 30;

Mapping::Mapping(Bytes data, Shape shape, int depth) : shape_(shape), depth_(depth) {
    Reader reader(data);
    Channel channel{};
    for (int index = 0; index < shape.channels; ++index) {
        if (const Bytes curve = reader.sized(); curve.size) read_curve(curve, channel);
        channel.outliers = reader.sized();
        const uint64_t size = channel.outliers.size ? expanded_size(channel.outliers) : 0;
        check(!channel.knots.empty() && size % kRunBytes == 0 && size / kRunBytes <= std::min(shape.area(), kMostRuns),
              kDamaged);
        channel.runs = size_t(size / kRunBytes);
        channels_.push_back(channel);
    }
    reader.finish();
}

void Mapping::read_curve(Bytes field, Channel& channel) const {
    auto sample = [this](uint64_t value) {
        check(value >> depth_ == 0, kDamaged);
        return uint16_t(value);
    };
    Reader reader(field);
    channel.low = sample(reader.varint());
    channel.high = sample(channel.low + reader.varint());
    channel.knots.clear();
    for (uint16_t knot = 0; reader.remaining() && channel.knots.size() < kMostKnots;)
        channel.knots.push_back(knot = sample(knot + reader.varint()));
    if (channel.knots.empty()) channel.knots = {channel.low, channel.high};
    check(!reader.remaining() && channel.knots.size() >= 2, kDamaged);
}

Estimate Mapping::estimate(int scale) const {
    uint64_t runs = 0;
    for (const Channel& channel : channels_) runs = std::max<uint64_t>(runs, channel.runs);
    const Shape reduced = shape_.reduced(scale);
    const uint64_t samples = bytes_of(reduced, kMappedDepth) + (depth_ == kMappedDepth ? 0 : bytes_of(reduced, depth_));
    return {samples + runs * kRunBytes + 2 * (kCodedPeak + 1) + 32 * reduced.width};
}

Image Mapping::apply(Image coded, int scale) const {
    const uint16_t* values = coded.row<uint16_t>(0);
    Image result = depth_ == kMappedDepth ? std::move(coded) : Image(coded.shape, depth_);
    std::vector<uint16_t> table(kCodedPeak + 1);
    const size_t count = size_t(result.shape.area()) * channels_.size();
    for (size_t index = 0; index < channels_.size(); ++index) {
        const Channel& channel = channels_[index];
        curve_table(channel.knots.data(), channel.knots.size(), channel.low, channel.high, table.data());
        result.visit([&](auto* samples) {
            for (size_t i = index; i < count; i += channels_.size()) samples[i] = table[values[i]];
            if (channel.outliers.size) place_outliers(channel, scale, samples + index);
        });
    }
    return result;
}

// A preview's sample becomes the mean of its box, in which each pixel that is no outlier counts as that sample.
template <typename Sample>
void Mapping::place_outliers(const Channel& channel, int scale, Sample* first) const {
    struct Box {
        uint32_t sum, outliers;
    };
    const size_t width = shape_.width, columns = shape_.reduced(scale).width;
    std::vector<Box> boxes(scale > 1 ? columns : 0);
    std::vector<size_t> touched;
    size_t box_row = 0;
    auto finish_boxes = [&] {
        const size_t rows = std::min<size_t>(scale, shape_.height - box_row * scale);
        for (size_t column : touched) {
            const size_t area = rows * std::min<size_t>(scale, width - column * scale);
            Sample& sample = first[(box_row * columns + column) * shape_.channels];
            sample = Sample((boxes[column].sum + (area - boxes[column].outliers) * sample + area / 2) / area);
            boxes[column] = {};
        }
        touched.clear();
    };
    const std::vector<uint8_t> data = expand(channel.outliers);
    uint64_t position = 0;
    for (size_t run = 0; run < channel.runs; ++run) {
        auto field = [&](int place, int bytes) {
            return little_endian(&data[place * channel.runs + run], bytes, channel.runs);
        };
        position += field(0, 4);
        const uint64_t stop = position + field(4, 4), value = field(8, 2);
        check(position < stop && stop <= shape_.area() && value >> depth_ == 0, kDamaged);
        for (; scale == 1 && position < stop; ++position) first[position * shape_.channels] = Sample(value);
        for (; position < stop; ++position) {
            const size_t row = size_t(position / width / scale), column = size_t(position % width / scale);
            if (row != box_row) finish_boxes(), box_row = row;
            if (!boxes[column].outliers++) touched.push_back(column);
            boxes[column].sum += uint32_t(value);
        }
    }
    finish_boxes();
}

}  // namespace csc::still
