// What two images that the decoder already has say of a guided strip's positions.

class GuideInputs {
public:
    CSC_APART GuideInputs(const Strip& strip, Networks& networks, const Coarse& coarse, History& history)
        : strip_(strip), coarse_(coarse), history_(history), lanes_(history.lanes) {
        if (!strip.guidance) return;
        const Guidance& guidance = *strip.guidance;
        side_ = std::min(guidance.size, 3 * guidance.stride);
        cores_.resize(side_ * side_ * lanes_);
        core_sums_.resize(lanes_);
        const int skipped = (guidance.size - side_) / 2;
        for (int k = 0; k < strip.atoms; ++k)
            for (int y = 0; y < side_; ++y)
                for (int x = 0; x < side_; ++x) {
                    const int16_t value =
                        guidance.atoms[(k * guidance.size + skipped + y) * guidance.size + skipped + x];
                    cores_[((y * side_ + x) / 2 * lanes_ + k) * 2 + x % 2] = value;
                    core_sums_[k] += uint32_t(value);
                }
        analyses_.resize(size_t(strip.planes) * kWavesKept * (history.mask + 1) * lanes_);
        for (int plane = 0; plane < strip.planes; ++plane) {
            for (int i = 0; i < kStepOffsets; ++i)
                inverses_[plane][i] = std::min((1 << 22) / strip.steps[plane * kStepOffsets + i], 32767);
            score(plane, networks[network_of(strip, plane)]->activity + kActivities);
        }
    }

    // Each position's share of its run score, or null if the strip is not guided.
    CSC_INLINE const int32_t* scores(int plane) const { return scores_[plane].get(); }

    // That share's terms, as training sees them.
    CSC_INLINE void activities(const Position& at, int16_t* out) const {
        const Guide* guides = strip_.guidance->guides[at.plane];
        const size_t place = size_place(at.row, at.column);
        const int inverse = inverses_[at.plane][kStepOffsets / 2];
        const int terms[kGuideActivities] = {128, activity(size(guides[0], place), inverse),
                                             activity(size(guides[1], place), inverse),
                                             activity(around(guides[1], place), inverse)};
        for (int i = 0; i < kGuideActivities; ++i) out[i] = int16_t(64 * terms[i] >> sparseness());
    }

    // After the batch's other inputs.
    CSC_APART void gather(Batch& batch) {
        for (int i = 0; i < batch.count; ++i) fill(batch, i);
    }

private:
    static constexpr int kMostSide = 24;

    CSC_INLINE int sparseness() const { return 2 * (7 - strip_.guidance->density); }
    CSC_INLINE size_t size_place(int row, int column) const {
        return size_t(strip_.top + row + 1) * (strip_.columns + 2) + column + 1;
    }
    static CSC_INLINE int size(const Guide& guide, size_t place) { return guide.sizes ? guide.sizes[place] : 0; }
    CSC_INLINE int around(const Guide& guide, size_t place) const {
        return guide.sizes ? around(guide.sizes + place, strip_.columns + 2) : 0;
    }
    static CSC_INLINE int around(const int16_t* size, ptrdiff_t pitch) {
        return std::min(size[-1] + size[1] + size[-pitch] + size[pitch], 32767);
    }
    // From 64ths of a level to 64ths of a step.
    static CSC_INLINE int in_steps(int value, int inverse) {
        return std::min(std::max(std::min(std::max(value, -32767), 32767) * inverse >> 14, -32767), 32767);
    }
    static CSC_INLINE int activity(int value, int inverse) { return std::min(value * inverse >> 14, 127); }

    CSC_APART void score(int plane, const int* weights) {
        const int rows = strip_.bottom - strip_.top, columns = strip_.columns, shift = sparseness();
        const int inverse = inverses_[plane][kStepOffsets / 2];
        const int w0 = weights[0], w1 = weights[1], w2 = weights[2], w3 = weights[3];
        const Guide* guides = strip_.guidance->guides[plane];
        scores_[plane].reset(new int32_t[size_t(rows) * columns]);
        for (int r = 0; r < rows; ++r) {
            int32_t* __restrict out = &scores_[plane][size_t(r) * columns];
            std::fill_n(out, columns, 128 * w0);
            if (guides[0].sizes) {
                const int16_t* sizes = guides[0].sizes + size_place(r, 0);
                for (int c = 0; c < columns; ++c) out[c] += w1 * activity(sizes[c], inverse);
            }
            if (guides[1].sizes) {
                const int16_t* sizes = guides[1].sizes + size_place(r, 0);
                for (int c = 0; c < columns; ++c)
                    out[c] += w2 * activity(sizes[c], inverse) + w3 * activity(around(sizes + c, columns + 2), inverse);
            }
            for (int c = 0; c < columns; ++c) out[c] = 64 * out[c] >> shift;
        }
    }

    static CSC_INLINE int mean(const Guide& guide, int row, int column) {
        return guide.sizes ? guide.means.line(row - 1)[std::clamp(column - 1, 0, guide.means.width - 1)] : 0;
    }

    // The guide's inner products with the atoms' cores, in 16ths of a step.
    CSC_APART void analyse(const Guide& guide, int row, int column, int inverse, int16_t* out) const {
        if (!guide.sizes) return void(std::fill_n(out, lanes_, 0));
        const int side = side_, stride = strip_.guidance->stride, margin = (side + stride) / 2;
        const int top = row * stride - margin, left = column * stride - margin;
        const GuideImage& image = guide.image;
        int16_t window[kMostSide * kMostSide];
        const int16_t* samples = window;
        size_t pitch = side;
        if (top >= 0 && left >= 0 && top + side <= image.height && left + side <= image.width) {
            samples = image.line(top) + left, pitch = image.pitch;
        } else {
            for (int y = 0; y < side; ++y)
                for (int x = 0; x < side; ++x)
                    window[y * side + x] = image.line(top + y)[std::clamp(left + x, 0, image.width - 1)];
        }
        const uint32_t level = uint32_t(mean(guide, row, column));
        const size_t lanes = lanes_, line = side * lanes;
        for (size_t lane = 0; lane < lanes; lane += kWords) {
            Words even = load<Words>(&core_sums_[lane]) * -level, odd{};
            for (int y = 0; y < side; y += 2) {
                const int16_t *cores = &cores_[y * line + 2 * lane], *from = samples + y * pitch;
                for (int x = 0; x < side; x += 2, cores += 2 * lanes) {
                    even = plus_pair_products(even, load<Words>(cores), Words{} + load<uint32_t>(from + x));
                    odd =
                        plus_pair_products(odd, load<Words>(cores + line), Words{} + load<uint32_t>(from + pitch + x));
                }
            }
            const Lanes found = within(within(Lanes(even + odd) >> 14, 32767) * inverse >> 14, 32767);
            typedef int16_t Narrow __attribute__((vector_size(CSC_VECTOR_BYTES / 2)));
            store(out + lane, __builtin_convertvector(found, Narrow));
        }
    }

    CSC_INLINE int16_t* analysis(int plane, int wave, int row) {
        const size_t start = (plane * kWavesKept + (wave & (kWavesKept - 1))) * (history_.mask + 1);
        return &analyses_[(start + (row & history_.mask)) * lanes_];
    }

    // The slope that relates the plane to its second guide nearby, in 4096ths.
    CSC_INLINE int gain(const Position& at, const Guide& guide, int inverse) {
        if (!guide.sizes) return 0;
        int16_t means[5][5], pairs[kGradients];
        for (int y = 0; y < 5; ++y) {
            const int16_t* line = guide.means.line(strip_.top + at.row + y - 3);
            if (at.column >= 3 && at.column + 2 <= guide.means.width) std::memcpy(means[y], line + at.column - 3, 10);
            else
                for (int x = 0; x < 5; ++x) means[y][x] = line[std::clamp(at.column + x - 3, 0, guide.means.width - 1)];
        }
        for (int y = 0; y < 4; ++y)
            for (int x = 0; x < 4; ++x) {
                pairs[8 * y + 2 * x] = int16_t(means[y + 1][x + 1] - means[y][x]);
                pairs[8 * y + 2 * x + 1] = int16_t(means[y + 1][x] - means[y][x + 1]);
            }
        I16 own[2];
        coarse_.planes[at.plane].gradients(at.row, at.column, at.site.offset, own);
        U32 cross{}, energy{};
        for (int half = 0; half < 2; ++half) {
            const I16 u = limited(scale(load<I16>(pairs + 16 * half), splat(int16_t(inverse))), 1023) * 2;
            cross += pair_products(u, limited(own[half], 2047)), energy += pair_products(u, u);
        }
        constexpr int kNeighbours[4][2] = {{1, 0}, {2, 1}, {3, 1}, {1, 1}};  // waves back, and rows up
        for (const auto& [back, up] : kNeighbours) {
            const int wave = at.column + 2 * at.row - back, row = (at.row - up) & history_.mask;
            if (!history_.totals(at.plane, wave)[row].total) continue;
            const int16_t *theirs = analysis(at.plane, wave, row), *values = history_.cells(at.plane, wave);
            for (int lane = 0; lane < lanes_; lane += 16) {
                const I16 u = limited(load<I16>(theirs + lane), 511) * 4;
                cross += pair_products(u, limited(load<I16>(values + row * 3 * lanes_ + lane), 511) * 4);
                energy += pair_products(u, u);
            }
        }
        return int(std::clamp<int64_t>(int64_t(sum(cross)) * 4096 / (sum(energy) + 1024), -32767, 32767));
    }

    CSC_INLINE void fill(Batch& batch, int index) {
        const Position& at = batch[index];
        const Guide* guides = strip_.guidance->guides[at.plane];
        const int row = strip_.top + at.row, inverse = inverses_[at.plane][at.site.offset];
        int16_t first[kMostAtoms], *second = analysis(at.plane, at.column + 2 * at.row, at.row);
        analyse(guides[0], row, at.column, inverse, first);
        analyse(guides[1], row, at.column, inverse, second);
        const int slope = gain(at, guides[1], inverse);

        const I16 factor = splat(int16_t(batch.scales[1][index]));
        auto as_signed = [factor](I16 value) { return U16(limited(scale(value, factor), 63) + kSignedZero); };
        const Rows signed_inputs = batch.signed_inputs.from((kSignedSlots * lanes_ + kGradients) / 4);
        for (int lane = 0; lane < lanes_; lane += 16) {
            const I16 a = load<I16>(first + lane), b = load<I16>(second + lane);
            const I16 expected = scale(limited(b, 4095) * 8, splat(int16_t(slope)));
            const U32 signs = U32(as_signed(a >> 2) | as_signed(expected) << 8);
            const U32 sizes = U32(log_sizes(a) | log_sizes(b) << 8);
            for (int w = 0; w < 8; ++w) {
                signed_inputs[lane / 2 + w][index] = int32_t(signs[w]);
                batch.guides[lane / 2 + w][index] = int32_t(sizes[w]);
            }
        }

        const size_t place = size_place(at.row, at.column);
        auto logarithm = [inverse](int value) { return std::min(octaves<2, 3>(in_steps(value, inverse)), 127); };
        const int coarse = strip_.coarse[strip_.index(at.plane, row, at.column)];
        batch.guides[lanes_ / 2][index] = logarithm(size(guides[0], place)) | logarithm(around(guides[0], place)) << 8 |
                                          logarithm(size(guides[1], place)) << 16 |
                                          logarithm(around(guides[1], place)) << 24;
        batch.guides[lanes_ / 2 + 1][index] =
            logarithm(std::abs(mean(guides[1], row, at.column))) | logarithm(std::abs(coarse) >> 4) << 8 |
            octaves<8, 4>(std::abs(slope)) << 16 | 16 * strip_.guidance->density << 24;
    }

    static CSC_INLINE U16 log_sizes(I16 values) {
        int32_t wide[16];
        store(wide, __builtin_convertvector(greater(values, -values), Wide));
        for (int i = 0; i < 16; i += kWidth) store(wide + i, at_most(octaves<2, 4>(load<Lanes>(wide + i)), 127));
        Wide logs;
        std::memcpy(&logs, wide, sizeof logs);
        return __builtin_convertvector(logs, U16);
    }

    const Strip& strip_;
    const Coarse& coarse_;
    History& history_;
    const int lanes_;
    int side_ = 0;                  // of an atom's core: its middle three strides
    AlignedVector<int16_t> cores_;  // (pairs of samples, lanes, 2)
    std::vector<uint32_t> core_sums_;
    AlignedVector<int16_t> analyses_;  // of the second guide, in the latest waves; known where they are occupied
    std::unique_ptr<int32_t[]> scores_[3];
    int inverses_[3][kStepOffsets];
};
