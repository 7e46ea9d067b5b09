// One range coder that outlives a call, so that all the parts of a frame share it.
#pragma once

#include <vector>

#include "range_coder.h"

namespace csc {

class StreamWriter {
public:
    // The coder, with room for this many more flags.
    RangeEncoder& range(size_t flags) {
        const size_t needed = range_.size() + 3 * flags + 8;
        if (bytes_.size() < needed) bytes_.resize(needed + range_.size());
        range_.move_to(bytes_.data(), bytes_.size());
        return range_;
    }
    const uint8_t* data() const { return bytes_.data(); }

private:
    std::vector<uint8_t> bytes_;
    RangeEncoder range_{nullptr, 0};
};

struct StreamReader {
    StreamReader(const uint8_t* data, size_t size) : bytes(data, data + size), range(bytes.data(), size) {}
    StreamReader(const StreamReader&) = delete;

    std::vector<uint8_t> bytes;
    RangeDecoder range;
};

// Plain integers of `count` bits, fewer than 32.
void write_raw(StreamWriter& stream, uint32_t value, int count);
uint32_t read_raw(StreamReader& stream, int count);

}  // namespace csc
