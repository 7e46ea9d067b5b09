// A level's signal from its codes and the coarser signal. Sums are in 2⁻²⁰ of an 8-bit level, modulo 2³².

CSC_INLINE int32_t to_signal(uint32_t sum) { return int32_t(sum + 512) >> 10; }

// patch = Σ amplitude·atom over a position's non-zero codes. False if there are none.
CSC_INLINE bool mix_atoms(const Stamps& stamps, const int16_t* codes, uint32_t step, uint32_t* patch) {
    const int area = stamps.size * stamps.padded_size;
    bool filled = false;
    for (int k = 0; k < stamps.atom_count; ++k) {
        if (!codes[k]) continue;
        const uint32_t amplitude = uint32_t(codes[k]) * step;
        const int32_t* atom = stamps.atoms + k * area;
        if (!filled) std::memset(patch, 0, sizeof(uint32_t) * area);
        filled = true;
        if (amplitude + 32768 < 65536) {  // a 16-bit multiply is at least twice as fast
            const I16 factor = I16(U32{} + (amplitude & 0xffff));
            for (int i = 0; i < area; i += 8) store(patch + i, load<U32>(patch + i) + pair_products(load<I16>(atom + i), factor));
        } else {
            for (int i = 0; i < area; i += 8) store(patch + i, load<U32>(patch + i) + load<U32>(atom + i) * amplitude);
        }
    }
    return filled;
}

// Adds the atoms to `sums`, which is (rows, width) and starts at (top, 0) of the canvas.
void stamp(const Stamps& stamps, uint32_t* sums, ptrdiff_t top, ptrdiff_t rows, size_t width) {
    const int size = stamps.size, padded = stamps.padded_size, stride = stamps.stride;
    std::vector<uint32_t> patch(size * padded);
    const ptrdiff_t first = std::max<ptrdiff_t>((top - size + stride) / stride, 0);
    const ptrdiff_t last = std::min<ptrdiff_t>((top + rows + stride - 1) / stride, stamps.rows);
    for (ptrdiff_t r = first; r < last; ++r) {
        const ptrdiff_t y = r * stride - top;
        const int from = int(std::max<ptrdiff_t>(-y, 0)), to = int(std::min<ptrdiff_t>(rows - y, size));
        const int16_t* codes = stamps.codes + r * stamps.columns * stamps.atom_count;
        for (size_t c = 0; c < stamps.columns; ++c, codes += stamps.atom_count) {
            if (stamps.atom_count <= 16 && c + 16 < stamps.columns && !any(load<I16>(codes))) continue;
            const uint32_t step = stamps.steps[stamps.offsets[r * stamps.columns + c] % kStepOffsets];
            if (!mix_atoms(stamps, codes, step, patch.data())) continue;
            for (int i = from; i < to; ++i) {
                uint32_t* line = sums + (y + i) * width + c * stride;
                const uint32_t* source = &patch[i * padded];
                int x = 0;
                for (; x + 8 <= padded; x += 8) store(line + x, load<U32>(line + x) + load<U32>(source + x));
                for (; x < padded; ++x) line[x] += source[x];
            }
        }
    }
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
            for (int t = 0; t < span; ++t) sums += load<U32>(padded + b + span - 1 - t) * uint32_t(lowpass.taps[t * stride + p]);
            store(phase + b, I32(sums) >> 10);
        }
        for (size_t b = 0; b < blocks; ++b) out[b * stride + p] = phase[b];
    }
}

// out = the atoms' `sums` plus the upsampled coarse signal, rounded, from (top, left) of the canvas.
void add_lowpass(const Lowpass& lowpass, const uint32_t* sums, size_t width, size_t top, size_t left, int32_t* out,
                 size_t out_rows, size_t out_columns) {
    const int stride = lowpass.stride, span = lowpass.size / stride;
    const size_t pitch = (lowpass.columns + span) * stride + 8;
    std::vector<uint32_t> scratch(2 * (lowpass.columns + 2 * span + 8)), ring(span * pitch);
    ptrdiff_t next = ptrdiff_t(top / stride) - span + 1;
    for (size_t y = 0; y < out_rows; ++y, sums += width, out += out_columns) {
        const ptrdiff_t block = (top + y) / stride;
        for (; next <= block; ++next) {
            const size_t row = std::clamp<ptrdiff_t>(next, 0, lowpass.rows - 1);
            widen(lowpass, lowpass.coarse + row * lowpass.columns, scratch, &ring[(next + span) % span * pitch]);
        }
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
        int32_t samples[Channels][kChunk];
        for (int c = 0; c < Channels; ++c) {
            // Every sum is a whole number of 2⁻²² below 2⁵³, which a double holds exactly.
            double row[Channels];
            for (int p = 0; p < Channels; ++p) row[p] = matrix[c * Channels + p] / 4194304.0;
            const double offset = double(offsets[c]) / 4194304.0 + 0.5;
            for (size_t i = 0; i < length; ++i) {
                double total = offset;
                for (int p = 0; p < Channels; ++p) total += row[p] * signals[p * count + start + i];
                samples[c][i] = std::min(std::max(int32_t(total), 0), int32_t(kTop));
            }
        }
        for (size_t i = 0; i < length; ++i)
            for (int c = 0; c < Channels; ++c) out[(start + i) * Channels + c] = Sample(samples[c][i]);
    }
}
