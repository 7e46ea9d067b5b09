// The order of a strip's positions, and what is known around each when its turn comes.
//
// Wave t holds the positions with column + 2·row = t. Their left and upper neighbours all lie in earlier waves.

constexpr int kLags[3] = {0, 2, 3};  // by how many waves each plane follows the first
constexpr int kWavesKept = 8;

typedef int32_t Wide __attribute__((vector_size(64)));

// What does not depend on the level's codes, in 64ths of the plane's neutral step.
struct CoarseFeatures {
    std::vector<int16_t> gradients;  // two diagonal differences at each corner between samples, with a border of two
    std::vector<int16_t> shapes;     // each position's roughness and slope
    int factors[kStepOffsets];       // in 8192ths: from the neutral step to a position's own
    int log_steps[kStepOffsets];

    CSC_APART void measure(const Strip& strip, int plane) {
        const int rows = strip.bottom - strip.top, columns = strip.columns, pitch = columns + 4;
        const int32_t* steps = strip.steps + plane * kStepOffsets;
        for (int i = 0; i < kStepOffsets; ++i) {
            factors[i] = int(std::min<int64_t>(int64_t(8192) * steps[kStepOffsets / 2] / steps[i], 32767));
            log_steps[i] = std::min(octaves<7, 4>(steps[i]), 127);
        }
        const int64_t inverse = (1 << 24) / steps[kStepOffsets / 2];
        gradients.resize(size_t(rows + 3) * pitch * 2);
        shapes.resize(size_t(rows) * columns * 2);
        std::vector<int32_t> lines(3 * pitch);
        int32_t *above = lines.data(), *middle = above + pitch, *below = middle + pitch;
        auto saturated = [](int value) { return int16_t(std::min(std::max(value, -32767), 32767)); };
        for (int r = -2; r < rows + 2; ++r) {
            std::swap(above, middle);
            std::swap(middle, below);
            const int32_t* from = strip.coarse + strip.index(plane, std::clamp(strip.top + r, 0, strip.rows - 1), 0);
            for (int c = 0; c < columns; ++c) below[c + 2] = int32_t(from[c] * inverse >> 20);
            below[0] = below[1] = below[2], below[pitch - 1] = below[pitch - 2] = below[pitch - 3];
            if (r < -1) continue;
            int16_t* __restrict pairs = &gradients[size_t(r + 1) * pitch * 2];
            for (int c = 0; c < pitch - 1; ++c) {
                pairs[2 * c] = saturated(below[c + 1] - middle[c]);
                pairs[2 * c + 1] = saturated(below[c] - middle[c + 1]);
            }
            if (r < 1 || r > rows) continue;
            int16_t* __restrict out = &shapes[size_t(r - 1) * columns * 2];
            for (int c = 0; c < columns; ++c) {
                const int left = middle[c + 1], right = middle[c + 3], up = above[c + 2], down = below[c + 2];
                const int twice = 2 * middle[c + 2];
                out[2 * c] = saturated(std::abs(twice - left - right) + std::abs(twice - up - down));
                out[2 * c + 1] = saturated(std::abs(left - right) + std::abs(up - down));
            }
        }
    }
};

class Wavefront {
public:
    CSC_APART Wavefront(const Strip& strip, Networks& networks)
        : strip(strip),
          rows_(strip.bottom - strip.top),
          lanes_(lanes_for(strip.atoms)),
          longest_(std::min(rows_, strip.columns / 2 + 1)),
          ring_(2 << (31 - __builtin_clz(longest_ + 3))),
          batches_{{*networks[0], longest_ + 1}, {*networks[1], strip.planes > 1 ? 2 * longest_ + 1 : 1}},
          cells_(size_t(strip.planes) * kWavesKept * ring_ * 3 * lanes_ + 16),
          totals_(size_t(3) * kWavesKept * ring_) {
        first_cell_ = cells_.data() + (-reinterpret_cast<uintptr_t>(cells_.data()) & 31) / 2;
        for (int plane = 0; plane < strip.planes; ++plane) coarse_[plane].measure(strip, plane);
    }

    // For the first plane and then for the others: puts the positions that `visitor.selects` into a batch, gathers
    // their inputs and calls `visitor.visit`, which passes their final non-zero codes to `keep`.
    template <typename Visitor>
    CSC_INLINE void walk(Visitor& visitor) {
        const int waves = strip.columns + 2 * (rows_ - 1) + kLags[strip.planes - 1];
        for (int wave = 0; wave < waves && visitor.proceeds(); ++wave)
            for (int kind = 0; kind < std::min(strip.planes, 2); ++kind) {
                Batch& batch = batches_[kind];
                batch.count = 0;
                for (int plane = kind; plane < (kind ? strip.planes : 1); ++plane)
                    if (wave >= kLags[plane]) select(plane, wave - kLags[plane], batch, visitor);
                if (!batch.count) continue;
                (this->*(lanes_ == 16   ? &Wavefront::gather<1>
                         : lanes_ == 32 ? &Wavefront::gather<2>
                                        : &Wavefront::gather<4>))(batch);
                batch.finish_scalars();
                visitor.visit(batch, kind);
            }
    }

    CSC_INLINE void keep(const Position& at, int atom, int value) {
        const size_t index = place(at.plane, at.column + 2 * at.row, at.row);
        int16_t* lane = cell(index) + atom;
        const int magnitude = magnitude_input(value);
        lane[0] = int16_t(in_16ths(value));
        lane[lanes_] = int16_t(magnitude);
        lane[2 * lanes_] += 16 * magnitude;
        Totals& totals = totals_[index];
        const int gain = std::min(std::abs(value), 255 - totals.total);
        totals.total += gain, totals.fade += 32 * gain;
    }

    CSC_INLINE int offset(const Position& at) const {
        return strip.offsets[strip.index(0, strip.top + at.row, at.column)] % kStepOffsets;
    }

    int longest_wave() const { return longest_; }

    const Strip& strip;

private:
    struct Totals {
        int16_t total, fade;
    };

    CSC_INLINE size_t place(int plane, int wave, int row) const {
        return (plane * kWavesKept + (wave & (kWavesKept - 1))) * ring_ + (row & (ring_ - 1));
    }
    // A position's codes in 16ths, their magnitudes as inputs, and the magnitudes' fading means.
    CSC_INLINE int16_t* cell(size_t index) const { return first_cell_ + index * 3 * lanes_; }

    CSC_INLINE int shape(int plane, const Position& at, int which, int factor) const {
        return std::min(coarse_[plane].shapes[(size_t(at.row) * strip.columns + at.column) * 2 + which] * factor >> 13,
                        32767);
    }

    // Starts every position of the wave as empty.
    template <typename Visitor>
    CSC_INLINE void select(int plane, int wave, Batch& batch, Visitor& visitor) {
        const int low = std::max((wave - strip.columns + 2) >> 1, 0), high = std::min(wave >> 1, rows_ - 1);
        const int lanes = lanes_, mask = ring_ - 1;
        for (int row : {low - 2, low - 1, high + 1, high + 2}) {  // beyond the strip's edges
            totals_[place(plane, wave, row)] = {};
            for (int i = 0; i < 3 * lanes; i += 16) store(cell(place(plane, wave, row)) + i, I16{});
        }
        auto totals_of = [&](int p, int shift) { return &totals_[place(p, wave + shift, 0)]; };
        Totals *own = totals_of(plane, 0), *last = totals_of(plane, -1), *before = totals_of(plane, -2);
        const Totals* first[5] = {totals_of(0, -2), totals_of(0, -1), totals_of(0, 0), totals_of(0, 1),
                                  totals_of(0, 2)};
        const Totals* second = totals_of(1, 0);
        int16_t *own_cells = cell(place(plane, wave, 0)), *last_fades = cell(place(plane, wave - 1, 0)) + 2 * lanes;
        int count = batch.count;
        for (int row = low; row <= high; ++row) {
            const int here = row & mask, above = (row - 1) & mask, column = wave - 2 * row;
            Position& at = batch[count];
            at.plane = plane, at.row = row, at.column = column;
            at.codes = strip.codes + strip.index(plane, strip.top + row, column) * strip.atoms;
            const int factor = coarse_[plane].factors[offset(at)], spread = (last[here].fade + last[above].fade) >> 1;
            const int cross =
                first[0][above].total + first[1][here].total + first[3][here].total + first[4][(row + 1) & mask].total;
            const int activity[kActivities] = {64,
                                               32 * (last[here].total + before[above].total),
                                               spread,
                                               shape(plane, at, 0, factor),
                                               shape(plane, at, 1, factor),
                                               plane ? 64 * first[2][here].total : 0,
                                               plane ? 16 * cross : 0,
                                               plane == 2 ? 64 * second[here].total : 0};
            int64_t score = 0;
#pragma GCC unroll 8
            for (int i = 0; i < kActivities; ++i) score += batch.network.activity[i] * (at.activity[i] = activity[i]);
            at.run_class = __builtin_clz(uint32_t(std::clamp<int64_t>(score, 1 << (16 - kRunClasses), 1 << 16))) - 16;
            own[here] = {0, int16_t(3 * spread >> 2)};
            for (int i = 0; i < lanes; i += 16) {
                int16_t* to = own_cells + here * 3 * lanes + i;
                const I16 fade =
                    (load<I16>(last_fades + here * 3 * lanes + i) + load<I16>(last_fades + above * 3 * lanes + i)) >> 1;
                store(to, I16{});
                store(to + lanes, I16{});
                store(to + 2 * lanes, (fade + fade + fade) >> 2);
            }
            // A wave moves down the rows, which no hardware prefetcher follows.
            __builtin_prefetch(&coarse_[plane].gradients[(size_t(row + 3) * (strip.columns + 4) + column + 3) * 2]);
            count += visitor.selects(at, count);
        }
        batch.count = count;
    }

    static CSC_INLINE I16 limited(I16 values, int16_t limit) {
        return lesser(greater(values, splat(-limit)), splat(limit));
    }
    static CSC_INLINE I16 size_of(I16 values) { return greater(values, -values); }

    static CSC_INLINE int largest(I16 values) {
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

    template <typename Vector>
    static CSC_INLINE int32_t* scatter(Vector bytes, int32_t* to, size_t pitch) {
        uint64_t words[sizeof bytes / 8];
        store(words, bytes);
#pragma GCC unroll 8
        for (const uint64_t word : words) to[0] = int32_t(word), to[pitch] = int32_t(word >> 32), to += 2 * pitch;
        return to;
    }

    // The coarse signal's gradients at the 4 × 4 corners around a position, in 16ths of its step.
    CSC_INLINE void gradients(int plane, const Position& at, int offset, I16* out) const {
        const size_t pitch = size_t(strip.columns + 4) * 2;
        const int16_t* corner = &coarse_[plane].gradients[at.row * pitch + 2 * at.column];
        for (int half = 0; half < 2; ++half, corner += 2 * pitch) {
#if CSC_WIDE
            const I16 rows = I16(_mm256_set_m128i(load<__m128i>(corner + pitch), load<__m128i>(corner)));
#else
            const Half halves[2] = {load<Half>(corner), load<Half>(corner + pitch)};
            const I16 rows = load<I16>(halves);
#endif
            out[half] = scale(rows, splat(int16_t(coarse_[plane].factors[offset])));
        }
    }

    // An earlier plane's codes here, times the slope that relates the two planes nearby.
    template <int Blocks>
    CSC_INLINE void predict_colour(int from, const Position& at, int offset, const I16* own_gradients, I16* out) const {
        const int wave = at.column + 2 * at.row;
        if (!totals_[place(from, wave, at.row)].total) return;
        I16 theirs[2];
        gradients(from, at, offset, theirs);
        U32 cross{}, energy{};
        for (int half = 0; half < 2; ++half) {
            const I16 y = limited(theirs[half], 2047);
            cross += pair_products(y, limited(own_gradients[half], 2047)), energy += pair_products(y, y);
        }
        for (int n = 0; n < 4; ++n) {
            const int back = n ? n : 1, row = at.row - (n > 0);
            const int16_t *ys = cell(place(from, wave - back, row)), *zs = cell(place(at.plane, wave - back, row));
            for (int b = 0; b < Blocks; ++b) {
                const I16 y = limited(load<I16>(ys + 16 * b), 511) * 4, z = limited(load<I16>(zs + 16 * b), 511) * 4;
                cross += pair_products(y, z), energy += pair_products(y, y);
            }
        }
        const int64_t slope = std::clamp<int64_t>(int64_t(sum(cross)) * 4096 / (sum(energy) + 1024), -32767, 32767);
        for (int b = 0; b < Blocks; ++b)
            out[b] =
                scale(limited(load<I16>(cell(place(from, wave, at.row)) + 16 * b), 4095) * 8, splat(int16_t(slope)));
    }

    template <int Blocks>
    CSC_APART void gather(Batch& batch) const {
        constexpr int kLanes = 16 * Blocks;
        const size_t pitch = batch.scales.pitch;
        for (int i = 0; i < batch.count; ++i) {
            const Position& at = batch[i];
            const int plane = at.plane, wave = at.column + 2 * at.row, step = offset(at);
            auto near = [&](int down, int across) {
                return first_cell_ + place(plane, wave + 2 * down + across, at.row + down) * 3 * kLanes;
            };
            const int16_t* slots[kSignedSlots] = {near(0, -1), near(-1, 0), near(-1, -1),
                                                  near(-1, 1), near(0, -2), near(-2, 0)};
            I16 values[kSignedSlots + 2][Blocks] = {}, slopes[2];
            gradients(plane, at, step, slopes);
            for (int s = 0; s < (plane ? 4 : kSignedSlots); ++s)
                for (int b = 0; b < Blocks; ++b) values[s][b] = load<I16>(slots[s] + 16 * b);
            for (int from = 0; from < plane; ++from) predict_colour<Blocks>(from, at, step, slopes, values[4 + from]);

            I16 sizes = greater(size_of(slopes[0]), size_of(slopes[1]));
            for (int s = 0; s < kSignedSlots; ++s)
                for (int b = 0; b < Blocks; ++b) sizes = greater(sizes, size_of(values[s][b]));
            const int most = std::max(largest(sizes), 64), inverse = (63 << 15) / most;
            batch.scales[0][i] = most, batch.scales[1][i] = inverse;
            auto paired = [&](I16 a, I16 b) {
                return U16(scale(a, splat(int16_t(inverse))) + kSignedZero) |
                       U16(scale(b, splat(int16_t(inverse))) + kSignedZero) << 8;
            };
            int32_t* to = batch.signed_inputs[0] + i;
            for (int s = 0; s < kSignedSlots; s += 2)
                for (int b = 0; b < Blocks; ++b) to = scatter(paired(values[s][b], values[s + 1][b]), to, pitch);
            scatter(paired(slopes[0], slopes[1]), to, pitch);

            to = batch.magnitudes[0] + i;
            for (int lane = kLanes; lane < 2 * kLanes; lane += 16) {
                auto magnitude = [&](int slot) { return load<I16>(slots[slot] + lane); };
                const I16 spread = (load<I16>(slots[0] + kLanes + lane) + load<I16>(slots[3] + kLanes + lane)) >> 1;
                const I16 fade = lesser(lesser(spread >> 4, 24 + (spread >> 6)), splat(127));
                const I16 others =
                    plane ? load<I16>(cell(place(0, wave, at.row)) + lane)
                          : lesser((2 * (magnitude(2) + magnitude(3)) + magnitude(4) + magnitude(5)) >> 2, splat(127));
                const Wide low = __builtin_convertvector(U16(magnitude(0) | magnitude(1) << 8), Wide);
                to = scatter(low | __builtin_convertvector(U16(fade | others << 8), Wide) << 16, to, pitch);
            }
            gather_scalars(at, step, most, batch, i);
        }
    }

    CSC_INLINE void gather_scalars(const Position& at, int step, int most, Batch& batch, int i) const {
        const int other = at.plane == 0, row = strip.top + at.row;
        const int raw[kRawScalars] = {most - 64,
                                      at.activity[1],
                                      at.activity[2],
                                      at.activity[3],
                                      strip.planes > 1 ? shape(other, at, 0, coarse_[other].factors[step]) : 0,
                                      at.activity[at.plane ? 5 : 4],
                                      at.activity[6],
                                      at.activity[7]};
#pragma GCC unroll 8
        for (int s = 0; s < kRawScalars; ++s) batch.raw_scalars[s][i] = raw[s];
        const int brightness = std::clamp((strip.coarse[strip.index(0, row, at.column)] >> 12) + 64, 0, 127);
        batch.scalars[2][i] =
            coarse_[at.plane].log_steps[step] | brightness << 8 | (at.plane == 2) << 21 | (at.row == 0) << 29;
        batch.scalars[3][i] = 32 * ((row == 0) | (row == strip.rows - 1) << 8 | (at.column == 0) << 16 |
                                    (at.column == strip.columns - 1) << 24);
    }

    const int rows_, lanes_, longest_, ring_;
    Batch batches_[2];
    std::vector<int16_t> cells_;
    int16_t* first_cell_;
    std::vector<Totals> totals_;
    CoarseFeatures coarse_[3];
};

CSC_INLINE bool is_occupied(const Position& at, int atoms) {
    int16_t any = 0;
    for (int k = 0; k < atoms; ++k) any |= at.codes[k];
    return any;
}
