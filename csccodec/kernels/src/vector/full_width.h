// Vectors as wide as the target's registers. Those of simd.h have 32 bytes on every target.

constexpr int kWords = CSC_VECTOR_BYTES / 4;
typedef uint32_t Words __attribute__((vector_size(CSC_VECTOR_BYTES)));
typedef int32_t SignedWords __attribute__((vector_size(CSC_VECTOR_BYTES)));
typedef uint16_t Shorts __attribute__((vector_size(CSC_VECTOR_BYTES)));

// Each word of `a` and `b` is two int16. Adds both their products to the word of `sums`, modulo 2³².
CSC_INLINE Words plus_pair_products(Words sums, Words a, Words b) {
#if CSC_VECTOR_BYTES == 64
    sums = Words(_mm512_dpwssd_epi32(__m512i(sums), __m512i(a), __m512i(b)));
#elif CSC_VECTOR_BYTES == 32
    sums += pair_products(I16(a), I16(b));
#else
    sums += Words(half_pairs(Half(a), Half(b)));
#endif
    return sums;
}

#if CSC_VECTOR_BYTES == 64 || defined(__aarch64__)
constexpr int kRegisters = 32;
#else
constexpr int kRegisters = 16;
#endif
