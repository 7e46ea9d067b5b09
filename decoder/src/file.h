// The chunks of a still picture's file. docs/format.md defines them.
#pragma once

#include <array>
#include <optional>

#include "fields.h"

namespace csc::still {

using PackId = std::array<uint8_t, CSC_PACK_ID_BYTES>;
using Chunk = std::optional<Bytes>;

constexpr uint64_t kLongestSide = 1 << 20;

struct Shape {
    size_t height, width;
    int channels;

    uint64_t area() const { return uint64_t(height) * width; }
    Shape with_channels(int count) const { return {height, width, count}; }
    Shape reduced(int scale) const { return {(height + scale - 1) / scale, (width + scale - 1) / scale, channels}; }
    std::string in_words() const { return digits(width) + "×" + digits(height); }
};

// It points into `data`. Every checksum is verified, and so is the set of chunks.
struct File {
    explicit File(Bytes data);

    bool has_alpha() const { return shape.channels % 2 == 0; }
    Shape colour_shape() const { return shape.with_channels(shape.channels - has_alpha()); }

    int version;
    Shape shape;
    int depth;
    std::optional<PackId> pack_id;
    Chunk metadata, lossy, provenance, lossless, palette, alpha, pack, atom_changes, mapping, graphics, placement;

private:
    void read_header(Bytes body);
    Chunk* chunk_of_kind(uint64_t kind);
    bool chunks_suit_header() const;
};

std::string in_hex(const PackId& id);

}  // namespace csc::still
