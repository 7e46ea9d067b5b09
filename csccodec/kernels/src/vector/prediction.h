// Overlapped-block motion compensation. Samples are in 64ths of an 8-bit level.

// The pixels that a block reaches in one plane, and its weights on them in 64ths.
struct Window {
    int top, left, rows, columns, vectors;
    int16_t down[kWidestWindow];
    alignas(32) int16_t across[kWidestWindow];  // times 4, and zero past the last column

    CSC_APART Window(const Overlap& overlap, const Field& field, Block block) {
        int16_t weights[kWidestWindow];
        rows = span(overlap.down, block.row, block.side(), field.rows, top, down);
        columns = span(overlap.across, block.column, block.side(), field.columns, left, weights);
        vectors = (columns + 15) / 16;
        for (int x = 0; x < 16 * vectors; ++x) across[x] = int16_t(x < columns ? 4 * weights[x] : 0);
    }

    // Half the weight, in 32768ths, since it acts on the sum of two predictions.
    CSC_INLINE I16 weight(int y, int v) const { return load<I16>(across + 16 * v) * down[y]; }

private:
    static int span(const Ramp& ramp, int first, int count, int cells, int& start, int16_t* weights) {
        const int cell = kCell >> ramp.halvings, from = first * cell, to = (first + count) * cell;
        start = std::max(from - ramp.width / 2, 0);
        const int stop = std::min(to + ramp.width / 2, ramp.length);
        for (int i = start; i < stop; ++i)
            weights[i - start] =
                int16_t((first ? ramp.at(i - from) : 64) - (first + count < cells ? ramp.at(i - to) : 0));
        return stop - start;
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

CSC_INLINE void filter_across(View in, const int16_t* taps, int rows, int vectors, bool last, int16_t* out) {
    I16 factors[kTaps];
    for (int t = 0; t < kTaps; ++t) factors[t] = splat(taps[t]);
    for (int y = 0; y < rows; ++y)
        for (int v = 0; v < vectors; ++v, out += 16) {
            I16 total{};
            for (int t = 0; t < kTaps; ++t)
                total = add(total, scale(load<I16>(in.samples + y * in.pitch + 16 * v + t), factors[t]));
            store(out, last ? in_range(total) : total);
        }
}

CSC_INLINE void filter_down(View in, const int16_t* taps, int rows, int vectors, int16_t* out) {
    I16 factors[kTaps];
    for (int t = 0; t < kTaps; ++t) factors[t] = splat(taps[t]);
    for (int y = 0; y < rows; ++y)
        for (int v = 0; v < vectors; ++v, out += 16) {
            I16 total{};
            for (int t = 0; t < kTaps; ++t) total = add(total, scale(in.at(y + t, v), factors[t]));
            store(out, in_range(total));
        }
}

// The window's pixels as `motion` finds them in one reference. The result may lie in `patch`.
CSC_APART View displaced(const Overlap& overlap, const Image& reference, const Window& window, Vector motion,
                         Interpolated& patch) {
    constexpr int kBefore = kTaps / 2 - 1;
    const int y = 2 * motion.y >> overlap.down.halvings, x = 2 * motion.x >> overlap.across.halvings;  // in eighths
    const int columns = 16 * window.vectors, rows = window.rows + (y & 7 ? kTaps - 1 : 0);
    int16_t *spare = patch.spare, *between = patch.between;
    View view = region(reference, window.top + (y >> 3) - (y & 7 ? kBefore : 0),
                       window.left + (x >> 3) - (x & 7 ? kBefore : 0), rows, columns + (x & 7 ? kTaps - 1 : 0), spare);
    if (x & 7) {
        int16_t* out = y & 7 ? between : patch.samples;
        if (y & 7) filter_across(view, overlap.taps + (x & 7) * kTaps, rows, window.vectors, false, out);
        else filter_across(view, overlap.taps + (x & 7) * kTaps, rows, window.vectors, true, out);
        view = {out, columns};
    }
    if (y & 7) {
        filter_down(view, overlap.taps + (y & 7) * kTaps, rows - kTaps + 1, window.vectors, patch.samples);
    } else if (view.samples == spare) {
        for (int r = 0; r < rows; ++r)
            for (int v = 0; v < window.vectors; ++v) store(patch.samples + r * columns + 16 * v, view.at(r, v));
    } else {
        return view;
    }
    return {patch.samples, columns};
}

CSC_INLINE View flat(int shade, Patch& patch) {
    for (int x = 0; x < kWidestWindow; x += 16) store(patch.samples + x, splat(int16_t((shade & 63) << 8)));
    return {patch.samples, 0};
}

// A plane that blocks are added to. Its rows leave room for a last vector that starts at the edge.
struct Canvas {
    int16_t* samples;
    ptrdiff_t pitch;

    CSC_INLINE int16_t* corner(const Window& window) const { return samples + window.top * pitch + window.left; }
};

// Adds the block's share of the prediction, and of half the difference between its two predictions.
CSC_APART void draw_block(const Overlap& overlap, const Image* references, const Field& field, Block block, int plane,
                          Canvas prediction, Canvas disagreement, Interpolated* patches) {
    if (!field.holds(block)) return;
    if (field.is_split(block)) {
        for (int i = 0; i < 4; ++i)
            draw_block(overlap, references, field, block.child(i), plane, prediction, disagreement, patches);
        return;
    }
    const Window window(overlap, field, block);
    const Motion& motion = field.at(block.row, block.column).motion;
    const int side = motion.mode == kFuture;
    const View first = motion.mode == kFlat
                           ? flat(motion.shade(plane), patches[0])
                           : displaced(overlap, references[side], window, motion.vectors[side], patches[0]);
    const View second =
        motion.mode == kBoth ? displaced(overlap, references[1], window, motion.vectors[1], patches[1]) : first;
    const bool disagrees = disagreement.samples && motion.mode == kBoth;
    const int rows = window.rows, vectors = window.vectors;
    for (int y = 0; y < rows; ++y) {
        int16_t* sums = prediction.corner(window) + y * prediction.pitch;
        for (int v = 0; v < vectors; ++v)
            store(sums + 16 * v,
                  add(load<I16>(sums + 16 * v), scale(add(first.at(y, v), second.at(y, v)), window.weight(y, v))));
        if (!disagrees) continue;
        sums = disagreement.corner(window) + y * disagreement.pitch;
        for (int v = 0; v < vectors; ++v)
            store(sums + 16 * v,
                  add(load<I16>(sums + 16 * v), scale(subtract(first.at(y, v), second.at(y, v)), window.weight(y, v))));
    }
}

// The canvases start as zeros.
void predict(const Overlap& overlap, const Image* references, const Field& field, int plane, int16_t* prediction,
             int16_t* disagreement, ptrdiff_t pitch) {
    const std::unique_ptr<Interpolated[]> patches(new Interpolated[2]);
    for (int r = 0; r < field.rows; r += 1 << kRootRank)
        for (int c = 0; c < field.columns; c += 1 << kRootRank)
            draw_block(overlap, references, field, {r, c, kRootRank}, plane, {prediction, pitch}, {disagreement, pitch},
                       patches.get());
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
