#include "synthesis.h"

#include <utility>

#include "strip.h"

namespace csc {

constexpr int kTile = 16;  // the side of an FFT, in positions

}  // namespace csc

#define CSC_VECTOR_CODE "vector/synthesis.h"
#include "targets.h"

namespace csc {
namespace {

// Calls visit(atom, row of blocks, column of blocks, phase, value) for each sample.
template <typename Visit>
void each_sample(AtomShape shape, const int16_t* atoms, Visit visit) {
    for (int k = 0; k < shape.count; ++k)
        for (int row = 0; row < shape.span; ++row)
            for (int y = 0; y < shape.stride; ++y)
                for (int column = 0; column < shape.span; ++column)
                    for (int x = 0; x < shape.stride; ++x) visit(k, row, column, y * shape.stride + x, *atoms++);
}

}  // namespace

AtomTable::AtomTable(AtomShape shape, const int16_t* atoms)
    : shape(shape),
      run(int(rounded_up(shape.span * shape.phases(), 16))),
      pairs((shape.count + 1) / 2 * shape.span * run) {
    each_sample(shape, atoms, [&](int k, int row, int column, int phase, int16_t value) {
        pairs[(k / 2 * shape.span + row) * run + column * shape.phases() + phase] |= uint32_t(uint16_t(value))
                                                                                     << k % 2 * 16;
    });
}

// Why the FFT is exact. Let x be the amplitudes of a pair of tiles, h the atoms' samples of one phase, and ε = 2⁻⁵³.
// In a convolution by radix-2 FFTs of 2⁸ points, no output errs by more than 104·ε·‖x‖·‖h‖ (Percival, "Rapid
// multiplication modulo the sum and difference of highly composite numbers", 2003). Summing 64 atoms' complex products
// adds at most 182·ε·‖x‖·‖h‖. So while ‖x‖·‖h‖ ≤ 2⁴¹ the error is below 0.07, and rounding gives the exact sum.
// A byte of each amplitude always qualifies: 255·√(512·64) · 2¹⁵·√(81·64) < 2³⁷.
AtomSpectra::AtomSpectra(AtomShape shape, const int16_t* atoms)
    : shape(shape), run(int(rounded_up(shape.phases(), 8))), values((kTile / 2 + 1) * kTile * shape.count * 2 * run) {
    std::vector<double> blocks(shape.count * shape.span * shape.span * run), energies(shape.phases(), 1.0);
    each_sample(shape, atoms, [&](int k, int row, int column, int phase, double value) {
        blocks[((k * shape.span + row) * shape.span + column) * run + phase] = value / (kTile * kTile);
        energies[phase] += value * value;
    });
    const double energy = *std::max_element(energies.begin(), energies.end());
    exact_up_to = uint32_t(std::min(0x1p41 / std::sqrt(2 * kTile * kTile * shape.count * energy), 0x1p30));
    CSC_DISPATCH(transform_atoms)(blocks.data(), *this);
}

std::atomic<uint32_t> regions_drawn[2];

void draw_directly(const AtomTable& atoms, const CodePlane& plane, const Region& region) {
    ++regions_drawn[0];
    CSC_DISPATCH(draw_direct_sums)(atoms, plane, region);
}

void draw_by_fft(const AtomSpectra& atoms, const CodePlane& plane, const Region& region) {
    ++regions_drawn[1];
    CSC_DISPATCH(draw_fft_sums)(atoms, plane, region);
}

// Costs are in directly added samples. benchmarks/synthesis.py shows how well they choose.
bool fft_is_quicker(AtomShape shape, const CodePlane& plane, const Region& region) {
    const ptrdiff_t first = std::max<ptrdiff_t>(region.top / shape.stride - shape.span + 1, 0);
    const ptrdiff_t end = std::min((region.top + region.rows + shape.stride - 1) / shape.stride, plane.rows);
    const size_t rows = end - first, columns = plane.columns;
    const int16_t* codes = plane.codes + first * columns * shape.count;
    constexpr double kFftCost = 5.5;  // for each point of a tile, atom and phase
    const double side = kTile - shape.span + 1, inner_rows = std::max(double(rows) - shape.span + 1, 1.0);
    const double tile_pairs = std::ceil(inner_rows / side) * std::ceil(columns / (2 * side));
    const double by_fft = kFftCost * tile_pairs * 2 * kTile * kTile * shape.count * std::max(shape.phases(), 8);
    // Direct synthesis adds two atoms at once, unless both codes are zero.
    const double if_full = double(rows) * columns * ((shape.count + 1) / 2) * shape.size() * shape.size();
    if (if_full <= by_fft) return false;
    const size_t length = columns * shape.count;
    double zeros = 0, sampled = 0;
    for (size_t row = 0; row < rows; row += 8, sampled += length)
        zeros += std::count(codes + row * length, codes + (row + 1) * length, 0);
    return if_full * (1 - zeros * zeros / (sampled * sampled)) > by_fft;
}

}  // namespace csc
