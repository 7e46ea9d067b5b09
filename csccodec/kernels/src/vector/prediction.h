// Overlapped-block motion compensation. Samples are in 64ths of an 8-bit level.

CSC_INLINE I16 first_lanes(int count) {
    return I16{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15} < splat(int16_t(count));
}

// The pixels that a block reaches in one plane, and its weights on them in 64ths.
struct Window {
    int top, left, rows, columns, vectors;
    alignas(32) int16_t down[kWidestWindow], across[kWidestWindow];  // zero past the last row and column

    CSC_INLINE Window(const Overlap& overlap, Block block) {
        rows = span(overlap.down, overlap.ramps, block.row, block.side(), 1, top, down);
        columns = span(overlap.across, overlap.ramps, block.column, block.side(), 4, left, across);
        vectors = (columns + 15) / 16;
    }

    // Moves it by whole pixels, and cuts off what leaves the plane.
    void move(const Overlap& overlap, int y, int x) {
        rows = moved_span(overlap.down, y, rows, top, down);
        columns = moved_span(overlap.across, x, columns, left, across);
        vectors = (columns + 15) / 16;
    }

    // Half the weight, in 32768ths, since it acts on the sum of two predictions.
    CSC_INLINE I16 weight(int y, int v) const { return load<I16>(across + 16 * v) * down[y]; }

private:
    CSC_INLINE static int span(const Axis& axis, const int16_t* ramps, int first, int count, int16_t factor, int& start,
                               int16_t* weights) {
        const Line from = axis.lines[first], to = axis.lines[std::min(first + count, axis.cells)];
        start = std::max(from.position - from.reach(), 0);
        const int length = std::min(to.position + to.reach(), axis.length) - start;
        const int16_t* rise = ramps + from.ramp * kRampLength + kRampLength / 2 + start - from.position;
        const int16_t* fall = ramps + to.ramp * kRampLength + kRampLength / 2 + start - to.position;
        for (int i = 0; i < length; i += 16)
            store(weights + i, (load<I16>(rise + i) - load<I16>(fall + i)) * factor & first_lanes(length - i));
        return length;
    }

    static int moved_span(const Axis& axis, int by, int length, int& start, int16_t* weights) {
        const int cut = std::clamp(-(start + by), 0, length);
        start = std::clamp(start + by, 0, axis.length);
        length = std::min(length - cut, axis.length - start);
        std::memmove(weights, weights + cut, sizeof(int16_t) * length);
        std::fill(weights + length, weights + rounded_up(length, 16), int16_t(0));
        return length;
    }
};

// A window's samples. It lives on the heap, since a thread's stack may be small.
struct Patch {
    alignas(32) int16_t samples[kWidestWindow * kWidestWindow];
};

// A patch with room for the steps of interpolation.
struct Interpolated : Patch {
    static constexpr int kSide = kWidestWindow + kTaps;
    alignas(32) int16_t spare[kSide * (kSide + 16)], between[kSide * kWidestWindow];
};

// Samples in rows that are `pitch` apart.
struct View {
    const int16_t* samples;
    ptrdiff_t pitch;

    CSC_INLINE I16 at(int y, int v) const { return load<I16>(samples + y * pitch + 16 * v); }
};

// Rows of an image whose edges repeat without end. `spare` holds them if they cross an edge.
CSC_APART View region(const Image& image, int top, int left, int rows, int columns, int16_t* spare) {
    if (top >= 0 && left >= 0 && top + rows <= image.height && left + columns <= image.width)
        return {image.samples + ptrdiff_t(top) * image.width + left, image.width};
    const int before = std::clamp(-left, 0, columns), after = std::clamp(image.width - left, before, columns);
    const int pitch = columns + 16;
    for (int y = 0; y < rows; ++y) {
        const int16_t* from = image.samples + ptrdiff_t(std::clamp(top + y, 0, image.height - 1)) * image.width;
        int16_t* to = spare + y * pitch;
        for (int x = 0; x < before; x += 16) store(to + x, splat(from[0]));
        if (after > before) std::memcpy(to + before, from + left + before, sizeof(int16_t) * (after - before));
        for (int x = after; x < columns; x += 16) store(to + x, splat(from[image.width - 1]));
    }
    return {spare, pitch};
}

CSC_INLINE I16 in_range(I16 samples) { return lesser(greater(samples, I16{}), splat(kSampleLimit)); }

// A plane that blocks are added to. Its rows leave room for a last vector that starts at the edge.
struct Canvas {
    int16_t* samples;
    ptrdiff_t pitch;

    CSC_INLINE int16_t* corner(const Window& window) const { return samples + window.top * pitch + window.left; }
};

// The taps lie `spacing` apart: 1 filters across, and the view's pitch filters down.
template <bool Limited>
CSC_INLINE void filter(View in, ptrdiff_t spacing, const int16_t* taps, int rows, int vectors, Canvas out) {
    I16 factors[kTaps];
    for (int t = 0; t < kTaps; ++t) factors[t] = splat(taps[t]);
    for (int y = 0; y < rows; ++y) {
        int v = 0;
#if CSC_VECTOR_BYTES == 64
        for (; v + 1 < vectors; v += 2) {
            __m512i total{};
            for (int t = 0; t < kTaps; ++t) {
                const __m512i samples = load<__m512i>(in.samples + y * in.pitch + 16 * v + t * spacing);
                total = _mm512_add_epi16(total, _mm512_mulhrs_epi16(samples, _mm512_set1_epi16(factors[t][0])));
            }
            if (Limited) total = _mm512_min_epi16(_mm512_max_epi16(total, __m512i{}), _mm512_set1_epi16(kSampleLimit));
            store(out.samples + y * out.pitch + 16 * v, total);
        }
#endif
        for (; v < vectors; ++v) {
            I16 total{};
            for (int t = 0; t < kTaps; ++t)
                total = add(total, scale(load<I16>(in.samples + y * in.pitch + 16 * v + t * spacing), factors[t]));
            store(out.samples + y * out.pitch + 16 * v, Limited ? in_range(total) : total);
        }
    }
}

constexpr int kTapsBefore = kTaps / 2 - 1;

// The window's pixels as `motion` finds them in one reference. The result may lie in `patch`.
CSC_APART View displaced(const Overlap& overlap, const Image& reference, const Window& window, Vector motion,
                         Interpolated& patch) {
    const int y = overlap.down.eighths(motion.y), x = overlap.across.eighths(motion.x);
    const bool down = y & 7, across = x & 7;
    const int16_t* taps = overlap.taps;
    const int columns = 16 * window.vectors, rows = window.rows + down * (kTaps - 1);
    View view =
        region(reference, window.top + (y >> 3) - down * kTapsBefore, window.left + (x >> 3) - across * kTapsBefore,
               rows, columns + across * (kTaps - 1), patch.spare);
    const Canvas out{patch.samples, columns};
    if (across && down) {
        filter<false>(view, 1, taps + (x & 7) * kTaps, rows, window.vectors, {patch.between, columns});
        view = {patch.between, columns};
    }
    if (down) filter<true>(view, view.pitch, taps + (y & 7) * kTaps, window.rows, window.vectors, out);
    else if (across) filter<true>(view, 1, taps + (x & 7) * kTaps, rows, window.vectors, out);
    else return view;
    return {patch.samples, columns};
}

CSC_INLINE View flat(int shade, Patch& patch) {
    for (int x = 0; x < kWidestWindow; x += 16) store(patch.samples + x, splat(int16_t((shade & 63) << 8)));
    return {patch.samples, 0};
}

// Adds the window's share of the mean of two views or, if `Subtracts`, of half their difference.
template <bool Subtracts = false>
CSC_INLINE void add_views(const Window& window, View first, View second, Canvas canvas) {
    int16_t* sums = canvas.corner(window);
    const int rows = window.rows, vectors = window.vectors;
    for (int y = 0; y < rows; ++y, sums += canvas.pitch)
        for (int v = 0; v < vectors; ++v) {
            const I16 both =
                Subtracts ? subtract(first.at(y, v), second.at(y, v)) : add(first.at(y, v), second.at(y, v));
            store(sums + 16 * v, add(load<I16>(sums + 16 * v), scale(both, window.weight(y, v))));
        }
}

// Adds the block's share of the prediction, and of half the difference between its two predictions.
CSC_APART void draw_block(const Overlap& overlap, const Image* references, const Field& field, Block block, int plane,
                          Canvas prediction, Canvas disagreement, Interpolated* patches) {
    const Window window(overlap, block);
    const Motion& motion = field.at(block.row, block.column).motion;
    const int side = motion.mode == kFuture;
    const View first = motion.mode == kFlat
                           ? flat(motion.shade(plane), patches[0])
                           : displaced(overlap, references[side], window, motion.vectors[side], patches[0]);
    const View second =
        motion.mode == kBoth ? displaced(overlap, references[1], window, motion.vectors[1], patches[1]) : first;
    add_views(window, first, second, prediction);
    if (disagreement.samples && motion.mode == kBoth) add_views<true>(window, first, second, disagreement);
}

// The canvases start as zeros.
void predict(const Overlap& overlap, const Image* references, const Field& field, int plane, int16_t* prediction,
             int16_t* disagreement, ptrdiff_t pitch) {
    const std::unique_ptr<Interpolated[]> patches(new Interpolated[2]);
    field.each_leaf([&](Block block) {
        draw_block(overlap, references, field, block, plane, {prediction, pitch}, {disagreement, pitch}, patches.get());
    });
}

// out = prediction + residual, in range. The residual is in 1024ths of a level, and is also kept in 64ths.
void add_residual(const int16_t* prediction, size_t pitch, const int32_t* residual, int rows, int columns, int16_t* out,
                  int16_t* kept) {
    for (int y = 0; y < rows; ++y, out += columns) {
        const int16_t* __restrict from = prediction + y * pitch;
        if (!residual) {
            for (int x = 0; x < columns; ++x) out[x] = std::min(std::max(from[x], int16_t(0)), int16_t(kSampleLimit));
            continue;
        }
        for (int x = 0; x < columns; ++x) {
            const int change = std::min(std::max((residual[x] + 8) >> 4, -kSampleLimit), kSampleLimit);
            kept[x] = int16_t(change);
            out[x] = int16_t(std::min(std::max(from[x] + change, 0), kSampleLimit));
        }
        residual += columns, kept += columns;
    }
}
