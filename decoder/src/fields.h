// The fields of docs/format.md, and a reader that cannot pass the end of its data.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "errors.h"

namespace csc::still {

// A view of bytes that something else owns.
struct Bytes {
    const uint8_t* data = nullptr;
    size_t size = 0;

    Bytes() = default;
    Bytes(const void* data, size_t size) : data(static_cast<const uint8_t*>(data)), size(size) {}
    Bytes(const std::vector<uint8_t>& owner) : Bytes(owner.data(), owner.size()) {}

    const uint8_t* begin() const { return data; }
    const uint8_t* end() const { return data + size; }
    uint8_t operator[](size_t index) const { return data[index]; }
};

inline uint64_t little_endian(const uint8_t* bytes, int count, size_t apart = 1) {
    uint64_t value = 0;
    while (count--) value = value << 8 | bytes[count * apart];
    return value;
}

class Reader {
public:
    explicit Reader(Bytes bytes) : next_(bytes.begin()), end_(bytes.end()) {}

    size_t remaining() const { return size_t(end_ - next_); }
    Bytes take(uint64_t count);
    bool try_varint(uint64_t& value);
    uint64_t varint();
    Bytes sized() { return take(varint()); }
    Bytes rest() { return take(remaining()); }
    void finish() const { check(!remaining(), "there are bytes after the end of its data"); }

private:
    const uint8_t *next_, *end_;
};

inline uint64_t expanded_size(Bytes compressed) { return Reader(compressed).varint(); }

// It allocates `expanded_size` bytes, which the caller checks first.
std::vector<uint8_t> expand(Bytes compressed);

// The same for what follows the size. Nothing, if that is not valid.
std::optional<std::vector<uint8_t>> try_expand(Bytes stored, uint64_t size);

// Whether `frame` is exactly one Zstandard frame that states and holds `size` bytes. The program that links the
// decoder defines this: api/zstd.cpp does so with libzstd, and the Python module with Python's zstandard.
bool decompress(Bytes frame, uint8_t* out, size_t size);

}  // namespace csc::still
