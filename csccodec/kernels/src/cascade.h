// The formulas that tie a cascade's levels together: geometry, steps, strips and the base. docs/format-lossy.md
// defines them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace csc {

constexpr int32_t kMaxStep = 1 << 20;
constexpr int kNeutralOffset = 8, kRatioOne = 32, kMapCell = 32;

// Along a side of the picture: one for each block of this many pixels, and one more at either end.
constexpr size_t position_count(size_t side, size_t block) { return (side + block - 1) / block + 2; }

// Where a level's signal starts on its canvas. A coarser level's signal includes the ring of positions.
constexpr int signal_corner(int stride, int size, bool is_finest) { return (size + stride) / 2 - !is_finest; }

int strip_count(size_t rows, size_t columns);
constexpr int strip_start(size_t rows, int count, int index) { return int(uint64_t(rows) * index / count); }

// The step for each of the kStepOffsets values of the map. A sample that covers more pixels takes a smaller one.
void level_steps(int64_t step, int64_t ratio, int64_t spacing, int32_t* steps);

// For each of (rows, columns) positions, the cell of the map that lies under the middle of its block.
void position_offsets(const uint8_t* map, size_t map_rows, size_t map_columns, int block, size_t rows, size_t columns,
                      uint8_t* offsets);

// One plane's (rows + 2, columns + 2) signal under the last level, from its (rows, columns) base.
void base_signal(const int32_t* base, size_t rows, size_t columns, int32_t step, int32_t* signal);

}  // namespace csc
