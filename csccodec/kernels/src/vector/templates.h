// The warp, as a filter along the rows and then one down the columns. A tile's rows stay in the cache.
constexpr int kTileRows = 64, kTileColumns = 256;

// Calls visit(first, last, position) for each run of columns over which (start + slope·column) >> 11 stays the same.
template <typename Visit>
CSC_INLINE void for_runs(int64_t start, int32_t slope, int columns, Visit visit) {
    for (int first = 0, last; first < columns; first = last) {
        const int64_t here = start + int64_t(slope) * first;
        const int room = int(slope > 0 ? ~here & 2047 : here & 2047);
        last = slope ? std::min(first + 1 + room / std::abs(slope), columns) : columns;
        visit(first, last, here >> 11);
    }
}

template <int Shift>
CSC_INLINE void interpolate(const int32_t* __restrict in, ptrdiff_t stride, int phase, int count,
                            int32_t* __restrict out) {
    const std::array<int32_t, 6> taps = templates::kTaps[phase];
    for (int i = 0; i < count; ++i) {
        int32_t sum = 1 << (Shift - 1);
        for (int k = 0; k < 6; ++k) sum += taps[k] * in[i + k * stride];
        out[i] = sum >> Shift;
    }
}

template <typename Stored>
CSC_INLINE void warp_row(const Stored* row, templates::Shape stored, int64_t start, int32_t slope, int left,
                         int columns, int32_t* out) {
    const int channels = stored.channels;
    const int64_t first = left + (start >> 16) - 2;
    const int length = int(left + columns + ((start + int64_t(slope) * (columns - 1)) >> 16) + 3 - first);
    int32_t line[3 * 2 * kTileColumns];
    if (first >= 0 && first + length <= stored.width) std::copy_n(row + first * channels, length * channels, line);
    else
        for (int x = 0; x < length; ++x)
            std::copy_n(row + std::clamp<int64_t>(first + x, 0, stored.width - 1) * channels, channels,
                        line + x * channels);
    for_runs(start, slope, columns, [&](int from, int to, int64_t moved) __attribute__((always_inline)) {
        const int32_t* in = line + (from + (moved >> 5) - (start >> 16)) * channels;
        interpolate<3>(in, channels, int(moved & 31), (to - from) * channels, out + from * channels);
    });
}

template <typename Stored, typename Sample, int Channels>
CSC_INLINE void apply_curves(const int32_t* warped, const templates::Curves& curves, int columns, Sample* out) {
    const int bits = 8 * sizeof(Stored) + 4 - curves.segment_bits, count = (1 << curves.segment_bits) + 1;
    for (int x = 0; x < columns; ++x)
        for (int c = 0; c < Channels; ++c) {
            const int32_t value = std::clamp(warped[x * Channels + c], 0, 16 * std::numeric_limits<Stored>::max());
            const int32_t* knot = curves.knots + c * count + (value >> bits);
            const int32_t rise = int32_t(int64_t(knot[1] - knot[0]) * (value & ((1 << bits) - 1)) >> bits);
            out[x * Channels + c] =
                Sample(std::clamp<int32_t>((knot[0] + rise + 2) >> 2, 0, std::numeric_limits<Sample>::max()));
        }
}

template <typename Stored, typename Sample>
void place_rows(const Stored* samples, templates::Shape stored, const templates::Warp& warp,
                const templates::Curves& curves, templates::Shape picture, int first_row, int last_row, Sample* out) {
    const int channels = picture.channels, middle_x = picture.width / 2, middle_y = picture.height / 2;
    const ptrdiff_t stride = kTileColumns * channels;
    std::vector<int32_t> rows(stride * 2 * kTileRows), warped(stride);
    for (int top = first_row; top < last_row; top += kTileRows)
        for (int left = 0; left < picture.width; left += kTileColumns) {
            const int bottom = std::min(top + kTileRows, last_row);
            const int columns = std::min(kTileColumns, picture.width - left);
            const auto down = [&](int y) {
                return int64_t(warp.shift_y) * 2048 + int64_t(warp.yx) * (left - middle_x) +
                       int64_t(warp.yy) * (y - middle_y);
            };
            const int64_t across = int64_t(warp.yx) * (columns - 1);
            const int64_t highest = top + ((down(top) + std::min<int64_t>(across, 0)) >> 16) - 2;
            const int64_t lowest = bottom + ((down(bottom - 1) + std::max<int64_t>(across, 0)) >> 16) + 2;
            for (int64_t y = highest; y <= lowest; ++y) {
                const int64_t row = std::clamp<int64_t>(y, 0, stored.height - 1);
                const int64_t start =
                    int64_t(warp.shift_x) * 2048 + int64_t(warp.xx) * (left - middle_x) + warp.xy * (row - middle_y);
                warp_row(samples + row * stored.width * channels, stored, start, warp.xx, left, columns,
                         rows.data() + (y - highest) * stride);
            }
            for (int y = top; y < bottom; ++y) {
                for_runs(
                    down(y), warp.yx, columns, [&](int from, int to, int64_t moved) __attribute__((always_inline)) {
                        const int32_t* in = rows.data() + (y + (moved >> 5) - 2 - highest) * stride + from * channels;
                        interpolate<7>(in, stride, int(moved & 31), (to - from) * channels,
                                       warped.data() + from * channels);
                    });
                Sample* place = out + (size_t(y) * picture.width + left) * channels;
                channels == 1 ? apply_curves<Stored, Sample, 1>(warped.data(), curves, columns, place)
                              : apply_curves<Stored, Sample, 3>(warped.data(), curves, columns, place);
            }
        }
}
