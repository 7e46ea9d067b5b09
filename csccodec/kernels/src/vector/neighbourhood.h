// What is known around a position when its turn comes: the inputs of the context network.

CSC_INLINE int16_t saturated(int64_t value) {
    return int16_t(std::min<int64_t>(std::max<int64_t>(value, -32767), 32767));
}

// A concave, roughly logarithmic curve from 64ths to 2048ths.
CSC_INLINE int compand(int value) {
    const int a = std::min(std::abs(value), 32767);
    const int curve =
        std::min(std::min(a, 48 + (a >> 2)), std::min(std::min(96 + (a >> 4), 144 + (a >> 6)), 192 + (a >> 8)));
    return 32 * curve * (value >> 31 | 1);
}

CSC_INLINE I16 compand_size(I16 value) {
    const I16 a = greater(value, -value);
    return lesser(lesser(a, 48 + (a >> 2)), lesser(lesser(96 + (a >> 4), 144 + (a >> 6)), 192 + (a >> 8))) << 5;
}

CSC_INLINE I16 compand(I16 value) {
    const I16 sign = value >> 15;
    return (compand_size(value) ^ sign) - sign;
}

// A non-zero coefficient. `key` counts (cell, atom, sign), so that it finds its row of weights by one addition.
struct Entry {
    uint32_t key;
    int16_t companded, raw;
};

CSC_INLINE Entry make_entry(uint32_t key, int value) {
    const int raw = std::min(std::abs(value), 511) * 64;
    return {key + (value < 0), int16_t(compand(raw)), int16_t(raw)};
}

// One plane of the strip, on a grid of cells with a border of two.
struct PlaneHistory {
    std::vector<Entry> entries;
    std::vector<uint32_t> starts;  // each cell's first entry
    std::vector<uint8_t> totals;   // each cell's summed magnitudes
    std::vector<int32_t> coarse;
};

template <int Blocks>
class Neighbourhood {
public:
    static constexpr int kLanes = 16 * Blocks;

    CSC_APART explicit Neighbourhood(const Strip& strip)
        : strip(strip),
          pitch(strip.columns + 4),
          cells_(size_t(strip.bottom - strip.top + 4) * pitch),
          spreads_(size_t(pitch) * kLanes),
          spread_totals_(pitch) {
        for (int p = 0; p < strip.planes; ++p) {
            planes_[p].starts.resize(cells_);
            planes_[p].totals.resize(cells_);
            planes_[p].coarse.resize(cells_);
            for (int r = strip.top - 2; r < strip.bottom + 2; ++r) {
                const int32_t* from = strip.coarse + strip.index(p, std::clamp(r, 0, strip.rows - 1), 0);
                int32_t* to = &planes_[p].coarse[size_t(r - strip.top + 2) * pitch];
                to[0] = to[1] = from[0];
                std::memcpy(to + 2, from, sizeof(int32_t) * strip.columns);
                to[pitch - 2] = to[pitch - 1] = from[strip.columns - 1];
            }
            for (int i = 0; i < kStepOffsets; ++i) {
                const uint32_t step = strip.steps[p * kStepOffsets + i];
                const int octave = 31 - __builtin_clz(step);
                inverses_[p][i] = (1 << 24) / step;
                log_steps_[p][i] = int16_t(32 * (octave - 12) + int((uint64_t(step) << 5) >> octave));
            }
        }
    }

    // Calls `visitor.visit()` at each position in coding order, while `visitor.proceed()` holds after a row.
    template <typename Visitor>
    CSC_INLINE void walk(Visitor& visitor) {
        for (plane = 0; plane < strip.planes; ++plane) {
            own_ = &planes_[plane];
            count_ = 0;
            std::fill(spreads_.begin(), spreads_.end(), 0);
            std::fill(spread_totals_.begin(), spread_totals_.end(), 0);
            visitor.begin_plane();
            for (row = strip.top; row < strip.bottom; ++row) {
                const size_t room = count_ + size_t(strip.columns) * strip.atoms;
                if (own_->entries.size() < room) own_->entries.resize(room + room / 2);
                cell = size_t(row - strip.top + 2) * pitch + 2;
                own_->starts[cell - 2] = own_->starts[cell - 1] = own_->starts[cell] = count_;
                codes = strip.codes + strip.index(plane, row, 0) * strip.atoms;
                const uint8_t* offsets = strip.offsets + strip.index(0, row, 0);
                for (column = 0; column < strip.columns; ++column, ++cell, codes += strip.atoms) {
                    offset = offsets[column] % kStepOffsets;
                    measure_activity();
                    total_ = 0;
                    visitor.visit();
                    close_position();
                }
                own_->starts[cell + 1] = count_;
                if (!visitor.proceed()) return;
            }
        }
    }

    // Each visit reports its position's final non-zero coefficients, in order.
    CSC_INLINE Entry keep(int atom, int value) {
        total_ += std::abs(value);
        spread_gain_[atom] = int16_t(std::min(std::abs(value), 31) << 8);
        return own_->entries[count_++] = make_entry(uint32_t(cell * strip.atoms + atom) * 2, value);
    }

    CSC_INLINE void keep_all() {
        for (int k = 0; k < strip.atoms; ++k)
            if (codes[k]) keep(k, codes[k]);
    }

    // Calls `use(entries, end, shift)` for the filled slots, where key + shift counts (slot, atom, sign).
    template <typename Use>
    CSC_INLINE void gather(Use& use) const {
        gather(use, *own_, cell - pitch - 1, 3, 0);
        gather(use, *own_, cell - 2, 2, 3);
        gather(use, *own_, cell - 2 * pitch, 1, 5);
        for (int p = 0; p < plane; ++p) gather(use, planes_[p], cell, 1, 6 + p);
        if (!strip.guides) return;
        Entry entries[2 * kLanes];
        use(entries, guide_entries(entries), 0);
    }

    // In 64ths. The first twelve are the coarse signal's differences from its value here, in steps.
    CSC_INLINE void summarise(int16_t* out) const {
        differences(plane, out);
        const uint8_t* totals = &own_->totals[cell];
        out[12] = int16_t(activity[3]);
        out[13] = int16_t(activity[4]);
        out[14] = int16_t(activity[2]);
        out[15] =
            int16_t(16 * (totals[-pitch - 2] + totals[-pitch + 2] + totals[-2 * pitch - 1] + totals[-2 * pitch + 1]));
        out[16] = log_steps_[plane][offset];
        out[17] = int16_t(strip.planes > 1 ? roughness(plane == 0) : 0);
        if (strip.guides) return summarise_guides(out);
        if (plane == 0) return;
        const uint8_t* first = &planes_[0].totals[cell];
        out[18] = int16_t(activity[6]);
        out[19] = int16_t(16 * (first[-pitch - 1] + first[-pitch + 1] + first[pitch - 1] + first[pitch + 1]));
        out[20] = int16_t(plane == 2 ? 16 * around(&planes_[1].totals[cell]) : 0);
        out[21] = int16_t(plane == 2 ? 64 : 0);
    }

    // Each atom's recent magnitude, in 256ths: an average that fades towards the left and upwards.
    CSC_INLINE I16 spread(int block) const {
        const int16_t* left = &spreads_[size_t(column + 1) * kLanes + 16 * block];
        return (load<I16>(left) + load<I16>(left + 2 * kLanes)) >> 1;
    }

    // The first plane's codes here, in 64ths, times the slope that relates the two planes nearby.
    CSC_APART void predict_colour(const int16_t* summaries, int16_t* out) const {
        int16_t guide[12];
        differences(0, guide);
        int64_t cross = 0, energy = 0;
        for (int i = 0; i < 8; ++i) cross += guide[i] * summaries[i], energy += guide[i] * guide[i];
        cross >>= 8, energy >>= 8;
        const int16_t* first = codes - strip.index(plane, 0, 0) * strip.atoms;
        const int moves[4][2] = {{0, -1}, {-1, -1}, {-1, 0}, {-1, 1}};
        for (const auto& move : moves) {
            const size_t near = cell + move[0] * pitch + move[1];
            const ptrdiff_t shift = (ptrdiff_t(move[0]) * strip.columns + move[1]) * strip.atoms;
            const uint32_t origin = uint32_t(near * strip.atoms) * 2;
            for (uint32_t i = planes_[0].starts[near]; i < planes_[0].starts[near + 1]; ++i) {
                const ptrdiff_t k = shift + (planes_[0].entries[i].key - origin) / 2;
                cross += int64_t(32) * first[k] * codes[k], energy += int64_t(32) * first[k] * first[k];
            }
        }
        const int slope = saturated(cross * 1024 / (energy + 64));
        for (int k = 0; k < strip.atoms; ++k) out[k] = saturated(slope * first[k] >> 4);
    }

    const Strip& strip;
    const int pitch;
    int plane = 0, row = 0, column = 0, offset = 0;
    size_t cell = 0;
    int16_t* codes = nullptr;
    int activity[kActivities] = {64};  // cheap signs that the position may be occupied, in 64ths

private:
    template <typename Use>
    CSC_INLINE void gather(Use& use, const PlaneHistory& from, size_t first, int count, int slot) const {
        const Entry* entries = from.entries.data();
        use(entries + from.starts[first], entries + from.starts[first + count],
            uint32_t(slot - first) * strip.atoms * 2);
    }

    // The guides' blocks as if they were codes, at half the step. They take the slots of earlier planes.
    CSC_APART Entry* guide_entries(Entry* entries) const {
        const int stride = strip.guides->stride;
        return stride == 4   ? blocks_as_entries<4>(entries)
               : stride == 2 ? blocks_as_entries<2>(entries)
                             : blocks_as_entries<8>(entries);
    }

    template <int Stride>
    CSC_INLINE Entry* blocks_as_entries(Entry* entries) const {
        const int count = std::min(strip.atoms, Stride * Stride - 1);
        const int64_t inverse = inverses_[0][offset] * (8 / Stride);
        for (int g = 0; g < 2; ++g) {
            int32_t sums[Stride * Stride];
            hadamard<Stride>(strip.guides->images[g], (row - 1) * Stride, (column - 1) * Stride, sums);
            for (int k = 0; k < count; ++k) {
                const int size = int(std::min<int64_t>((std::abs(sums[k + 1]) * inverse + (1 << 22)) >> 24, 511));
                if (size)
                    *entries++ = make_entry(uint32_t((6 + g) * strip.atoms + k) * 2, sums[k + 1] < 0 ? -size : size);
            }
        }
        return entries;
    }

    CSC_INLINE const int16_t* guide_sizes(int guide) const {
        return strip.guides->sizes[guide] + size_t(row + 1) * (strip.columns + 2) + column + 1;
    }
    CSC_INLINE int guide_cross(int guide) const {
        const int16_t* sizes = guide_sizes(guide);
        return sizes[-1] + sizes[1] + sizes[-strip.columns - 2] + sizes[strip.columns + 2];
    }

    CSC_INLINE void summarise_guides(int16_t* out) const {
        out[17] = int16_t(64 * (strip.guides->density - 4));
        for (int g = 0; g < 2; ++g) {
            out[18 + 2 * g] = int16_t(in_steps(0, 128 * *guide_sizes(g)));
            out[19 + 2 * g] = int16_t(in_steps(0, 32 * guide_cross(g)));
        }
    }

    // What does not come from the neighbours' codes counts for less in a sparser level.
    CSC_INLINE void measure_guided_activity() {
        const int shift = 2 * (7 - strip.guides->density);
        auto weighted = [shift](int value) { return std::min(value, 1023) << 5 >> shift; };
        activity[0] = 16384 >> shift;
        activity[5] = weighted(in_steps(0, 64 * *guide_sizes(0)));
        activity[6] = weighted(in_steps(0, 64 * guide_cross(1)));
        activity[7] = weighted(in_steps(0, 256 * *guide_sizes(1)));
    }

    CSC_INLINE int around(const uint8_t* totals) const {
        return totals[-1] + totals[1] + totals[-pitch] + totals[pitch];
    }
    CSC_INLINE int in_steps(int p, int64_t difference) const {
        return saturated(difference * inverses_[p][offset] >> 20);
    }

    CSC_INLINE int roughness(int p) const {
        const int32_t* x = &planes_[p].coarse[cell];
        return in_steps(p, std::abs(2 * x[0] - x[-1] - x[1]) + std::abs(2 * x[0] - x[-pitch] - x[pitch]));
    }

    CSC_INLINE void differences(int p, int16_t* out) const {
        const int32_t* x = &planes_[p].coarse[cell];
        const int moves[12] = {-pitch - 1, -pitch,    -pitch + 1, -1, 1, pitch - 1,
                               pitch,      pitch + 1, -2 * pitch, -2, 2, 2 * pitch};
        for (int i = 0; i < 12; ++i) out[i] = int16_t(in_steps(p, x[moves[i]] - x[0]));
    }

    CSC_INLINE void measure_activity() {
        const uint8_t* totals = &own_->totals[cell];
        const int32_t* x = &own_->coarse[cell];
        activity[1] = 32 * (totals[-1] + totals[-pitch]);
        activity[2] = (spread_totals_[column + 1] + spread_totals_[column + 3]) >> 1;
        activity[3] = roughness(plane);
        activity[4] = in_steps(plane, std::abs(x[-1] - x[1]) + std::abs(x[-pitch] - x[pitch]));
        if (strip.guides) return measure_guided_activity();
        activity[5] = plane ? 64 * planes_[0].totals[cell] : 0;
        activity[6] = plane ? 16 * around(&planes_[0].totals[cell]) : 0;
        activity[7] = plane == 2 ? 64 * planes_[1].totals[cell] : 0;
    }

    CSC_INLINE void close_position() {
        const int total = std::min(total_, 255);
        own_->totals[cell] = uint8_t(total);
        own_->starts[cell + 1] = count_;
        spread_totals_[column + 2] = (3 * activity[2] + 128 * total) >> 2;
        for (int b = 0; b < Blocks; ++b) {
            const I16 recent = spread(b);
            store(&spreads_[size_t(column + 2) * kLanes + 16 * b],
                  (recent + recent + recent + load<I16>(spread_gain_ + 16 * b)) >> 2);
            store(spread_gain_ + 16 * b, I16{});
        }
    }

    size_t cells_;
    PlaneHistory planes_[3], *own_ = nullptr;
    uint32_t count_ = 0;
    int total_ = 0;
    std::vector<int16_t> spreads_;  // one row: this row's up to the position, the row above's after it
    std::vector<int32_t> spread_totals_;
    int16_t spread_gain_[kLanes] = {};
    int32_t inverses_[3][kStepOffsets];
    int16_t log_steps_[3][kStepOffsets];
};
