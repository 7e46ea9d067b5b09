// The restoration filter on a band of rows. Values are in 256ths of a step, and weights in 4096ths.
//
// A map holds two channels side by side for each 2 × 2 block of pixels, which is what `pair_products` takes.
// Every map has the same pitch, so a convolution is one flat loop, whose last columns nobody reads.

void convolve(const Convolution& layer, const uint32_t* in, uint32_t* out, size_t map_size, size_t pitch, size_t count,
              int low, int high) {
    std::vector<size_t> shifts;
    for (int y = 0; y < layer.size; ++y)
        for (int x = 0; x < layer.size; ++x)
            for (int pair = 0; pair < layer.inputs / 2; ++pair) shifts.push_back(pair * map_size + y * pitch + x);
    const size_t taps = shifts.size();
    for (size_t i = 0; i < count; i += 16)
        for (int first = 0; first < layer.outputs; first += 4) {
            U32 sums[4][2];
            for (int o = 0; o < 4; ++o)
                sums[o][0] = sums[o][1] = U32{} + uint32_t(layer.biases[first + o] * 4096 + 2048);
            const int16_t* weights = layer.weights + first * taps * 2;
            for (size_t t = 0; t < taps; ++t) {
                const I16 left = load<I16>(in + i + shifts[t]), right = load<I16>(in + i + shifts[t] + 8);
                for (int o = 0; o < 4; ++o) {
                    const I16 pair = I16(U32{} + load<uint32_t>(weights + (o * taps + t) * 2));
                    sums[o][0] += pair_products(left, pair);
                    sums[o][1] += pair_products(right, pair);
                }
            }
            for (int o = 0; o < 4; o += 2)
                for (int h = 0; h < 2; ++h) {
                    const U32 even = U32(clamped(I32(sums[o][h]) >> 12, low, high));
                    const U32 odd = U32(clamped(I32(sums[o + 1][h]) >> 12, low, high));
                    store(out + (first + o) / 2 * map_size + i + 8 * h, (even & 0xffff) | odd << 16);
                }
        }
}

void restore(const Band& band, const std::vector<Convolution>& layers) {
    typedef int16_t __attribute__((may_alias)) Value;
    size_t margin = 0, widest = layers[0].inputs;
    for (const Convolution& layer : layers) margin += layer.size - 1, widest = std::max<size_t>(widest, layer.outputs);
    const size_t width = band.width, pitch = (width + 1) / 2 + margin;
    size_t rows = (band.rows + 1) / 2 + margin;
    const size_t map_size = (rows * pitch + 63) / 32 * 32 + 16;  // an odd number of cache lines
    std::vector<uint32_t> storage(widest * map_size);
    uint32_t *in = storage.data(), *out = in + widest / 2 * map_size;
    const int planes = std::min(layers[0].inputs / 4, int(band.planes));  // those that a grey picture lacks are zero

    for (int p = 0; p < planes; ++p) {
        const uint32_t inverse = (1 << 22) / band.steps[p];
        for (size_t y = 0; y < 2 * rows; ++y) {
            const size_t source = std::clamp<ptrdiff_t>(band.top + y - margin, 0, band.height - 1);
            const int32_t* __restrict from = band.signals + (p * band.height + source) * width;
            Value* __restrict to = reinterpret_cast<Value*>(in + (2 * p + y % 2) * map_size + y / 2 * pitch);
            for (size_t x = 0; x < width; ++x)
                to[margin + x] =
                    int16_t(std::min(std::max(int32_t(uint32_t(from[x] >> 4) * inverse) >> 12, -32767), 32767));
            for (size_t x = 0; x < margin; ++x) to[x] = to[margin];
            for (size_t x = margin + width; x < 2 * pitch; ++x) to[x] = to[margin + width - 1];
        }
    }
    for (const Convolution& layer : layers) {
        rows -= layer.size - 1;
        const bool last = &layer == &layers.back();
        convolve(layer, in, out, map_size, pitch, rows * pitch, last ? -1024 : 0, 1024);
        std::swap(in, out);
    }
    for (size_t p = 0; p < band.planes; ++p)
        for (size_t y = 0; y < band.rows; ++y) {
            const int32_t* __restrict from = band.signals + (p * band.height + band.top + y) * width;
            int32_t* __restrict to = band.out + (p * band.rows + y) * width;
            if (p >= size_t(planes)) {
                std::memcpy(to, from, sizeof(int32_t) * width);
                continue;
            }
            const Value* __restrict change =
                reinterpret_cast<const Value*>(in + (2 * p + y % 2) * map_size + y / 2 * pitch);
            const int32_t gain = band.steps[p] * band.strengths[p] >> 8;
            for (size_t x = 0; x < width; ++x) to[x] = from[x] + ((change[x] * gain + 8) >> 4);
        }
}
