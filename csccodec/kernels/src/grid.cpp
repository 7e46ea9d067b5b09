#include "grid.h"

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace csc {
namespace {

#include "vector/raw_bits.h"

// A signed number in a Golomb code whose unary part adapts. `busy` is its expected size, in 16ths.
class Residuals {
public:
    template <typename Range>
    int64_t code(Range& range, int64_t value, uint32_t busy) {
        const int octave = 31 - __builtin_clz(busy + 2), half = (busy + 2) >> (octave - 1) & 1;
        Probability* probabilities = probabilities_[octave < 5 ? octave - 1 : 4 + half];
        const uint32_t size = uint32_t(std::abs(value));
        int bits = std::max(octave - 4, 0);
        uint32_t start = 0;
        for (int count = 0; bits < 27 && probabilities[std::min(count, 2)].code(range, size - start >= 1u << bits);
             ++count) {
            start += 1u << bits;
            bits += count >= 2;
        }
        const int64_t result = start + code_raw(range, size - start, bits);
        return result && range.code(value < 0, kHalf) ? -result : result;
    }

private:
    struct Probability {
        int value = kHalf, seen = 6;

        template <typename Range>
        bool code(Range& range, bool bit) {
            bit = range.code(bit, value);
            value += ((bit ? 65535 : 1) - value) / seen;
            seen += seen < 128;
            return bit;
        }
    } probabilities_[6][3];
};

// False if a decoded value is out of range. An encoder's grid is rewritten with the values it already has.
template <typename Range>
bool code_grid(Range& range, int32_t* grid, GridShape shape, bool smooth) {
    const auto [planes, rows, columns] = shape;
    Residuals residuals;
    for (size_t plane = 0; plane < planes; ++plane) {
        std::vector<uint32_t> errors(columns + 2);
        uint32_t recent = smooth ? 64 : 0;
        for (size_t r = 0; r < rows; ++r)
            for (size_t c = 0; c < columns; ++c, ++grid) {
                const int32_t* up = r ? grid - columns : nullptr;
                const int64_t left = c ? grid[-1] : r ? *up : 0, above = r ? *up : left;
                const int64_t corner = r && c ? up[-1] : above, ahead = r && c + 1 < columns ? up[1] : above;
                const int64_t predicted = smooth ? (6 * left + 5 * above - 4 * corner + ahead + 4) >> 3 : 0;
                const uint32_t busy = (recent + 16 * (errors[c] + errors[c + 1]) + 8 * errors[c + 2]) * 2 / 7;
                const int64_t error = residuals.code(range, *grid - predicted, busy);
                if (std::abs(predicted + error) >= kGridLimit) return false;
                *grid = int32_t(predicted + error);
                errors[c + 1] = uint32_t(std::min<int64_t>(std::abs(error), 1 << 20));
                recent = (7 * recent + 16 * errors[c + 1]) >> 3;
            }
    }
    return true;
}

}  // namespace

void write_grid(StreamWriter& stream, const int32_t* grid, GridShape shape, bool smooth) {
    std::vector<int32_t> values(grid, grid + shape.planes * shape.rows * shape.columns);
    code_grid(stream.range(64 * values.size()), values.data(), shape, smooth);
}

bool read_grid(RangeDecoder& range, int32_t* grid, GridShape shape, bool smooth) {
    return code_grid(range, grid, shape, smooth);
}

bool read_atom_changes(RangeDecoder& range, int16_t* atoms, size_t count, size_t size) {
    std::vector<uint32_t> shifts(count);
    size_t moved = 0;
    for (uint32_t& shift : shifts) moved += (shift = code_raw(range, 0, 4)) > 0;
    std::vector<int32_t> moves(moved * size * size);
    if (!read_grid(range, moves.data(), {moved, size, size}, false)) return false;
    const int32_t* move = moves.data();
    for (uint32_t shift : shifts) {
        for (size_t i = 0; shift && i < size * size; ++i)
            atoms[i] = int16_t(std::clamp<int64_t>(atoms[i] + *move++ * (int64_t(1) << shift), -32767, 32767));
        atoms += size * size;
    }
    return true;
}

}  // namespace csc
