#include "motion.h"

#include <memory>
#include <utility>
#include <vector>

#define CSC_VECTOR_CODE "vector/motion.h"
#include "targets.h"

namespace csc {
namespace {

// Only lets the models learn.
struct Unwritten {
    bool code(bool bit, uint32_t) { return bit; }
};

}  // namespace

void write_field(const Field& field, StreamWriter& stream) {
    FieldCoder<RangeEncoder, false> coder{field, stream.range(0)};
    field.each_root([&](Block root) { stream.range(128 << 2 * kRootRank), coder.code(root); });
}

void read_field(const Field& field, RangeDecoder& range) { FieldCoder<RangeDecoder, true>{field, range}.code(); }

void predict_plane(const Overlap& overlap, const Image* references, const Field& field, int plane, int16_t* prediction,
                   int16_t* disagreement, ptrdiff_t pitch) {
    CSC_DISPATCH(predict)(overlap, references, field, plane, prediction, disagreement, pitch);
}

void add_residual(const int16_t* prediction, size_t pitch, const int32_t* residual, int rows, int columns, int16_t* out,
                  int16_t* kept) {
    CSC_DISPATCH(add_residual)(prediction, pitch, residual, rows, columns, out, kept);
}

void round_to_bytes(const int16_t* samples, size_t count, uint8_t* out) {
    for (size_t i = 0; i < count; ++i) out[i] = uint8_t(std::min(int16_t(samples[i] + 32), int16_t(kSampleLimit)) >> 6);
}

void search_motion(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search,
                   bool learn_prices) {
    Unwritten unwritten;
    FieldCoder<Unwritten, false> coder{field, unwritten};
    if (learn_prices) coder.code();
    CSC_DISPATCH(search_motion)(overlap, references, field, search, MotionPrices(coder.models));
}

void cell_energies(const int16_t* samples, ptrdiff_t pitch, int rows, int columns, float* energies) {
    CSC_DISPATCH(cell_energies)(samples, pitch, rows, columns, energies);
}

void blend(const Image& image, const int16_t* change, ptrdiff_t pitch, const float* shares, const int* halvings,
           int16_t* out) {
    CSC_DISPATCH(blend)(image, change, pitch, shares, halvings, out);
}

void carry_back(const Overlap& overlap, const Image& errors, const Field& field, int side, int16_t* sums,
                ptrdiff_t pitch) {
    CSC_DISPATCH(carry_back)(overlap, errors, field, side, sums, pitch);
}

void carry_back_cells(const Field& field, int side, const float* values, float* sums) {
    constexpr int kOne = 4 * kCell;
    for (int r = 0; r < field.rows; ++r)
        for (int c = 0; c < field.columns; ++c) {
            const Motion& motion = field.at(r, c).motion;
            const float value = *values++ * float(motion.halves(side)) / (2 * kOne * kOne);
            const int y = r * kOne + motion.vectors[side].y, x = c * kOne + motion.vectors[side].x;
            for (int row = std::max(y / kOne, 0); row < field.rows && row * kOne < y + kOne; ++row)
                for (int column = std::max(x / kOne, 0); column < field.columns && column * kOne < x + kOne; ++column)
                    sums[size_t(row) * field.columns + column] +=
                        value * float((kOne - std::abs(row * kOne - y)) * (kOne - std::abs(column * kOne - x)));
        }
}

void match_blocks(const Image& image, const Image& reference, Vector* vectors, int rows, int columns, int radius) {
    CSC_DISPATCH(match_blocks)(image, reference, vectors, rows, columns, radius);
}

}  // namespace csc
