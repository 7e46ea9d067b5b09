// Direct synthesis: each occupied position adds its atoms, in a time that grows with the number of non-zero codes.

class DirectSums {
public:
    CSC_APART DirectSums(const AtomTable& atoms, const CodePlane& plane)
        : atoms_(atoms),
          plane_(plane),
          span_(atoms.shape.span),
          pitch_(rounded_up(plane.columns * atoms.shape.phases() + atoms.run, 32) + 16),
          sums_(span_ * pitch_),
          places_(span_ * atoms.run / kWords),
          groups_(plane.columns * ((atoms.shape.count + 15) / 16) + 1) {}

    // Adds a row of positions to the rows of blocks that it reaches between `first` and `end`.
    CSC_APART void add_row(ptrdiff_t row, ptrdiff_t first, ptrdiff_t end) {
        const Group* const groups_end = find_groups(row);
        if (groups_end == groups_.data()) return;
        reached_ = row + span_;
        const int from = int(std::max<ptrdiff_t>(first - row, 0)), to = int(std::min<ptrdiff_t>(end - row, span_));
        const int vectors = atoms_.run / kWords;
        for (int t = from; t < to; ++t)
            for (int v = 0; v < vectors; ++v) places_[t * vectors + v] = line(row + t) + v * kWords;
        const uint8_t* offsets = plane_.offsets + row * plane_.columns;
        for (const Group* group = groups_.data(); group != groups_end; ++group) {
            const uint32_t step = plane_.steps[offsets[group->column] % kStepOffsets];
            int v = from * vectors;
            const int stop = to * vectors;
            for (; v + kMostSums <= stop; v += kMostSums) add_vectors<kMostSums>(*group, step, v);
            for (; v + 10 <= stop; v += 10) add_vectors<10>(*group, step, v);
            for (; v + 4 <= stop; v += 4) add_vectors<4>(*group, step, v);
            for (; v < stop; ++v) add_vectors<1>(*group, step, v);
        }
    }

    // Hands on a row of blocks that no later position reaches.
    CSC_INLINE void finish_row(ptrdiff_t row, RowWriter& writer) {
        writer.write(row, row < reached_ ? line(row) : nullptr);
        if (row < reached_) std::memset(line(row), 0, sizeof(uint32_t) * pitch_);
    }

private:
    static constexpr int kMostSums = kRegisters == 32 ? 25 : 10;

    // Up to sixteen of a position's codes, not all zero.
    struct Group {
        uint32_t codes[8];  // in pairs
        uint32_t used;      // bit 4i is set if pair i is not zero
        uint32_t column, first_pair;
    };

    CSC_INLINE uint32_t* line(ptrdiff_t row) { return &sums_[row % span_ * pitch_]; }

    // Without a branch on the codes, which would be a coin toss.
    CSC_INLINE const Group* find_groups(ptrdiff_t row) {
        const int count = atoms_.shape.count;
        const int16_t* const end = plane_.codes + plane_.rows * plane_.columns * count;
        Group* next = groups_.data();
        for (int k = 0; k < count; k += 16) {
            const uint32_t lanes = ~uint32_t(0) >> 2 * std::max(k + 16 - count, 0);
            const int16_t* codes = plane_.codes + row * plane_.columns * count + k;
            for (uint32_t c = 0, columns = uint32_t(plane_.columns); c < columns; ++c, codes += count) {
                const I16 values = load_codes(codes, end);
                const uint32_t nonzero = nonzero_pairs(values) & lanes;
                store(next->codes, values);  // a code of the next position meets an atom of zeros
                next->used = (nonzero | nonzero >> 2) & 0x11111111, next->column = c, next->first_pair = k / 2;
                next += nonzero != 0;
            }
        }
        return next;
    }

    // Codes have 16 bits and amplitudes do not, so the step multiplies the sum.
    template <int Count>
    CSC_INLINE void add_vectors(const Group& group, uint32_t step, int first) {
        const size_t pair_size = span_ * atoms_.run;
        const uint32_t* table = atoms_.pairs.data() + group.first_pair * pair_size + first * kWords;
        Words sums[Count];
#pragma GCC unroll 25
        for (int v = 0; v < Count; ++v) sums[v] = Words{};
        uint32_t used = group.used;
        do {
            const int pair = __builtin_ctz(used) / 4;
            const Words codes = Words{} + group.codes[pair];
            const uint32_t* atom = table + pair * pair_size;
#pragma GCC unroll 25
            for (int v = 0; v < Count; ++v)
                sums[v] = plus_pair_products(sums[v], codes, load<Words>(atom + v * kWords));
        } while (used &= used - 1);
        uint32_t* const* places = &places_[first];
        const size_t shift = size_t(group.column) * atoms_.shape.phases();
#pragma GCC unroll 25
        for (int v = 0; v < Count; ++v) store(places[v] + shift, load<Words>(places[v] + shift) + sums[v] * step);
    }

    const AtomTable& atoms_;
    const CodePlane& plane_;
    const int span_;
    const size_t pitch_;
    AlignedVector<uint32_t> sums_;   // the `span` unfinished rows of blocks
    std::vector<uint32_t*> places_;  // where each vector of an atom goes from column 0
    std::vector<Group> groups_;
    ptrdiff_t reached_ = 0;  // the rows of blocks from here on are still zero
};

void draw_direct_sums(const AtomTable& atoms, const CodePlane& plane, const Region& region) {
    RowWriter writer(atoms.shape, plane, region);
    DirectSums sums(atoms, plane);
    for (ptrdiff_t row = std::max<ptrdiff_t>(writer.first - atoms.shape.span + 1, 0); row < writer.end; ++row) {
        if (row < plane.rows) sums.add_row(row, writer.first, writer.end);
        if (row >= writer.first) sums.finish_row(row, writer);
    }
}
