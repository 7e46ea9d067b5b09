// A band of a reference at all sixteen quarter-pixel offsets, so that a search need not interpolate again and again.

class Phases {
public:
    static constexpr int kBandRows = 4 * (kCell << kRootRank), kMargin = 32;

    // `storage` outlives a frame, since fresh pages would cost more than the filtering.
    CSC_APART void fill(const Overlap& overlap, const Image& reference, int top, std::vector<int16_t>& storage) {
        top_ = top - kMargin;
        rows_ = std::min(kBandRows, reference.height - top) + 2 * kMargin;
        pitch_ = (reference.width + 2 * kMargin + 31) / 16 * 16;
        plane_size_ = size_t(rows_ + kTaps) * (pitch_ + 32);
        if (storage.size() < 18 * plane_size_) storage.resize(18 * plane_size_);
        planes_ = storage.data();
        constexpr int kBefore = kTaps / 2 - 1;
        const int tall = rows_ + kTaps - 1, vectors = pitch_ / 16;
        const View padded = region(reference, top_ - kBefore, -kMargin - kBefore, tall, pitch_ + kTaps - 1, plane(16));
        for (int x = 0; x < 4; ++x) {
            View across{padded.samples + kBefore, padded.pitch};
            if (x) {
                filter_across(padded, overlap.taps + 2 * x * kTaps, tall, vectors, false, plane(17));
                across = {plane(17), pitch_};
            }
            for (int y = 0; y < rows_; ++y)
                for (int v = 0; v < vectors; ++v)
                    store(plane(x) + y * pitch_ + 16 * v, in_range(across.at(y + kBefore, v)));
            for (int y = 1; y < 4; ++y)
                filter_down(across, overlap.taps + 2 * y * kTaps, rows_, vectors, plane(4 * y + x));
        }
    }

    // What `displaced` gives, or no samples if the window leaves the band.
    CSC_INLINE View find(const Window& window, Vector motion) const {
        const int y = window.top + (motion.y >> 2) - top_, x = window.left + (motion.x >> 2) + kMargin;
        if (y < 0 || x < 0 || y + window.rows > rows_ || x + 16 * window.vectors > pitch_) return {};
        return {plane(4 * (motion.y & 3) + (motion.x & 3)) + ptrdiff_t(y) * pitch_ + x, pitch_};
    }

private:
    CSC_INLINE int16_t* plane(int index) const { return planes_ + index * plane_size_; }

    int16_t* planes_ = nullptr;
    size_t plane_size_ = 0;
    int top_ = 0, rows_ = 0, pitch_ = 0;
};
