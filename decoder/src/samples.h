// A picture's samples in memory, and shrinking them for a preview.
#pragma once

#include <cstdlib>

#include "file.h"
#include "job.h"

namespace csc::still {

// Zeros, whose pages cost nothing until they are written. So a file that lies about its size is refused cheaply.
using Memory = std::unique_ptr<void, void (*)(void*)>;
Memory zeroed(uint64_t bytes);

template <typename Item>
class Zeros {
public:
    explicit Zeros(uint64_t count) : memory_(zeroed(count * sizeof(Item))) {}
    Item* data() const { return static_cast<Item*>(memory_.get()); }

private:
    Memory memory_;
};

inline uint64_t bytes_of(Shape shape, int depth) { return shape.area() * shape.channels * (depth / 8); }

// A view of (height, width, channels) uint8_t or uint16_t.
struct Samples {
    void* data;
    Shape shape;
    int depth;

    template <typename Sample>
    Sample* row(size_t y) const {
        return static_cast<Sample*>(data) + y * shape.width * shape.channels;
    }
    size_t bytes() const { return size_t(bytes_of(shape, depth)); }
    Samples rows(size_t top, size_t count) const {
        return {row<uint8_t>(top * (depth / 8)), {count, shape.width, shape.channels}, depth};
    }
    // Calls `function` with a pointer of the samples' type.
    template <typename Function>
    void visit(Function function) const {
        depth == 8 ? function(row<uint8_t>(0)) : function(row<uint16_t>(0));
    }
};

// Samples that are owned.
struct Image : Samples {
    Image(Shape shape, int depth) : Samples{nullptr, shape, depth}, memory(zeroed(bytes_of(shape, depth))) {
        data = memory.get();
    }

    Memory memory;
};

// Boxes at the edges hold fewer pixels, and halves round up. With 2 or 4 channels colour is weighted by alpha, so that
// hidden colour does not show.
void box_means(const Samples& whole, int scale, const Samples& out);

// A payload of strips of rows that decode independently. Lossless pictures and graphic regions are such.
class Strips {
public:
    // Reads the rest of a payload, or refuses it with `cause`.
    Strips(Reader& reader, Shape shape, const char* cause);

    uint64_t most_pixels() const { return uint64_t(rows) * shape.width; }

    // `work` is what one call of `fill` allocates.
    Estimate estimate(int depth, int scale, uint64_t work) const;

    // `fill` takes a strip's bytes, its first row and its samples. A preview never holds the whole picture.
    Image decode(int depth, const Job& job, const std::function<void(Bytes, size_t, const Samples&)>& fill) const;

    Shape shape;
    size_t rows;

private:
    Bytes bodies_;
};

}  // namespace csc::still
