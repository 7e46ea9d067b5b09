// What the coarse signal says of each position. It does not depend on the level's codes, so it is found row by row.

// Roughness and slope are in 64ths of the position's step.
struct Site {
    int16_t roughness, slope, other_roughness;
    uint8_t offset, brightness;
};

typedef uint32_t __attribute__((may_alias)) Word;  // half a Site, which the compiler can fill many at a time

struct CoarsePlane {
    // Two diagonal differences at each corner between samples, with a border of two, in 64ths of the neutral step.
    std::unique_ptr<int16_t[]> corners;
    std::unique_ptr<Site[]> sites;
    size_t pitch = 0;
    int factors[kStepOffsets];  // in 8192ths: from the neutral step to a position's own
    int log_steps[kStepOffsets];

    CSC_APART void measure(const Strip& strip, int plane) {
        const int rows = strip.bottom - strip.top, columns = strip.columns, width = columns + 4;
        const int32_t* steps = strip.steps + plane * kStepOffsets;
        for (int i = 0; i < kStepOffsets; ++i) {
            factors[i] = int(std::min<int64_t>(int64_t(8192) * steps[kStepOffsets / 2] / steps[i], 32767));
            log_steps[i] = std::min(octaves<7, 4>(steps[i]), 127);
        }
        const int64_t inverse = (1 << 24) / steps[kStepOffsets / 2];
        pitch = 2 * size_t(width);
        corners.reset(new int16_t[(rows + 3) * pitch]);
        sites.reset(new Site[size_t(rows) * columns]);
        std::vector<int32_t> lines(4 * width);
        int32_t *above = lines.data(), *middle = above + width, *below = middle + width, *scales = below + width;
        auto saturated = [](int value) { return std::min(std::max(value, -32767), 32767); };
        for (int r = -2; r < rows + 2; ++r) {
            std::swap(above, middle);
            std::swap(middle, below);
            const int32_t* from = strip.coarse + strip.index(plane, std::clamp(strip.top + r, 0, strip.rows - 1), 0);
            for (int c = 0; c < columns; ++c) below[c + 2] = int32_t(from[c] * inverse >> 20);
            below[0] = below[1] = below[2], below[width - 1] = below[width - 2] = below[width - 3];
            if (r < -1) continue;
            int16_t* __restrict pairs = &corners[(r + 1) * pitch];
            for (int c = 0; c < width - 1; ++c) {
                pairs[2 * c] = int16_t(saturated(below[c + 1] - middle[c]));
                pairs[2 * c + 1] = int16_t(saturated(below[c] - middle[c + 1]));
            }
            if (r < 1 || r > rows) continue;
            const uint8_t* offsets = strip.offsets + strip.index(0, strip.top + r - 1, 0);
            const int32_t* light = strip.coarse + strip.index(0, strip.top + r - 1, 0);
            for (int c = 0; c < columns; ++c) scales[c] = factors[offsets[c] % kStepOffsets];
            Word* __restrict words = reinterpret_cast<Word*>(&sites[size_t(r - 1) * columns]);
            for (int c = 0; c < columns; ++c) {
                const int left = middle[c + 1], right = middle[c + 3], up = above[c + 2], down = below[c + 2];
                const int twice = 2 * middle[c + 2];
                const int roughness = saturated(std::abs(twice - left - right) + std::abs(twice - up - down));
                const int slope = saturated(std::abs(left - right) + std::abs(up - down));
                const int brightness = std::min(std::max((light[c] >> 12) + 64, 0), 127);
                words[2 * c] = saturated(roughness * scales[c] >> 13) | saturated(slope * scales[c] >> 13) << 16;
                words[2 * c + 1] = offsets[c] % kStepOffsets << 16 | brightness << 24;
            }
        }
    }

    // At the 4 × 4 corners around a position, in 16ths of its step.
    CSC_INLINE void gradients(int row, int column, int offset, I16* out) const {
        const int16_t* corner = &corners[row * pitch + 2 * column];
        for (int half = 0; half < 2; ++half, corner += 2 * pitch) {
#if CSC_WIDE
            const I16 rows = I16(_mm256_set_m128i(load<__m128i>(corner + pitch), load<__m128i>(corner)));
#else
            const Half halves[2] = {load<Half>(corner), load<Half>(corner + pitch)};
            const I16 rows = load<I16>(halves);
#endif
            out[half] = scale(rows, splat(int16_t(factors[offset])));
        }
    }
};

struct Coarse {
    CoarsePlane planes[3];

    CSC_APART explicit Coarse(const Strip& strip) {
        for (int plane = 0; plane < strip.planes; ++plane) planes[plane].measure(strip, plane);
        if (strip.planes == 1) return;
        const size_t count = size_t(strip.bottom - strip.top) * strip.columns;
        for (int plane = 0; plane < strip.planes; ++plane) {
            Word* __restrict own = reinterpret_cast<Word*>(planes[plane].sites.get());
            const Word* __restrict other = reinterpret_cast<Word*>(planes[plane == 0].sites.get());
            for (size_t i = 0; i < count; ++i) own[2 * i + 1] |= other[2 * i] & 0xffff;
        }
    }
};
