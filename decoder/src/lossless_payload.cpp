#include "lossless_payload.h"

#include <cstring>

#include "lossless.h"

namespace csc::still {
namespace {

constexpr char kDamaged[] = "its lossless data is not valid";
constexpr char kPaletteDamaged[] = "its palette does not match its pixels";
constexpr size_t kMostStripColours = 256, kMostPaletteEntries = 1 << 16;

enum Method { kStored, kPhoto, kPhotoWithTable, kGraphic, kPalette, kFlat, kGuided };

// Green goes first, because it predicts red and blue best. The order is its own inverse.
int coded_channel(int channel, int channels) { return channels >= 3 && channel < 2 ? 1 - channel : channel; }

using Values = std::vector<uint16_t>;

Values read_stored(Reader& reader, size_t count, int depth) {
    const uint8_t* bytes = reader.take(count * (depth / 8)).data;
    Values values(count);
    for (size_t i = 0; i < count; ++i) values[i] = uint16_t(depth == 8 ? bytes[i] : little_endian(bytes + 2 * i, 2));
    return values;
}

Values read_table_of_values(Bytes compressed, int depth) {
    check(expanded_size(compressed) == (1u << depth) / 8, kDamaged);
    const std::vector<uint8_t> bitmap = expand(compressed);
    Values values;
    for (uint32_t value = 0; value < 1u << depth; ++value)
        if (bitmap[value / 8] >> value % 8 & 1) values.push_back(uint16_t(value));
    check(!values.empty(), kDamaged);
    return values;
}

// The rest of a strip, by one of the methods that give every sample.
Values read_samples(uint64_t method, Reader& reader, Shape shape, int depth, const uint16_t* guide = nullptr) {
    const size_t count = size_t(shape.area()) * shape.channels;
    if (method == kStored) return read_stored(reader, count, depth);
    check(method <= kGraphic || guide, kDamaged);
    const Values table = method == kPhotoWithTable ? read_table_of_values(reader.sized(), depth) : Values();
    const int peak = (table.empty() ? 1 << depth : int(table.size())) - 1;
    const lossless::StripFormat format{
        int(shape.height), int(shape.width), shape.channels, peak, method == kGraphic, guide};
    const Bytes stream = reader.rest();
    Values samples(count);
    check(lossless::decode_strip(format, stream.data, stream.size, samples.data()), kDamaged);
    if (!table.empty())
        for (uint16_t& sample : samples) sample = table[sample];
    return samples;
}

// Pixel i takes the stored pixel number `source(i)`.
template <typename Source>
void place(const Values& stored, Source source, const Samples& out) {
    const size_t count = size_t(out.shape.area()), channels = out.shape.channels;
    out.visit([&](auto* samples) {
        for (size_t channel = 0; channel < channels; ++channel) {
            const uint16_t* from = stored.data() + coded_channel(int(channel), int(channels));
            for (size_t i = 0; i < count; ++i) samples[i * channels + channel] = from[source(i) * channels];
        }
    });
}

// Rows of a prediction as the photo model takes them. Alpha is predicted as 0.
Values guide_of(const Samples& predicted, int channels) {
    const size_t count = size_t(predicted.shape.area());
    Values guide(count * channels);
    predicted.visit([&](const auto* samples) {
        for (size_t i = 0; i < count; ++i)
            for (int channel = 0; channel < predicted.shape.channels; ++channel)
                guide[i * channels + coded_channel(channel, channels)] = *samples++;
    });
    return guide;
}

void decode_strip(Bytes body, size_t top, const Samples* prediction, const Samples& out) {
    Reader reader(body);
    const uint64_t method = reader.varint();
    if (method == kFlat) {
        place(read_stored(reader, out.shape.channels, out.depth), [](size_t) { return 0; }, out);
    } else if (method == kPalette) {
        const uint64_t count = reader.varint();
        check(count >= 1 && count <= kMostStripColours, kDamaged);
        const Values colours = read_stored(reader, size_t(count) * out.shape.channels, out.depth);
        const Values indices = read_samples(reader.varint(), reader, out.shape.with_channels(1), 8);
        check(*std::max_element(indices.begin(), indices.end()) < count, kDamaged);
        place(colours, [&](size_t i) { return indices[i]; }, out);
    } else {
        const bool is_guided = method == kGuided && prediction;
        const Values guide =
            is_guided ? guide_of(prediction->rows(top, out.shape.height), out.shape.channels) : Values();
        place(
            read_samples(method, reader, out.shape, out.depth, is_guided ? guide.data() : nullptr),
            [](size_t i) { return i; }, out);
    }
    reader.finish();
}

Strips read_strips(Bytes data, Shape shape) {
    Reader reader(data);
    return {reader, shape, kDamaged};
}

// A pixel's samples as one number.
uint64_t colour_key(const Samples& samples, size_t index) {
    const int size = samples.shape.channels * samples.depth / 8;
    return little_endian(samples.row<uint8_t>(0) + index * size, size);
}

}  // namespace

LosslessPayload::LosslessPayload(Bytes data, Shape shape, int depth)
    : strips_(read_strips(data, shape)), depth_(depth) {}

Estimate LosslessPayload::estimate(int scale) const {
    constexpr uint64_t kModelBytesAPixel = 1200, kMostModelBytes = 24 << 20, kFixedBytes = 1 << 20;
    const uint64_t pixels = strips_.most_pixels(), model = std::min(pixels * kModelBytesAPixel, kMostModelBytes);
    const uint64_t errors = 32 * std::min<uint64_t>(2 * strips_.shape.width + 2, pixels);  // of the last two rows
    return strips_.estimate(depth_, scale, kFixedBytes + model + errors + pixels * (16 + 4 * strips_.shape.channels));
}

Image LosslessPayload::decode(const Job& job, const Samples* prediction) const {
    return strips_.decode(depth_, job, [prediction](Bytes body, size_t top, const Samples& out) {
        decode_strip(body, top, prediction, out);
    });
}

PaletteChunk::PaletteChunk(Bytes data, Shape shape, int depth) : shape_(shape) {
    Reader reader(data);
    entries_ = reader.sized();
    const uint64_t size = expanded_size(entries_), entry_size = shape.channels * depth / 8;
    check(size % entry_size == 0 && size > 0 && size / entry_size <= kMostPaletteEntries, kPaletteDamaged);
    count_ = size_t(size / entry_size);
    if (reader.remaining()) ranks_.emplace(reader.rest(), shape.with_channels(1), index_depth());
}

Estimate PaletteChunk::estimate() const {
    const Estimate indices = ranks_ ? ranks_->estimate(1) : Estimate{bytes_of(shape_.with_channels(1), index_depth())};
    return indices.holding(32 * count_);
}

Palette PaletteChunk::decode(const Samples& pixels, const Job& job) const {
    Image colours({1, count_, shape_.channels}, pixels.depth);
    std::memcpy(colours.data, expand(entries_).data(), colours.bytes());
    std::vector<std::pair<uint64_t, size_t>> sorted(count_);  // entries of one colour keep their order
    for (size_t i = 0; i < count_; ++i) sorted[i] = {colour_key(colours, i), i};
    std::sort(sorted.begin(), sorted.end());
    // Each pixel's rank among the entries of its colour, which its index then replaces.
    Image indices = ranks_ ? ranks_->decode(job) : Image(shape_.with_channels(1), index_depth());
    indices.visit([&](auto* index) {
        for (size_t i = 0, first = 0, area = size_t(shape_.area()); i < area; ++i) {
            const uint64_t key = colour_key(pixels, i);
            if (sorted[first].first != key)
                first = std::lower_bound(sorted.begin(), sorted.end(), std::pair(key, size_t(0))) - sorted.begin();
            check(first + index[i] < count_ && sorted[first + index[i]].first == key, kPaletteDamaged);
            index[i] = uint16_t(sorted[first + index[i]].second);
        }
    });
    return {std::move(colours), std::move(indices)};
}

}  // namespace csc::still
