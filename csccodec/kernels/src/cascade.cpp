#include "cascade.h"

#include <algorithm>

#include "strip.h"

namespace csc {

int strip_count(size_t rows, size_t columns) {
    constexpr uint64_t kPositions = 1 << 16, kLeastRows = 32;
    const uint64_t wanted = (uint64_t(rows) * columns + kPositions - 1) / kPositions;
    return int(std::max<uint64_t>(std::min(wanted, rows / kLeastRows), 1));
}

void level_steps(int64_t step, int64_t ratio, int64_t spacing, int32_t* steps) {
    // In 256ths, a sixth of an octave apart.
    constexpr int kFactors[kStepOffsets] = {102, 114, 128, 144, 161, 181, 203, 228,
                                            256, 287, 323, 362, 406, 456, 512, 575};
    const int64_t divisor = kRatioOne * 256 * spacing;
    for (int factor : kFactors)
        *steps++ = int32_t(std::clamp<int64_t>((step * ratio * factor + divisor / 2) / divisor, 1, kMaxStep));
}

void position_offsets(const uint8_t* map, size_t map_rows, size_t map_columns, int block, size_t rows, size_t columns,
                      uint8_t* offsets) {
    auto cell = [block](size_t position, size_t cells) {
        return position ? std::min((position * block - block / 2) / kMapCell, cells - 1) : 0;
    };
    for (size_t r = 0; r < rows; ++r) {
        const uint8_t* line = map + cell(r, map_rows) * map_columns;
        for (size_t c = 0; c < columns; ++c) *offsets++ = line[cell(c, map_columns)];
    }
}

void base_signal(const int32_t* base, size_t rows, size_t columns, int32_t step, int32_t* signal) {
    constexpr int64_t kLimit = 1 << 21;
    for (size_t r = 0; r < rows + 2; ++r) {
        const int32_t* line = base + (std::clamp<size_t>(r, 1, rows) - 1) * columns;
        for (size_t c = 0; c < columns + 2; ++c) {
            const int64_t sample = line[std::clamp<size_t>(c, 1, columns) - 1];
            *signal++ = int32_t(std::clamp(4 * sample * step, -kLimit, kLimit - 1));
        }
    }
}

}  // namespace csc
