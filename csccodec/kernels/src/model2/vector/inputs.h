// The network's inputs for a batch. Each position's are made as one record, and the records are then transposed.

typedef int32_t Wide __attribute__((vector_size(64)));

CSC_INLINE I16 limited(I16 values, int16_t limit) { return lesser(greater(values, splat(-limit)), splat(limit)); }

CSC_INLINE int largest(I16 values) {
#if CSC_WIDE
    const __m128i halves =
        _mm_max_epi16(_mm256_castsi256_si128(__m256i(values)), _mm256_extracti128_si256(__m256i(values), 1));
    return uint16_t(~_mm_cvtsi128_si32(_mm_minpos_epu16(~halves)));
#else
    int16_t most = 0;
    for (int i = 0; i < 16; ++i) most = std::max<int16_t>(most, values[i]);
    return most;
#endif
}

template <int Blocks>
class InputGatherer {
public:
    static constexpr int kLanes = 16 * Blocks, kSignedWords = (kSignedSlots * kLanes + kGradients) / 4;
    static constexpr int kMagnitudesAt = (kSignedWords + 15) / 16 * 16, kScalarsAt = kMagnitudesAt + kLanes;
    static constexpr int kRecordWords = kScalarsAt + 16;

    // `scratch` holds kWidth records. Those beyond a batch's last position keep earlier, harmless values.
    CSC_INLINE InputGatherer(const Strip& strip, const Coarse& coarse, History& history, int32_t* scratch)
        : strip_(strip),
          coarse_(coarse),
          history_(history),
          records_(reinterpret_cast<int32_t (*)[kRecordWords]>(scratch)) {}

    CSC_APART void run(Batch& batch) {
        for (int first = 0; first < batch.count; first += kWidth) {
            for (int i = 0; i < std::min(kWidth, batch.count - first); ++i) {
                const Position& at = batch[first + i];
                if (at.plane != plane_) look_from(at);
                network_of(strip_, at.plane) ? fill<false>(at, records_[i]) : fill<true>(at, records_[i]);
            }
            transpose(0, kSignedWords, batch.signed_inputs, first);
            transpose(kMagnitudesAt, kLanes, batch.magnitudes, first);
            Lanes words[16];
            for (int w = 0; w < 16; w += kWidth) load_transposed(kScalarsAt + w, words + w);
            for (int group = 0; group < 2; ++group) {
                const Lanes* raw = words + 4 * group;
                store(batch.scalars[group] + first, as_bytes(octaves<4, 4>(raw[0]), octaves<4, 4>(raw[1]),
                                                             octaves<4, 4>(raw[2]), octaves<4, 4>(raw[3])));
                store(batch.scalars[2 + group] + first, words[8 + group]);
                store(batch.scales[group] + first, words[10 + group]);
            }
        }
    }

private:
    CSC_INLINE void look_from(const Position& at) {
        plane_ = at.plane;
        for (int plane = 0; plane <= plane_; ++plane)
            for (int back = 0; back < 5; ++back)
                waves_[plane][back] = history_.cells(plane, at.column + 2 * at.row - back);
    }

    CSC_INLINE const int16_t* cell(int plane, const Position& at, int down, int across) const {
        return waves_[plane][-2 * down - across] + ((at.row + down) & history_.mask) * 3 * kLanes;
    }

    template <bool IsFirstPlane>
    CSC_INLINE void fill(const Position& at, int32_t* record) const {
        const int plane = IsFirstPlane ? 0 : at.plane;
        const int16_t* slots[kSignedSlots] = {cell(plane, at, 0, -1), cell(plane, at, -1, 0), cell(plane, at, -1, -1),
                                              cell(plane, at, -1, 1), cell(plane, at, 0, -2), cell(plane, at, -2, 0)};
        I16 values[kSignedSlots][Blocks], gradients[2];
        coarse_.planes[plane].gradients(at.row, at.column, at.site.offset, gradients);
#pragma GCC unroll 6
        for (int s = 0; s < kSignedSlots; ++s)
            for (int b = 0; b < Blocks; ++b)
                values[s][b] = IsFirstPlane || s < 4 ? load<I16>(slots[s] + 16 * b) : I16{};
        if (!IsFirstPlane && at.activity[5]) predict_colour(0, at, slots, gradients, values[4]);
        if (!IsFirstPlane && at.activity[7]) predict_colour(1, at, slots, gradients, values[5]);

        I16 high = greater(gradients[0], gradients[1]), low = lesser(gradients[0], gradients[1]);
#pragma GCC unroll 6
        for (int s = 0; s < kSignedSlots; ++s)
            for (int b = 0; b < Blocks; ++b) high = greater(high, values[s][b]), low = lesser(low, values[s][b]);
        const int most = std::max(largest(greater(high, -low)), 64), inverse = uint32_t(63 << 15) / most;
        auto paired = [factor = splat(int16_t(inverse))](I16 a, I16 b) {
            return U16(scale(a, factor) + kSignedZero) | U16(scale(b, factor) + kSignedZero) << 8;
        };
#pragma GCC unroll 3
        for (int s = 0; s < kSignedSlots; s += 2)
            for (int b = 0; b < Blocks; ++b)
                store(record + 4 * s * Blocks + 8 * b, paired(values[s][b], values[s + 1][b]));
        store(record + kSignedWords - 8, paired(gradients[0], gradients[1]));

        for (int lane = 0; lane < kLanes; lane += 16) {
            auto magnitude = [&](int slot) { return load<I16>(slots[slot] + kLanes + lane); };
            const I16 spread = (load<I16>(slots[0] + 2 * kLanes + lane) + load<I16>(slots[3] + 2 * kLanes + lane)) >> 1;
            const I16 fade = lesser(lesser(spread >> 4, 24 + (spread >> 6)), splat(127));
            const I16 others =
                IsFirstPlane
                    ? lesser((2 * (magnitude(2) + magnitude(3)) + magnitude(4) + magnitude(5)) >> 2, splat(127))
                    : load<I16>(cell(0, at, 0, 0) + kLanes + lane);
            const Wide nearest = __builtin_convertvector(U16(magnitude(0) | magnitude(1) << 8), Wide);
            store(record + kMagnitudesAt + lane, nearest | __builtin_convertvector(U16(fade | others << 8), Wide)
                                                               << 16);
        }

        const int row = strip_.top + at.row;
        int32_t* scalars = record + kScalarsAt;
        scalars[0] = most - 64;
        scalars[1] = at.activity[1], scalars[2] = at.activity[2], scalars[3] = at.activity[3];
        scalars[4] = at.site.other_roughness;
        scalars[5] = at.activity[IsFirstPlane ? 4 : 5], scalars[6] = at.activity[6], scalars[7] = at.activity[7];
        scalars[8] = coarse_.planes[plane].log_steps[at.site.offset] | at.site.brightness << 8 |
                     (!IsFirstPlane && plane + 1 == strip_.planes) << 21 | (at.row == 0) << 29;
        scalars[9] = 32 * ((row == 0) | (row == strip_.rows - 1) << 8 | (at.column == 0) << 16 |
                           (at.column == strip_.columns - 1) << 24);
        scalars[10] = most, scalars[11] = inverse;
    }

    // An earlier plane's codes here, times the slope that relates the two planes nearby.
    CSC_INLINE void predict_colour(int from, const Position& at, const int16_t* const* slots, const I16* own_gradients,
                                   I16* out) const {
        I16 gradients[2];
        coarse_.planes[from].gradients(at.row, at.column, at.site.offset, gradients);
        U32 cross{}, energy{};
        for (int half = 0; half < 2; ++half) {
            const I16 y = limited(gradients[half], 2047);
            cross += pair_products(y, limited(own_gradients[half], 2047)), energy += pair_products(y, y);
        }
        const int16_t* theirs[4] = {cell(from, at, 0, -1), cell(from, at, -1, 0), cell(from, at, -1, -1),
                                    cell(from, at, -1, 1)};
#pragma GCC unroll 4
        for (int s = 0; s < 4; ++s)
            for (int b = 0; b < Blocks; ++b) {
                const I16 y = limited(load<I16>(theirs[s] + 16 * b), 511) * 4;
                cross += pair_products(y, limited(load<I16>(slots[s] + 16 * b), 511) * 4),
                    energy += pair_products(y, y);
            }
        const int64_t slope = std::clamp<int64_t>(int64_t(sum(cross)) * 4096 / (sum(energy) + 1024), -32767, 32767);
        for (int b = 0; b < Blocks; ++b)
            out[b] = scale(limited(load<I16>(cell(from, at, 0, 0) + 16 * b), 4095) * 8, splat(int16_t(slope)));
    }

    CSC_INLINE void load_transposed(int word, Lanes* out) const {
#pragma GCC unroll 16
        for (int i = 0; i < kWidth; ++i) out[i] = load<Lanes>(records_[i] + word);
        transpose_square(out);
    }

    CSC_INLINE void transpose(int from, int count, Rows to, int position) const {
        for (int word = 0; word < count; word += kWidth) {
            Lanes square[kWidth];
            load_transposed(from + word, square);
#pragma GCC unroll 16
            for (int i = 0; i < kWidth; ++i)
                if (word + i < count) store(to[word + i] + position, square[i]);
        }
    }

    const Strip& strip_;
    const Coarse& coarse_;
    History& history_;
    int plane_ = -1;
    const int16_t* waves_[3][5];  // of each plane: this wave's cells, and those of the waves before it
    int32_t (*const records_)[kRecordWords];
};
