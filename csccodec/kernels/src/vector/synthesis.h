// Both routes of synthesis. Sums are in 2⁻²⁰ of an 8-bit sample value, modulo 2³².
// A row of sums is stored block by block, so that an atom's row of blocks is contiguous.
namespace {
#include "full_width.h"
#include "lowpass.h"

// Sixteen codes, or as many as there are before `end`. A level's codes outgrow the cache, so it fetches ahead.
CSC_INLINE I16 load_codes(const int16_t* codes, const int16_t* end) {
    __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(codes) + 1024), 0, 2);
    if (__builtin_expect(end - codes >= 16, 1)) return load<I16>(codes);
    int16_t last[16] = {};
    std::copy(codes, end, last);
    return load<I16>(last);
}

#include "direct_synthesis.h"
#include "fft.h"
#include "fft_synthesis.h"
}  // namespace
