#include "colour.h"

#include <limits>

#define CSC_VECTOR_CODE "vector/colour.h"
#include "targets.h"

namespace csc {

int64_t mixing_matrix(const int8_t* axes, size_t count, int black, int white, int32_t* matrix) {
    constexpr int64_t kDivisor = 255 * kAxisOne;
    const int64_t span = white - black;
    for (size_t i = 0; i < count; ++i) {
        const int64_t scaled = 4096 * span * axes[i] + kDivisor / 2;
        matrix[i] = int32_t(scaled / kDivisor - (scaled % kDivisor < 0));
    }
    return (int64_t(black) << 22) + (span << 29) / 255;
}

template <typename Sample>
void mix_planes(const int32_t* signals, size_t planes, size_t count, const int32_t* matrix, const int64_t* offsets,
                Sample* out, bool onto) {
    const auto mix = planes == 1 ? CSC_DISPATCH(mix_planes<Sample, 1>) : CSC_DISPATCH(mix_planes<Sample, 3>);
    mix(signals, count, matrix, offsets, out, onto);
}

template void mix_planes(const int32_t*, size_t, size_t, const int32_t*, const int64_t*, uint8_t*, bool);
template void mix_planes(const int32_t*, size_t, size_t, const int32_t*, const int64_t*, uint16_t*, bool);

}  // namespace csc
