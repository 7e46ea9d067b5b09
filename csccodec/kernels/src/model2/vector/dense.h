// Layers of 8-bit weights on 7-bit inputs, for many positions at once: each lane of a vector is one position.

typedef int32_t Lanes __attribute__((vector_size(CSC_VECTOR_BYTES)));
typedef uint32_t UnsignedLanes __attribute__((vector_size(CSC_VECTOR_BYTES)));
typedef float FloatLanes __attribute__((vector_size(CSC_VECTOR_BYTES)));
constexpr int kWidth = CSC_VECTOR_BYTES / 4;

// Only with both sides as vectors does GCC see a minimum, and not a comparison and a blend.
CSC_INLINE Lanes at_most(Lanes a, int high) {
    const Lanes b = Lanes{} + high;
    return a < b ? a : b;
}
CSC_INLINE Lanes at_least(Lanes a, int low) {
    const Lanes b = Lanes{} + low;
    return a > b ? a : b;
}
CSC_INLINE Lanes within(Lanes a, int limit) { return at_most(at_least(a, -limit), limit); }
CSC_INLINE int within(int a, int limit) { return std::min(std::max(a, -limit), limit); }
CSC_INLINE Lanes absolute(Lanes a) { return a < 0 ? -a : a; }

// log₂(1 + value / 2^Knee), linear between powers of two, in units of 2^−Bits. A float holds a whole number below
// 2²⁴ exactly, and its bits are then this very curve.
template <int Knee, int Bits>
CSC_INLINE Lanes octaves(Lanes value) {
    return (Lanes(__builtin_convertvector(value + (1 << Knee), FloatLanes)) >> (23 - Bits)) - ((127 + Knee) << Bits);
}

template <int Knee, int Bits>
CSC_INLINE int octaves(int value) {
    const float real = float(value + (1 << Knee));
    return (load<int32_t>(&real) >> (23 - Bits)) - ((127 + Knee) << Bits);
}

// `add_products` adds each lane's four products of a byte from 0 to 127 and a signed byte.
// `as_bytes` clamps four numbers to 0 to 127, and makes them each lane's bytes.
#if CSC_VECTOR_BYTES == 64

CSC_INLINE void add_products(Lanes& sums, Lanes inputs, Lanes weights) {
    asm("vpdpbusd %2, %1, %0" : "+v"(sums) : "v"(inputs), "v"(weights));  // GCC copies the sums around the intrinsic
}
CSC_INLINE Lanes as_bytes(Lanes a, Lanes b, Lanes c, Lanes d) {
    const __m512i bytes =
        _mm512_packs_epi16(_mm512_packs_epi32(__m512i(a), __m512i(b)), _mm512_packs_epi32(__m512i(c), __m512i(d)));
    const __m512i order = _mm512_set4_epi32(0x0f0b0703, 0x0e0a0602, 0x0d090501, 0x0c080400);
    return Lanes(_mm512_shuffle_epi8(_mm512_max_epi8(bytes, __m512i{}), order));
}

#elif CSC_VECTOR_BYTES == 32

// The two halves of a lane are summed apart, in 16 bits, until `widened` joins them.
CSC_INLINE void add_products(Lanes& sums, Lanes inputs, Lanes weights) {
    const __m256i products = _mm256_maddubs_epi16(__m256i(inputs), __m256i(weights));
    asm("vpaddw %1, %0, %0" : "+x"(sums) : "x"(products));  // GCC copies the sums around the intrinsic
}
CSC_INLINE Lanes widened(Lanes sums) { return Lanes(_mm256_madd_epi16(__m256i(sums), _mm256_set1_epi16(1))); }
CSC_INLINE Lanes as_bytes(Lanes a, Lanes b, Lanes c, Lanes d) {
    const __m256i bytes =
        _mm256_packs_epi16(_mm256_packs_epi32(__m256i(a), __m256i(b)), _mm256_packs_epi32(__m256i(c), __m256i(d)));
    const __m256i order = _mm256_broadcastsi128_si256(_mm_set_epi32(0x0f0b0703, 0x0e0a0602, 0x0d090501, 0x0c080400));
    return Lanes(_mm256_shuffle_epi8(_mm256_max_epi8(bytes, __m256i{}), order));
}

#elif defined(__wasm__)

CSC_INLINE void add_products(Lanes& sums, Lanes inputs, Lanes weights) {
    sums += half_pairs(inputs, weights);  // both have been split into pairs
}
CSC_INLINE Lanes as_bytes(Lanes a, Lanes b, Lanes c, Lanes d) {
    const v128_t bytes = wasm_i8x16_narrow_i16x8(wasm_i16x8_narrow_i32x4(a, b), wasm_i16x8_narrow_i32x4(c, d));
    const v128_t positive = wasm_i8x16_max(bytes, v128_t{});
    return wasm_i8x16_shuffle(positive, positive, 0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
}

#else

CSC_INLINE void add_products(Lanes& sums, Lanes inputs, Lanes weights) {
    typedef int16_t Pairs __attribute__((vector_size(16)));
    const Pairs x = Pairs(inputs), w = Pairs(weights), even = Pairs(UnsignedLanes(weights) << 8) >> 8;
    sums += Lanes(half_pairs(Half(x & 255), Half(even))) + Lanes(half_pairs(Half(x >> 8), Half(w >> 8)));
}
CSC_INLINE Lanes as_byte(Lanes a) { return at_most(at_least(a, 0), 127); }
CSC_INLINE Lanes as_bytes(Lanes a, Lanes b, Lanes c, Lanes d) {
    return as_byte(a) | as_byte(b) << 8 | as_byte(c) << 16 | as_byte(d) << 24;
}

#endif

template <int... Index>
CSC_INLINE Lanes shuffled(Lanes a, Lanes b) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, Index...);
#else
    return __builtin_shuffle(a, b, Lanes{Index...});
#endif
}

// Interleaving rows i and i + half, as often as there are bits in an index, transposes a square.
template <size_t... Index>
CSC_INLINE void transpose_square(Lanes* rows, std::index_sequence<Index...>) {
#pragma GCC unroll 4
    for (int bit = 1; bit < kWidth; bit *= 2) {
        Lanes next[kWidth];
#pragma GCC unroll 8
        for (int i = 0; i < kWidth / 2; ++i) {
            const Lanes a = rows[i], b = rows[i + kWidth / 2];
            next[2 * i] = shuffled<(Index / 2 + Index % 2 * kWidth)...>(a, b);
            next[2 * i + 1] = shuffled<(kWidth / 2 + Index / 2 + Index % 2 * kWidth)...>(a, b);
        }
#pragma GCC unroll 16
        for (int i = 0; i < kWidth; ++i) rows[i] = next[i];
    }
}
CSC_INLINE void transpose_square(Lanes* rows) { transpose_square(rows, std::make_index_sequence<kWidth>()); }

// A row holds one number, or one group of four bytes, for each position.
struct Rows {
    int32_t* first;
    size_t pitch;

    CSC_INLINE int32_t* operator[](int row) const { return first + row * pitch; }
    CSC_INLINE Rows from(int row) const { return {(*this)[row], pitch}; }
    CSC_INLINE uint8_t& byte(int input, int position) const {
        return reinterpret_cast<uint8_t*>((*this)[input / 4] + position)[input % 4];
    }
};

enum class Activation { none, rectified, absolute };

// Adds the products of `groups` groups, and moves `inputs` and `weights` past them. Blocks' weights lie `apart`.
template <int Outputs, int Vectors>
CSC_INLINE void add_groups(Lanes (&sums)[Outputs][Vectors], int groups, const int32_t*& inputs, size_t pitch,
                           const uint32_t*& weights, size_t apart) {
    const uint32_t* const end = weights + 4 * groups;
    do {
        Lanes x[Vectors];
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) x[v] = load<Lanes>(inputs + v * kWidth);
#pragma GCC unroll 8
        for (int o = 0; o < Outputs; ++o) {
            const Lanes w = Lanes(UnsignedLanes{} + weights[o / 4 * apart + o % 4]);
#pragma GCC unroll 4
            for (int v = 0; v < Vectors; ++v) add_products(sums[o][v], x[v], w);
        }
        inputs += pitch;
    } while ((weights += 4) != end);
}

template <Activation Kind, int Blocks, int Vectors>
CSC_INLINE void run_tile(const Dense& layer, int block, Rows tile_in, Rows out, int position) {
    Lanes sums[4 * Blocks][Vectors];
#pragma GCC unroll 8
    for (int o = 0; o < 4 * Blocks; ++o)
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) sums[o][v] = Lanes{} + layer.biases[4 * block + o];
    const size_t apart = 4 * layer.groups;
    const uint32_t* weights = layer.weights.data() + block * apart;
    const int32_t* inputs = tile_in.first;
#if CSC_VECTOR_BYTES == 32
    static_assert(Blocks == 1, "each block has its own stretches");
    const int* stretch = &layer.stretches[layer.first_stretch[block]];
    for (const uint32_t* end = weights + apart; weights != end; ++stretch) {
        Lanes narrow[4][Vectors] = {};
        add_groups(narrow, *stretch, inputs, tile_in.pitch, weights, apart);
#pragma GCC unroll 4
        for (int o = 0; o < 4; ++o)
#pragma GCC unroll 4
            for (int v = 0; v < Vectors; ++v) sums[o][v] += widened(narrow[o][v]);
    }
#else
    add_groups(sums, layer.groups, inputs, tile_in.pitch, weights, apart);
#endif
#pragma GCC unroll 2
    for (int b = 0; b < Blocks; ++b)
#pragma GCC unroll 4
        for (int v = 0; v < Vectors; ++v) {
            Lanes four[4];
#pragma GCC unroll 4
            for (int o = 0; o < 4; ++o) {
                const Lanes total = sums[4 * b + o][v];
                if (Kind == Activation::none) store(out[4 * (block + b) + o] + position + v * kWidth, total >> 2);
                else four[o] = (Kind == Activation::absolute ? absolute(total) : total) >> 6;
            }
            if (Kind != Activation::none)
                store(out[block + b] + position + v * kWidth, as_bytes(four[0], four[1], four[2], four[3]));
        }
}

template <Activation Kind, int Vectors>
CSC_INLINE void run_vectors(const Dense& layer, Rows in, Rows out, int position) {
    in.first += position;
    Lanes pairs[kSplitsGroups ? kMostInputs / 2 : 1][Vectors];
    if constexpr (kSplitsGroups) {
        for (int group = 0; group < layer.groups / 2; ++group)
            for (int v = 0; v < Vectors; ++v) {
                const Shorts bytes = load<Shorts>(in[group] + v * kWidth);
                pairs[2 * group][v] = Lanes(bytes & 255), pairs[2 * group + 1][v] = Lanes(bytes >> 8);
            }
        in = {reinterpret_cast<int32_t*>(pairs), Vectors * kWidth};
    }
    int block = 0;
    if constexpr (kWidth == 16 || (kWidth == 4 && Vectors == 1))
        for (; block + 2 <= layer.blocks; block += 2) run_tile<Kind, 2, Vectors>(layer, block, in, out, position);
    for (; block < layer.blocks; ++block) run_tile<Kind, 1, Vectors>(layer, block, in, out, position);
}

#if CSC_VECTOR_BYTES == 64

// For a short wave, which would leave most lanes idle: a vector holds four groups of one block, for one position.
// The four positions from `position` on take a vector's first lanes and zero the others, or take the next four.
template <Activation Kind, int Blocks>
CSC_INLINE void run_four(const Dense& layer, int block, Rows in, Rows out, int position) {
    constexpr __mmask16 kAll = 0xffff;  // without a mask, GCC warns of its own headers
    Lanes sums[Blocks][4] = {};
    const size_t apart = 4 * layer.groups;
    const uint32_t* weights = layer.weights.data() + block * apart;
    auto add = [&](int group, int count) __attribute__((always_inline)) {
        __m512i x{};
#pragma GCC unroll 4
        for (int i = 0; i < count; ++i)
            x = _mm512_mask_broadcast_i32x4(x, __mmask16(15 << 4 * i), load<__m128i>(in[group + i] + position));
        const __m512i own[4] = {
            _mm512_maskz_shuffle_epi32(kAll, x, _MM_PERM_AAAA), _mm512_maskz_shuffle_epi32(kAll, x, _MM_PERM_BBBB),
            _mm512_maskz_shuffle_epi32(kAll, x, _MM_PERM_CCCC), _mm512_maskz_shuffle_epi32(kAll, x, _MM_PERM_DDDD)};
#pragma GCC unroll 4
        for (int b = 0; b < Blocks; ++b) {
            const Lanes w =
                Lanes(_mm512_maskz_loadu_epi32(__mmask16((1 << 4 * count) - 1), weights + b * apart + 4 * group));
#pragma GCC unroll 4
            for (int p = 0; p < 4; ++p) add_products(sums[b][p], Lanes(own[p]), w);
        }
    };
    int group = 0;
    for (; group + 4 <= layer.groups; group += 4) add(group, 4);
    if (group < layer.groups) add(group, layer.groups - group);

    auto folded = [](Lanes a, Lanes b) __attribute__((always_inline)) {
        return shuffled<0, 1, 2, 3, 8, 9, 10, 11, 16, 17, 18, 19, 24, 25, 26, 27>(a, b) +
               shuffled<4, 5, 6, 7, 12, 13, 14, 15, 20, 21, 22, 23, 28, 29, 30, 31>(a, b);
    };
    auto write = [position](int32_t* row, Lanes values) __attribute__((always_inline)) {
        position % kWidth ? store(row + position, load<__m128i>(&values)) : store(row + position, values);
    };
#pragma GCC unroll 4
    for (int b = 0; b < Blocks; ++b) {
        const Lanes biases = Lanes(_mm512_maskz_broadcast_i32x4(kAll, load<__m128i>(&layer.biases[4 * (block + b)])));
        const Lanes totals =
            folded(folded(sums[b][0], sums[b][1]), folded(sums[b][2], sums[b][3])) + biases;  // (positions, outputs)
        if constexpr (Kind == Activation::none) {
#pragma GCC unroll 4
            for (int o = 0; o < 4; ++o)
                write(out[4 * (block + b) + o],
                      Lanes(_mm512_maskz_permutexvar_epi32(15, __m512i(Lanes{0, 4, 8, 12} + o), __m512i(totals >> 2))));
        } else {
            const Lanes units = at_least((Kind == Activation::absolute ? absolute(totals) : totals) >> 6, 0);
            write(out[block + b],
                  Lanes(_mm512_maskz_broadcast_i32x4(15, _mm512_maskz_cvtsepi32_epi8(kAll, __m512i(units)))));
        }
    }
}

template <Activation Kind>
CSC_APART void run_short_wave(const Dense& layer, Rows in, Rows out, int position, int end) {
    for (; position < end; position += 4) {
        int block = 0;
        for (; block + 4 <= layer.blocks; block += 4) run_four<Kind, 4>(layer, block, in, out, position);
        for (; block + 2 <= layer.blocks; block += 2) run_four<Kind, 2>(layer, block, in, out, position);
        if (block < layer.blocks) run_four<Kind, 1>(layer, block, in, out, position);
    }
}

#endif

// Without an activation each output takes a row, and holds a quarter of its sum. With one, it is a byte.
template <Activation Kind>
CSC_APART void run_layer(const Dense& layer, Rows in, Rows out, int count) {
    for (int position = 0; position < count;) {
#if CSC_VECTOR_BYTES == 64
        if (count - position <= 8 && layer.groups >= 12) return run_short_wave<Kind>(layer, in, out, position, count);
#endif
        const int left = (count - position + kWidth - 1) / kWidth;
        if (kWidth == 16 && left >= 3 && left != 4) {
            if constexpr (kWidth == 16) run_vectors<Kind, 3>(layer, in, out, position);
            position += 3 * kWidth;
        } else if (left >= 2) {
            run_vectors<Kind, 2>(layer, in, out, position);
            position += 2 * kWidth;
        } else {
            run_vectors<Kind, 1>(layer, in, out, position);
            position += kWidth;
        }
    }
}
