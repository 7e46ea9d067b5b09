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

MotionPrices motion_prices(const Field& field, bool learn) {
    Unwritten unwritten;
    FieldCoder<Unwritten, false> coder{field, unwritten};
    if (learn) coder.code();
    return MotionPrices(coder.models);
}

void search_motion(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search) {
    CSC_DISPATCH(search_motion)(overlap, references, field, search);
}

void match_blocks(const Image& image, const Image& reference, Vector* vectors, int rows, int columns, int radius) {
    CSC_DISPATCH(match_blocks)(image, reference, vectors, rows, columns, radius);
}

}  // namespace csc
