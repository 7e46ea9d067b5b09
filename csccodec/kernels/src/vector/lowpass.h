// Finishes a region's rows: the atoms' sums plus the upsampled coarse signal, rounded.

class RowWriter {
public:
    CSC_APART RowWriter(AtomShape shape, const CodePlane& plane, const Region& region)
        : first(region.top / shape.stride),
          end((region.top + region.rows - 1) / shape.stride + 1),
          shape_(shape),
          plane_(plane),
          region_(region),
          pitch_(rounded_up(region.columns, kAtOnce) + 32),
          next_coarse_(first - shape.span + 1),
          wide_(shape.span * pitch_),
          repeated_(pitch_ + shape.size()),
          line_(pitch_ + 16) {
        for (int t = 0; t < shape.span; ++t)
            for (int i = 0; i < 16; ++i)
                taps_across_[t][i] = uint32_t(plane.lowpass[t * shape.stride + (region.left + i) % shape.stride]);
    }

    // Takes the rows of blocks from `first` to `end` in turn. `sums` is null if no atom reaches the row.
    CSC_INLINE void write(ptrdiff_t block_row, const uint32_t* sums) {
        if (shape_.stride == 4) write_blocks<4>(block_row, sums);
        else if (shape_.stride == 2) write_blocks<2>(block_row, sums);
        else write_blocks<8>(block_row, sums);
    }

    const ptrdiff_t first, end;

private:
    static constexpr int kAtOnce = 4 * kWords;

    template <int Stride>
    CSC_APART void write_blocks(ptrdiff_t block_row, const uint32_t* sums) {
        for (; next_coarse_ <= block_row; ++next_coarse_) widen<Stride>(next_coarse_);
        const ptrdiff_t first_block = region_.left / Stride, skipped = region_.left % Stride;
        const ptrdiff_t blocks = (skipped + region_.columns + Stride - 1) / Stride;
        uint32_t* line = line_.data() + 16;
        for (int phase = 0; phase < Stride; ++phase) {
            const ptrdiff_t y = block_row * Stride + phase - region_.top;
            if (y < 0 || y >= region_.rows) continue;
            if (sums) {
                const uint32_t* from = sums + (first_block * Stride + phase) * Stride;
#pragma GCC unroll 4
                for (ptrdiff_t b = 0; b < blocks; ++b)
                    std::memcpy(line - skipped + b * Stride, from + b * Stride * Stride, sizeof(uint32_t) * Stride);
            }
            write_row(block_row, phase, sums ? line : nullptr, region_.out + y * region_.columns);
        }
    }

    CSC_INLINE uint32_t* wide(ptrdiff_t row) { return &wide_[(row + shape_.span) % shape_.span * pitch_]; }

    // One row of the coarse signal, upsampled across. Beyond its edges the signal repeats.
    template <int Stride>
    CSC_INLINE void widen(ptrdiff_t row) {
        const int span = shape_.span;
        const int32_t* __restrict coarse =
            plane_.coarse + std::clamp<ptrdiff_t>(row, 0, plane_.rows - 1) * plane_.columns;
        const ptrdiff_t from = region_.left / Stride - span + 1, to = (region_.left + region_.columns - 1) / Stride + 1;
        const ptrdiff_t low = std::clamp<ptrdiff_t>(0, from, to), high = std::clamp(plane_.columns, low, to);
        uint32_t* __restrict repeated = repeated_.data();
        std::fill_n(repeated, (low - from) * Stride, coarse[0]);
        for (ptrdiff_t c = low; c < high; ++c)
            for (int i = 0; i < Stride; ++i) repeated[(c - from) * Stride + i] = coarse[c];
        std::fill_n(repeated + (high - from) * Stride, (to - high) * Stride, coarse[plane_.columns - 1]);

        const uint32_t* in = repeated + (span - 1) * Stride + region_.left % Stride;
        uint32_t* out = wide(row);
        for (ptrdiff_t x = 0, columns = region_.columns; x < columns; x += kAtOnce) {
            Words totals[4];
            for (int v = 0; v < 4; ++v) totals[v] = Words{} + 512;
            for (int t = 0; t < span; ++t)
                for (int v = 0; v < 4; ++v)
                    totals[v] +=
                        load<Words>(in + x + v * kWords - t * Stride) * load<Words>(taps_across_[t] + v * kWords % 16);
            for (int v = 0; v < 4; ++v) store(out + x + v * kWords, SignedWords(totals[v]) >> 10);
        }
    }

    CSC_APART void write_row(ptrdiff_t block_row, int phase, const uint32_t* sums, int32_t* out) {
        const int span = shape_.span;
        const uint32_t* lines[kWidestSpan];
        uint32_t taps[kWidestSpan];
        for (int t = 0, slot = int(block_row % span); t < span; ++t, slot = (slot ? slot : span) - 1) {
            lines[t] = &wide_[slot * pitch_];
            taps[t] = uint32_t(plane_.lowpass[t * shape_.stride + phase]);
        }
        alignas(64) int32_t last[kAtOnce];
        const ptrdiff_t columns = region_.columns, whole = columns / kAtOnce * kAtOnce;
        for (ptrdiff_t x = 0; x < columns; x += kAtOnce) {
            Words totals[4];
            for (int v = 0; v < 4; ++v) totals[v] = (sums ? load<Words>(sums + x + v * kWords) : Words{}) + 512;
            for (int t = 0; t < span; ++t)
                for (int v = 0; v < 4; ++v) totals[v] += load<Words>(lines[t] + x + v * kWords) * taps[t];
            int32_t* to = x < whole ? out + x : last;
            for (int v = 0; v < 4; ++v) store(to + v * kWords, SignedWords(totals[v]) >> 10);
        }
        std::copy_n(last, columns - whole, out + whole);
    }

    const AtomShape shape_;
    const CodePlane& plane_;
    const Region& region_;
    const size_t pitch_;
    ptrdiff_t next_coarse_;
    AlignedVector<uint32_t> wide_;  // the last `span` coarse rows, upsampled across
    AlignedVector<uint32_t> repeated_, line_;
    alignas(64) uint32_t taps_across_[kWidestSpan][16];
};
