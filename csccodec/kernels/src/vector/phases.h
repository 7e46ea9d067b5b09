// A band of a reference at the sixteen quarter-pixel offsets, so that a search need not interpolate again and again.
// A tile is made when it is first asked for. Where samples saturate, it may differ a little from the prediction.

class Phases {
public:
    static constexpr int kBandRows = 4 * (kCell << kRootRank), kMargin = 64, kTileRows = 16, kTileColumns = 32;
    static constexpr int kWidest = 8192;  // a wider band would take too much memory

    // `storage` outlives a frame, since fresh pages would cost more than the filtering.
    void begin(const Overlap& overlap, const Image& reference, int top, AlignedVector<int16_t>& storage) {
        overlap_ = &overlap, reference_ = &reference, top_ = top - kMargin;
        rows_ = int(rounded_up(std::min(kBandRows, reference.height - top) + 2 * kMargin, kTileRows));
        if (reference.width > kWidest) rows_ = 0;
        tiles_across_ = (reference.width + 2 * kMargin) / kTileColumns | 1;  // odd, to spread rows over the cache
        pitch_ = tiles_across_ * kTileColumns;
        plane_size_ = size_t(rows_ + 1) * pitch_;
        if (storage.size() < 16 * plane_size_) storage.resize(16 * plane_size_);
        planes_ = storage.data();
        made_.assign(size_t(rows_ / kTileRows) * tiles_across_, 0);
    }

    // What `displaced` gives, or no samples if that is as quick or the window leaves the band.
    CSC_INLINE View find(const Window& window, Vector motion) {
        const int y = window.top + (motion.y >> 2) - top_, x = window.left + (motion.x >> 2) + kMargin;
        const int phase = 4 * (motion.y & 3) + (motion.x & 3);
        if (!phase || y < kTileRows || x < 0 || y + window.rows > rows_ - kTileRows || x + 16 * window.vectors > pitch_)
            return {};
        for (int r = y / kTileRows; r * kTileRows < y + window.rows; ++r)
            for (int c = x / kTileColumns; c * kTileColumns < x + window.columns; ++c) need(phase, r, c);
        return {planes_ + phase * plane_size_ + ptrdiff_t(y) * pitch_ + x, pitch_};
    }

private:
    CSC_INLINE void need(int phase, int r, int c) {
        if (!(made_[r * tiles_across_ + c] >> phase & 1)) make(phase, r, c);
    }

    CSC_APART void make(int phase, int r, int c) {
        constexpr int kVectors = kTileColumns / 16;
        const int down = phase >> 2, across = phase & 3;
        const ptrdiff_t corner = ptrdiff_t(r) * kTileRows * pitch_ + c * kTileColumns;
        const Canvas out{planes_ + phase * plane_size_ + corner, pitch_};
        made_[r * tiles_across_ + c] |= uint16_t(1 << phase);
        if (down) {
            for (int near = r - 1; near <= r + 1; ++near) need(across, near, c);
            const View in{planes_ + across * plane_size_ + corner - kTapsBefore * pitch_, pitch_};
            return filter<true>(in, pitch_, overlap_->taps + 2 * down * kTaps, kTileRows, kVectors, out);
        }
        alignas(32) int16_t spare[kTileRows * (kTileColumns + kTaps + 16)];
        const View in = region(*reference_, top_ + r * kTileRows, c * kTileColumns - kMargin - kTapsBefore, kTileRows,
                               kTileColumns + kTaps - 1, spare);
        if (across) return filter<true>(in, 1, overlap_->taps + 2 * across * kTaps, kTileRows, kVectors, out);
        for (int y = 0; y < kTileRows; ++y)
            std::memcpy(out.samples + y * pitch_, in.samples + y * in.pitch + kTapsBefore, 2 * kTileColumns);
    }

    const Overlap* overlap_ = nullptr;
    const Image* reference_ = nullptr;
    int16_t* planes_ = nullptr;
    std::vector<uint16_t> made_;  // for each tile, a bit for each phase
    size_t plane_size_ = 0;
    int top_ = 0, rows_ = 0, pitch_ = 0, tiles_across_ = 0;
};
