// Small grids of integers, such as a picture's base, coded by prediction from their neighbours.
#include <algorithm>
#include <cstdlib>
#include <vector>

#include "bindings/binding.h"
#include "stream.h"

namespace csc {

#include "vector/raw_bits.h"

constexpr int32_t kGridLimit = 1 << 24;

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
static bool code_grid(Range& range, int32_t* grid, size_t planes, size_t rows, size_t columns, bool smooth = true) {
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

static std::vector<int32_t> checked_copy(const Array<const int32_t, 3>& grid) {
    std::vector<int32_t> values(grid.data(), grid.data() + grid.size());
    for (const int32_t value : values) require(value > -kGridLimit && value < kGridLimit, "a value is out of range");
    return values;
}

static Binding binding([](nb::module_& module) {
    module.def("write_grid", [](StreamWriter& stream, Array<const int32_t, 3> grid, bool smooth) {
        std::vector<int32_t> values = checked_copy(grid);
        code_grid(stream.range(64 * values.size()), values.data(), grid.shape(0), grid.shape(1), grid.shape(2), smooth);
    });
    module.def("read_grid", [](StreamReader& stream, Array<int32_t, 3> grid, bool smooth) {
        return code_grid(stream.range, grid.data(), grid.shape(0), grid.shape(1), grid.shape(2), smooth);
    });
    module.def("encode_grid", [](Array<const int32_t, 3> grid) {
        std::vector<int32_t> values = checked_copy(grid);
        std::vector<uint8_t> bytes(values.size() * 64 + 8);
        RangeEncoder range(bytes.data(), bytes.size());
        {
            nb::gil_scoped_release release;
            code_grid(range, values.data(), grid.shape(0), grid.shape(1), grid.shape(2));
            range.finish();
        }
        return nb::bytes(bytes.data(), range.size());
    });
    module.def("decode_grid", [](nb::bytes data, Array<int32_t, 3> grid) {
        RangeDecoder range(static_cast<const uint8_t*>(data.data()), data.size());
        nb::gil_scoped_release release;
        return code_grid(range, grid.data(), grid.shape(0), grid.shape(1), grid.shape(2)) && range.at_end();
    });
});

}  // namespace csc
