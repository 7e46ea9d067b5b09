// The order of a strip's positions, and what is known around each when its turn comes.
//
// Wave t holds the positions with column + 2·row = t. Their left and upper neighbours all lie in earlier waves.

class Wavefront {
public:
    CSC_APART Wavefront(const Strip& strip, Networks& networks)
        : strip(strip),
          lanes(lanes_for(strip.atoms)),
          longest_wave(std::min(strip.bottom - strip.top, strip.columns / 2 + 1)),
          rows_(strip.bottom - strip.top),
          batches_{{*networks[0], longest_wave + 1}, {*networks[1], strip.planes > 1 ? 2 * longest_wave + 1 : 1}},
          coarse_(strip),
          history_(strip.planes, lanes, longest_wave),
          guides_(strip, networks, coarse_, history_),
          scratch_(kWidth * InputGatherer<4>::kRecordWords) {}

    // For the first plane and then for the others: puts the positions that `visitor.selects` into a batch, gathers
    // their inputs and calls `visitor.visit`, which has them `keep` their final non-zero codes.
    template <typename Visitor>
    CSC_INLINE void walk(Visitor& visitor) {
        const int waves = strip.columns + 2 * (rows_ - 1) + lag(strip.planes - 1);
        for (int wave = 0; wave < waves && visitor.proceeds(); ++wave)
            for (int kind = network_of(strip, 0); kind < std::min(strip.planes, 2); ++kind) {
                Batch& batch = batches_[kind];
                batch.count = 0;
                if (kind == 0) select<true>(0, wave, batch, visitor);
                for (int plane = !network_of(strip, 0); kind && plane < strip.planes; ++plane)
                    if (wave >= lag(plane)) select<false>(plane, wave - lag(plane), batch, visitor);
                if (!batch.count) continue;
                lanes == 16 ? gather<1>(batch) : lanes == 32 ? gather<2>(batch) : gather<4>(batch);
                if (strip.guidance) guides_.gather(batch);
                visitor.visit(batch, kind);
            }
    }

    CSC_INLINE const GuideInputs& guides() const { return guides_; }

    const Strip& strip;
    const int lanes, longest_wave;

private:
    // By how many waves a plane follows the first. It is one more where the plane before shares its batch.
    CSC_INLINE int lag(int plane) const { return plane == 0 ? 0 : plane + 1 < strip.planes ? 2 : 3; }

    template <int Blocks>
    CSC_INLINE void gather(Batch& batch) {
        InputGatherer<Blocks>(strip, coarse_, history_, scratch_.data()).run(batch);
    }

    // Starts the wave's cells as those of empty positions, and those beyond the strip's edges as nothing.
    CSC_APART void start_cells(int plane, int wave, int low, int high) {
        const int mask = history_.mask, count = lanes;
        int16_t *own = history_.cells(plane, wave), *last = history_.cells(plane, wave - 1) + 2 * count;
        for (int i = 0; i < count; i += 16) {
            I16 above = load<I16>(last + ((low - 1) & mask) * 3 * count + i);
            for (int row = low; row <= high; ++row) {
                const int at = (row & mask) * 3 * count + i;
                const I16 left = load<I16>(last + at), spread = (left + above) >> 1;
                store(own + at, I16{});
                store(own + at + count, I16{});
                store(own + at + 2 * count, (spread + spread + spread) >> 2);
                above = left;
            }
        }
        for (int row : {low - 2, low - 1, high + 1, high + 2}) {
            history_.totals(plane, wave)[row & mask] = {};
            for (int i = 0; i < 3 * count; i += 16) store(own + (row & mask) * 3 * count + i, I16{});
        }
    }

    template <bool IsFirstPlane, typename Visitor>
    CSC_APART void select(int plane, int wave, Batch& batch, Visitor& visitor) {
        const int low = std::max((wave - strip.columns + 2) >> 1, 0), high = std::min(wave >> 1, rows_ - 1);
        start_cells(plane, wave, low, high);
        Totals *own = history_.totals(plane, wave), *last = history_.totals(plane, wave - 1);
        const Totals *before = history_.totals(plane, wave - 2), *second = history_.totals(1, wave), *first[5];
        for (int i = 0; i < 5; ++i) first[i] = history_.totals(0, wave + i - 2);
        const int *weights = batch.network.activity, mask = history_.mask, cell_size = 3 * lanes;
        const ptrdiff_t next = strip.columns - 2, next_codes = next * strip.atoms, start = low * next + wave;
        const Site* sites = coarse_.planes[plane].sites.get();
        const int32_t* guide_scores = guides_.scores(plane);
        int16_t *cells = history_.cells(plane, wave),
                *codes = strip.codes + strip.index(plane, strip.top, 0) * strip.atoms;
        int count = batch.count;
        ptrdiff_t place = start, code_place = start * strip.atoms;
        for (int row = low; row <= high; ++row, place += next, code_place += next_codes) {
            const int here = row & mask, above = (row - 1) & mask;
            const Site site = sites[place];
            const int nearest = 32 * (last[here].total + before[above].total),
                      spread = (last[here].fade + last[above].fade) >> 1;
            int under = 0, around = 0, between = 0;
            int64_t score = int64_t(weights[3] * site.roughness + weights[4] * site.slope) +
                            (64 * weights[0] + weights[1] * nearest + weights[2] * spread);
            if (guide_scores) score += guide_scores[place];
            if (!IsFirstPlane && plane) {
                under = 64 * first[2][here].total, between = plane == 2 ? 64 * second[here].total : 0;
                around = 16 * (first[0][above].total + first[1][here].total + first[3][here].total +
                               first[4][(row + 1) & mask].total);
                score += weights[5] * under + weights[6] * around + weights[7] * between;
            }
            own[here] = {0, int16_t(3 * spread >> 2)};
            const int run_class =
                __builtin_clz(uint32_t(std::clamp<int64_t>(score, 1 << (16 - kRunClasses), 1 << 16))) - 16;
            if (visitor.skips(run_class, codes + code_place)) continue;
            Position& at = batch[count];
            at = {codes + code_place,
                  cells + here * cell_size,
                  own + here,
                  row,
                  wave - 2 * row,
                  {64, int16_t(nearest), int16_t(spread), site.roughness, site.slope, int16_t(under), int16_t(around),
                   int16_t(between)},
                  site,
                  plane,
                  run_class};
            // A wave moves down the rows, which no hardware prefetcher follows.
            const CoarsePlane& signal = coarse_.planes[plane];
            __builtin_prefetch(&signal.corners[(row + 3) * signal.pitch + 2 * (at.column + 3)]);
            count += visitor.selects(at, count);
        }
        batch.count = count;
    }

    const int rows_;
    Batch batches_[2];
    const Coarse coarse_;
    History history_;
    GuideInputs guides_;
    AlignedVector<int32_t> scratch_;
};
