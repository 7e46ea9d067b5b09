// Small grids of integers, such as a picture's base, coded by prediction from their neighbours.
#pragma once

#include "stream.h"

namespace csc {

constexpr int32_t kGridLimit = 1 << 24;  // every value's magnitude is below it

struct GridShape {
    size_t planes, rows, columns;
};

// A grid that is not `smooth` is coded without prediction.
void write_grid(StreamWriter& stream, const int32_t* grid, GridShape shape, bool smooth);

// False if a value is out of range.
bool read_grid(RangeDecoder& range, int32_t* grid, GridShape shape, bool smooth);

// Applies one level's part of an atom changes chunk to its (count, size, size) atoms. False as above.
bool read_atom_changes(RangeDecoder& range, int16_t* atoms, size_t count, size_t size);

}  // namespace csc
