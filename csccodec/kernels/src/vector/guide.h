// What a guide image says of each block: its mean, how much it varies, and its Walsh-Hadamard coefficients.

template <int Stride>
CSC_INLINE void summarise_row(const int16_t* const* lines, int blocks, int16_t* __restrict means,
                              int16_t* __restrict sizes) {
    constexpr int kChunk = 256, kArea = Stride * Stride;
    for (int start = 0; start < blocks; start += kChunk) {
        const int count = std::min(kChunk, blocks - start), width = count * Stride;
        int32_t columns[kChunk * Stride];
        int16_t centres[kChunk * Stride];
        for (int x = 0; x < width; ++x) {
            int total = 0;
            for (int y = 0; y < Stride; ++y) total += lines[y][start * Stride + x];
            columns[x] = total;
        }
        for (int b = 0; b < count; ++b) {
            int total = kArea / 2;
            for (int x = 0; x < Stride; ++x) total += columns[b * Stride + x];
            const int16_t mean = int16_t(total >> __builtin_ctz(kArea));
            means[start + b] = mean;
            for (int x = 0; x < Stride; ++x) centres[b * Stride + x] = mean;
        }
        for (int x = 0; x < width; ++x) {
            int total = 0;
            for (int y = 0; y < Stride; ++y) total += std::abs(lines[y][start * Stride + x] - centres[x]);
            columns[x] = total;
        }
        for (int b = 0; b < count; ++b) {
            int total = 0;
            for (int x = 0; x < Stride; ++x) total += columns[b * Stride + x];
            sizes[start + b] = int16_t(std::min(total >> __builtin_ctz(kArea), 32767));
        }
    }
}

// `means` has a sample for each block. `sizes`, the mean absolute deviations, has two rings of zeros more.
template <int Stride>
void summarise_blocks(const GuideImage& image, int16_t* means, int16_t* sizes) {
    const int rows = (image.height + Stride - 1) / Stride, columns = (image.width + Stride - 1) / Stride;
    const int whole = image.width / Stride;
    for (int r = 0; r < rows; ++r) {
        const int16_t* lines[Stride];
        int16_t ragged[Stride][Stride], *own = sizes + size_t(r + 2) * (columns + 4) + 2;
        for (int y = 0; y < Stride; ++y) lines[y] = image.line(r * Stride + y);
        summarise_row<Stride>(lines, whole, means + size_t(r) * columns, own);
        if (whole == columns) continue;
        for (int y = 0; y < Stride; lines[y] = ragged[y], ++y)
            for (int x = 0; x < Stride; ++x) ragged[y][x] = lines[y][std::min(whole * Stride + x, image.width - 1)];
        summarise_row<Stride>(lines, 1, means + size_t(r) * columns + whole, own + whole);
    }
}

// The block's coefficients in natural order, as plain sums and differences.
template <int Stride>
CSC_INLINE void hadamard(const GuideImage& image, int top, int left, int32_t* out) {
    for (int y = 0; y < Stride; ++y) {
        const int16_t* line = image.line(top + y);
        for (int x = 0; x < Stride; ++x) out[y * Stride + x] = line[std::clamp(left + x, 0, image.width - 1)];
    }
#pragma GCC unroll 6
    for (int bit = 1; bit < Stride * Stride; bit *= 2)
#pragma GCC unroll 16
        for (int i = 0; i < Stride * Stride; ++i)
            if (!(i & bit)) {
                const int32_t a = out[i], b = out[i + bit];
                out[i] = a + b, out[i + bit] = a - b;
            }
}
