// A level's signal from its codes and the coarser signal. Sums are in 2⁻²⁰ of an 8-bit level, modulo 2³².

CSC_INLINE int32_t to_signal(uint32_t sum) { return int32_t(sum + 512) >> 10; }

// Adds one position's atoms to the sums, which are stored block by block so that an atom's row of blocks is
// contiguous. Two 16-bit amplitudes share one multiply.
struct Stamper {
    const Stamps& stamps;
    uint32_t* corner;  // of the first row of blocks to draw
    size_t pitch;
    int from, to;  // which rows of blocks

    template <typename Product>
    CSC_INLINE void add(Product product) const {
        uint32_t* line = corner;
        const int run = stamps.run;
        for (int at = from * run, end = to * run; at < end; at += run, line += pitch)
#pragma GCC unroll 2
            for (int i = 0; i < run; i += 8) store(line + i, load<U32>(line + i) + product(at + i));
    }

    struct Narrow {
        const uint32_t *first, *second;
        I16 amplitudes;
        CSC_INLINE U32 operator()(int i) const {
            return pair_products(I16(load<U32>(first + i) | load<U32>(second + i) << 16), amplitudes);
        }
    };

    struct Wide {
        const uint32_t* atom;
        uint32_t amplitude;
        CSC_INLINE U32 operator()(int i) const { return U32(I32(load<U32>(atom + i) << 16) >> 16) * amplitude; }
    };

    CSC_INLINE void draw(const int16_t* codes, int first_atom, uint32_t lanes, uint32_t step) const {
        const uint32_t* waiting = nullptr;
        uint32_t amplitudes = 0;
        for (; lanes; lanes &= lanes - 1) {
            const int k = first_atom + __builtin_ctz(lanes) / 2;
            const uint32_t amplitude = uint32_t(codes[k]) * step, *atom = stamps.atoms + k * stamps.span * stamps.run;
            if (amplitude + 32767 >= 65535) {
                add(Wide{atom, amplitude});
            } else if (waiting) {
                add(Narrow{waiting, atom, I16(U32{} + (amplitudes | amplitude << 16))});
                waiting = nullptr;
            } else {
                waiting = atom, amplitudes = amplitude & 0xffff;
            }
        }
        if (waiting) add(Narrow{waiting, waiting, I16(U32{} + amplitudes)});
    }
};

// `sums` holds `rows` rows of blocks from row `top` of the canvas, `pitch` numbers apart.
void stamp(const Stamps& stamps, uint32_t* sums, ptrdiff_t top, ptrdiff_t rows, size_t pitch) {
    const int count = stamps.atom_count;
    const int16_t* end = stamps.codes + stamps.rows * stamps.columns * count;
    for (ptrdiff_t r = std::max<ptrdiff_t>(top - stamps.span + 1, 0); r < std::min<ptrdiff_t>(top + rows, stamps.rows);
         ++r) {
        const int from = int(std::max<ptrdiff_t>(top - r, 0)),
                  to = int(std::min<ptrdiff_t>(top + rows - r, stamps.span));
        const int16_t* codes = stamps.codes + r * stamps.columns * count;
        for (size_t c = 0; c < stamps.columns; ++c, codes += count)
            for (int k = 0; k < count; k += 16) {
                I16 values{};
                if (end - codes - k >= 16) values = load<I16>(codes + k);
                else
                    for (int i = 0; i < end - codes - k; ++i) values[i] = codes[k + i];
                const uint32_t lanes = nonzero_pairs(values) & ~uint32_t(0) >> 2 * std::max(k + 16 - count, 0);
                if (!lanes) continue;
                const Stamper stamper{stamps, sums + (r + from - top) * pitch + c * stamps.phases, pitch, from, to};
                stamper.draw(codes, k, lanes, stamps.steps[stamps.offsets[r * stamps.columns + c] % kStepOffsets]);
            }
    }
}

template <int Stride>
CSC_INLINE void unblock(const uint32_t* blocks, size_t count, uint32_t* line) {
    for (size_t b = 0; b < count; ++b)
        std::memcpy(line + b * Stride, blocks + b * Stride * Stride, sizeof(uint32_t) * Stride);
}

// One row of the coarse signal, upsampled across. Beyond its ends the signal repeats its last sample.
CSC_INLINE void widen(const Lowpass& lowpass, const int32_t* row, std::vector<uint32_t>& scratch, uint32_t* out) {
    const int stride = lowpass.stride, span = lowpass.size / stride;
    const size_t blocks = lowpass.columns + span - 1;
    uint32_t *padded = scratch.data(), *phase = padded + blocks + span + 8;
    std::fill(padded, padded + span - 1, row[0]);
    std::memcpy(padded + span - 1, row, sizeof(int32_t) * lowpass.columns);
    std::fill(padded + span - 1 + lowpass.columns, padded + blocks + span, row[lowpass.columns - 1]);
    for (int p = 0; p < stride; ++p) {
        for (size_t b = 0; b < blocks; b += 8) {
            U32 sums = U32{} + 512;
            for (int t = 0; t < span; ++t)
                sums += load<U32>(padded + b + span - 1 - t) * uint32_t(lowpass.taps[t * stride + p]);
            store(phase + b, I32(sums) >> 10);
        }
        for (size_t b = 0; b < blocks; ++b) out[b * stride + p] = phase[b];
    }
}

// out = the atoms' sums plus the upsampled coarse signal, rounded, from (top, left) of the canvas.
// `blocks` starts at the row of blocks that holds `top`.
void add_lowpass(const Lowpass& lowpass, const uint32_t* blocks, size_t block_columns, size_t top, size_t left,
                 int32_t* out, size_t out_rows, size_t out_columns) {
    const int stride = lowpass.stride, span = lowpass.size / stride;
    const size_t pitch = (lowpass.columns + span) * stride + 8;
    std::vector<uint32_t> scratch(2 * (lowpass.columns + 2 * span + 8)), ring(span * pitch),
        line(block_columns * stride);
    uint32_t* sums = line.data();
    ptrdiff_t next = ptrdiff_t(top / stride) - span + 1;
    for (size_t y = 0; y < out_rows; ++y, out += out_columns) {
        const ptrdiff_t block = (top + y) / stride;
        for (; next <= block; ++next) {
            const size_t row = std::clamp<ptrdiff_t>(next, 0, lowpass.rows - 1);
            widen(lowpass, lowpass.coarse + row * lowpass.columns, scratch, &ring[(next + span) % span * pitch]);
        }
        const uint32_t* phase =
            blocks + ((block - top / stride) * block_columns * stride + (top + y) % stride) * stride;
        if (stride == 2) unblock<2>(phase, block_columns, sums);
        else if (stride == 4) unblock<4>(phase, block_columns, sums);
        else unblock<8>(phase, block_columns, sums);
        const uint32_t* lines[kWidestSpan];
        uint32_t taps[kWidestSpan];
        int count = 0;
        for (int t = 0; t < span; ++t) {
            lines[count] = &ring[(block - t + span) % span * pitch + left];
            taps[count] = uint32_t(lowpass.taps[t * stride + (top + y) % stride]);
            count += taps[count] != 0;
        }
        size_t x = 0;
        for (; x + 16 <= out_columns; x += 16) {
            U32 total[2] = {load<U32>(sums + left + x) + 512, load<U32>(sums + left + x + 8) + 512};
            for (int t = 0; t < count; ++t)
                for (int h = 0; h < 2; ++h) total[h] += load<U32>(lines[t] + x + 8 * h) * taps[t];
            for (int h = 0; h < 2; ++h) store(out + x + 8 * h, I32(total[h]) >> 10);
        }
        for (; x < out_columns; ++x) {
            uint32_t total = sums[left + x];
            for (int t = 0; t < count; ++t) total += lines[t][x] * taps[t];
            out[x] = to_signal(total);
        }
    }
}

// sample = Σ matrix[channel, plane]·signal + offset, in 2⁻²² of a sample, clipped to its range.
template <typename Sample, int Channels>
void mix_planes(const int32_t* signals, size_t count, const int32_t* matrix, const int64_t* offsets, Sample* out) {
    constexpr size_t kChunk = 256;
    constexpr double kTop = std::numeric_limits<Sample>::max();
    for (size_t start = 0; start < count; start += kChunk) {
        const size_t length = std::min(kChunk, count - start);
        Sample samples[Channels][kChunk];
        for (int c = 0; c < Channels; ++c) {
            // Every sum is a whole number of 2⁻²² below 2⁵³, which a double holds exactly.
            double row[Channels];
            for (int p = 0; p < Channels; ++p) row[p] = matrix[c * Channels + p] / 4194304.0;
            const double offset = double(offsets[c]) / 4194304.0 + 0.5;
            for (size_t i = 0; i < length; ++i) {
                double total = offset;
                for (int p = 0; p < Channels; ++p) total += row[p] * signals[p * count + start + i];
                samples[c][i] = Sample(std::min(std::max(int32_t(total), 0), int32_t(kTop)));
            }
        }
        for (size_t i = 0; i < length; ++i)
            for (int c = 0; c < Channels; ++c) out[(start + i) * Channels + c] = samples[c][i];
    }
}
