// Vector types and the few operations that have no operator. Included once for each target.

typedef int16_t I16 __attribute__((vector_size(32)));
typedef uint16_t U16 __attribute__((vector_size(32)));
typedef int32_t I32 __attribute__((vector_size(32)));
typedef uint32_t U32 __attribute__((vector_size(32)));
typedef float F32 __attribute__((vector_size(32)));

template <typename Vector>
CSC_INLINE Vector load(const void* from) {
    Vector vector;
    std::memcpy(&vector, from, sizeof vector);
    return vector;
}

template <typename Vector>
CSC_INLINE void store(void* to, Vector vector) {
    std::memcpy(to, &vector, sizeof vector);
}

CSC_INLINE I16 splat(int16_t value) { return I16{} + value; }
CSC_INLINE I16 add(I16 a, I16 b) { return I16(U16(a) + U16(b)); }  // wraps
CSC_INLINE I16 subtract(I16 a, I16 b) { return I16(U16(a) - U16(b)); }

CSC_INLINE I32 clamped(I32 value, int low, int high) {
    value = value < low ? I32{} + low : value;
    return value > high ? I32{} + high : value;
}

#if CSC_WIDE

CSC_INLINE I16 lesser(I16 a, I16 b) { return I16(_mm256_min_epi16(__m256i(a), __m256i(b))); }
CSC_INLINE I16 greater(I16 a, I16 b) { return I16(_mm256_max_epi16(__m256i(a), __m256i(b))); }
CSC_INLINE I16 scale(I16 a, I16 b) { return I16(_mm256_mulhrs_epi16(__m256i(a), __m256i(b))); }
CSC_INLINE U32 pair_products(I16 a, I16 b) { return U32(_mm256_madd_epi16(__m256i(a), __m256i(b))); }
CSC_INLINE bool any(I16 a) { return !_mm256_testz_si256(__m256i(a), __m256i(a)); }
CSC_INLINE uint32_t nonzero_pairs(I16 a) { return ~uint32_t(_mm256_movemask_epi8(__m256i(a == 0))) & 0x55555555; }

#else

// The same operations on two 128-bit halves, which SSE2, NEON and WebAssembly have.
#if defined(__aarch64__)
typedef int16x8_t Half;
CSC_INLINE Half half_min(Half a, Half b) { return vminq_s16(a, b); }
CSC_INLINE Half half_max(Half a, Half b) { return vmaxq_s16(a, b); }
CSC_INLINE Half half_scale(Half a, Half b) { return vqrdmulhq_s16(a, b); }
CSC_INLINE Half half_pairs(Half a, Half b) {
    return Half(vpaddq_s32(vmull_s16(vget_low_s16(a), vget_low_s16(b)), vmull_high_s16(a, b)));
}
#elif defined(__x86_64__)
typedef __m128i Half;
CSC_INLINE Half half_min(Half a, Half b) { return _mm_min_epi16(a, b); }
CSC_INLINE Half half_max(Half a, Half b) { return _mm_max_epi16(a, b); }
CSC_INLINE Half half_scale(Half a, Half b) {
    const Half rounding = _mm_avg_epu16(_mm_srli_epi16(_mm_mullo_epi16(a, b), 14), _mm_setzero_si128());
    return _mm_add_epi16(_mm_slli_epi16(_mm_mulhi_epi16(a, b), 1), rounding);
}
CSC_INLINE Half half_pairs(Half a, Half b) { return _mm_madd_epi16(a, b); }
#elif defined(__wasm_simd128__)
typedef v128_t Half;
CSC_INLINE Half half_min(Half a, Half b) { return wasm_i16x8_min(a, b); }
CSC_INLINE Half half_max(Half a, Half b) { return wasm_i16x8_max(a, b); }
CSC_INLINE Half half_scale(Half a, Half b) { return wasm_i16x8_q15mulr_sat(a, b); }
CSC_INLINE Half half_pairs(Half a, Half b) { return wasm_i32x4_dot_i16x8(a, b); }
#else
#error "csc's kernels build for x86-64, aarch64 and WebAssembly with SIMD"
#endif

template <Half (*operation)(Half, Half)>
CSC_INLINE I16 by_halves(I16 a, I16 b) {
    struct Halves {
        Half low, high;
    };
    const Halves x = load<Halves>(&a), y = load<Halves>(&b);
    const Halves result{operation(x.low, y.low), operation(x.high, y.high)};
    return load<I16>(&result);
}

CSC_INLINE I16 lesser(I16 a, I16 b) { return by_halves<half_min>(a, b); }
CSC_INLINE I16 greater(I16 a, I16 b) { return by_halves<half_max>(a, b); }
// (a·b + 2¹⁴) >> 15. One factor is never −32768, where the instruction sets differ.
CSC_INLINE I16 scale(I16 a, I16 b) { return by_halves<half_scale>(a, b); }
// a[2i]·b[2i] + a[2i+1]·b[2i+1]
CSC_INLINE U32 pair_products(I16 a, I16 b) { return U32(by_halves<half_pairs>(a, b)); }
CSC_INLINE bool any(I16 a) {
    uint64_t words[4];
    store(words, a);
    return words[0] | words[1] | words[2] | words[3];
}
// Bit 2i is set where lane i is not zero.
CSC_INLINE uint32_t nonzero_pairs(I16 a) {
    Half halves[2];
    store(halves, a);
#if defined(__aarch64__)
    const uint16x8_t bits = {1, 1 << 2, 1 << 4, 1 << 6, 1 << 8, 1 << 10, 1 << 12, 1 << 14};
    const uint32_t low = vaddvq_u16(vtstq_s16(halves[0], halves[0]) & bits);
    const uint32_t high = vaddvq_u16(vtstq_s16(halves[1], halves[1]) & bits);
    return low | high << 16;
#elif defined(__wasm_simd128__)
    const uint32_t low = wasm_i8x16_bitmask(wasm_i16x8_eq(halves[0], Half{}));
    const uint32_t high = wasm_i8x16_bitmask(wasm_i16x8_eq(halves[1], Half{}));
    return ~(low | high << 16) & 0x55555555;
#else
    const uint32_t low = _mm_movemask_epi8(_mm_cmpeq_epi16(halves[0], Half{}));
    const uint32_t high = _mm_movemask_epi8(_mm_cmpeq_epi16(halves[1], Half{}));
    return ~(low | high << 16) & 0x55555555;
#endif
}

#endif

CSC_INLINE float sum(F32 a) { return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7])); }
CSC_INLINE int32_t sum(U32 a) { return int32_t(((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]))); }
