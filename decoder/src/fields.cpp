#include "fields.h"

namespace csc::still {
namespace {

constexpr int kMostVarintBytes = 9;

[[noreturn]] void refuse_as_cut_short() {
    refuse(CSC_DAMAGED, "the file is cut short or damaged: its data ends too soon");
}

}  // namespace

Bytes Reader::take(uint64_t count) {
    if (count > remaining()) refuse_as_cut_short();
    next_ += count;
    return {next_ - count, size_t(count)};
}

bool Reader::try_varint(uint64_t& value) {
    value = 0;
    for (int index = 0; index < kMostVarintBytes && remaining(); ++index) {
        const uint8_t byte = *next_++;
        if (byte == 0 && index > 0) break;  // a padded spelling: each number has only one
        value |= uint64_t(byte & 0x7f) << 7 * index;
        if (byte < 0x80) return true;
    }
    return false;
}

uint64_t Reader::varint() {
    const uint8_t* start = next_;
    uint64_t value;
    if (try_varint(value)) return value;
    if (next_ == start || (next_[-1] != 0 && next_ - start < kMostVarintBytes)) refuse_as_cut_short();
    refuse_as_damaged("a number is malformed");
}

std::vector<uint8_t> expand(Bytes compressed) {
    Reader reader(compressed);
    const uint64_t size = reader.varint();
    auto data = try_expand(reader.rest(), size);
    check(bool(data), "its compressed data is not valid");
    return std::move(*data);
}

std::optional<std::vector<uint8_t>> try_expand(Bytes stored, uint64_t size) {
    if (stored.size == size) return std::vector(stored.begin(), stored.end());
    std::vector<uint8_t> data(size);
    if (stored.size > size || !decompress(stored, data.data(), data.size())) return {};
    return data;
}

}  // namespace csc::still
