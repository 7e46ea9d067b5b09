// The distortion side of coordinate descent, whichever model prices the codes. It follows strip.h.

class ResidualField {
public:
    CSC_APART ResidualField(const Residual& residual, int atom_count)
        : residual_(residual),
          atoms_(atom_count),
          lanes_(lanes_for(atom_count)),
          size_(residual.size),
          taps_(2 * residual.band + 1),
          pitch_(residual.width + 2 * residual.band),
          area_(rounded_up(size_ * size_, kPatchVectors * kFloats)),
          wide_(rounded_up(size_ + taps_ - 1, 16)),
          by_atom_(lanes_ * area_),
          window_(area_),
          patch_(area_ + 2 * wide_),
          across_(taps_ * wide_),
          widened_(size_ * wide_) {
        for (int k = 0; k < atoms_; ++k)
            for (int i = 0; i < size_ * size_; ++i) by_atom_[place(k, i)] = residual.atoms[k * size_ * size_ + i];
    }

    // (atoms, atoms): the inner products of a position's atoms.
    CSC_INLINE const float* gram(int row, int column) const {
        const size_t kind = residual_.row_kinds[row] * residual_.column_kind_count + residual_.column_kinds[column];
        return residual_.grams + kind * atoms_ * atoms_;
    }

    // Each atom's inner product with the residual, times `factor`. `pull` takes lanes_for(atom_count) numbers.
    CSC_APART void correlate(int plane, int row, int column, float factor, float* pull) {
        const float* samples = corner(plane, row, column) + residual_.band * (pitch_ + 1);
        size_ == 20 ? copy_window(samples, 20) : copy_window(samples, size_);
        const size_t area = area_;
        for (int k = 0; k < lanes_; k += 8) {
            Floats sums[8] = {};
            const float* atoms = &by_atom_[k * area];
            for (size_t i = 0; i < (k < atoms_ ? area : 0); i += kFloats, atoms += 8 * kFloats)
                for (int j = 0; j < 8; ++j) sums[j] += load<Floats>(&window_[i]) * load<Floats>(atoms + j * kFloats);
            for (int j = 0; j < 8; j += 4) store(pull + k + j, totals(sums + j) * factor);
        }
    }

    // The largest such product with the atoms' middle 2 × 2 strides alone: a quick sign of whether any is large.
    CSC_APART float glance(int plane, int row, int column) {
        const int side = std::min(size_, 2 * residual_.stride), skipped = (size_ - side) / 2;
        if (middles_.empty()) {
            middles_.resize(side * side * lanes_);
            for (int k = 0; k < atoms_; ++k)
                for (int i = 0; i < side * side; ++i)
                    middles_[i * lanes_ + k] = by_atom_[place(k, (skipped + i / side) * size_ + skipped + i % side)];
        }
        const float* samples = corner(plane, row, column) + (residual_.band + skipped) * (pitch_ + 1);
        const size_t lanes = lanes_, pitch = pitch_;
        Floats peaks{};
        for (int k = 0; k < atoms_; k += kFloats) {
            Floats sums[4] = {};
            for (int y = 0; y < side; y += 2)
                for (int x = 0; x < side; x += 2)
                    for (int i = 0; i < 4; ++i)
                        sums[i] += samples[(y + i / 2) * pitch + x + i % 2] *
                                   load<Floats>(&middles_[((y + i / 2) * side + x + i % 2) * lanes + k]);
            const Floats total = (sums[0] + sums[1]) + (sums[2] + sums[3]), size = total < 0 ? -total : total;
            peaks = size > peaks ? size : peaks;
        }
        float peak = 0;
        for (int i = 0; i < kFloats; ++i) peak = std::max(peak, peaks[i]);
        return peak;
    }

    // Takes a change of each atom's amplitude at one position out of the field.
    CSC_APART void subtract(int plane, int row, int column, const float* changes) {
        draw_patch(changes);
        float* field = corner(plane, row, column);
        const float* down = residual_.down + size_t(row) * residual_.stride * taps_;
        const float* across = residual_.across + size_t(column) * residual_.stride * taps_;
        if (taps_ == 1) return subtract_weighted<kFloats>(down, across, field, 0);
        widen_patch(across);
        subtract_widened<kFloats>(down, field, 0);
    }

private:
    static constexpr int kFloats = CSC_VECTOR_BYTES / 4, kPatchVectors = 5;

    template <int Count>
    struct Lanes {
        typedef float Vector __attribute__((vector_size(4 * Count)));
    };
    typedef float Floats __attribute__((vector_size(CSC_VECTOR_BYTES)));
    typedef float Four __attribute__((vector_size(16)));

    CSC_INLINE float* corner(int plane, int row, int column) const {
        const size_t top = size_t(row) * residual_.stride, left = size_t(column) * residual_.stride;
        return residual_.field + (plane * (residual_.height + 2 * residual_.band) + top) * pitch_ + left;
    }

    // `by_atom_` is (atoms / 8, vectors of samples, 8 atoms, lanes).
    CSC_INLINE size_t place(size_t atom, size_t sample) const {
        return atom / 8 * 8 * area_ + (sample / kFloats * 8 + atom % 8) * kFloats + sample % kFloats;
    }

    CSC_INLINE void copy_window(const float* samples, int size) {
        float* to = window_.data();
        const size_t pitch = pitch_;
        for (int y = 0; y < size; ++y) std::memcpy(to + y * size, samples + y * pitch, sizeof(float) * size);
    }

    template <int Count>
    static CSC_INLINE Four folded(typename Lanes<Count>::Vector vector) {
        if constexpr (Count == 4) {
            return vector;
        } else {
            typename Lanes<Count / 2>::Vector halves[2];
            store(halves, vector);
            return folded<Count / 2>(halves[0] + halves[1]);
        }
    }

    static CSC_INLINE Four pair_sums(Four a, Four b) {
        return Four{a[0], a[2], b[0], b[2]} + Four{a[1], a[3], b[1], b[3]};
    }

    // The sum of each of four vectors' lanes.
    static CSC_INLINE Four totals(const Floats* vectors) {
        return pair_sums(pair_sums(folded<kFloats>(vectors[0]), folded<kFloats>(vectors[1])),
                         pair_sums(folded<kFloats>(vectors[2]), folded<kFloats>(vectors[3])));
    }

    // (size, size), with room to read past either end.
    CSC_INLINE float* patch() { return patch_.data() + wide_; }

    CSC_INLINE void draw_patch(const float* changes) {
        int changed[kMostAtoms], count = 0;
        for (int k = 0; k < atoms_; ++k) changed[count] = k, count += changes[k] != 0;
        for (size_t i = 0; i < area_; i += kPatchVectors * kFloats) {
            Floats sums[kPatchVectors] = {};
            for (int n = 0; n < count; ++n)
                for (int v = 0; v < kPatchVectors; ++v)
                    sums[v] += changes[changed[n]] * load<Floats>(&by_atom_[place(changed[n], i) + 8 * v * kFloats]);
            for (int v = 0; v < kPatchVectors; ++v) store(patch() + i + v * kFloats, sums[v]);
        }
    }

    // Under a diagonal metric, from column `x`. Narrower vectors finish the rows, whose length is even.
    template <int Count>
    CSC_INLINE void subtract_weighted(const float* down, const float* across, float* field, int x) {
        using Vector = typename Lanes<Count>::Vector;
        const int size = size_;
        const size_t pitch = pitch_;
        for (; x + Count <= size; x += Count) {
            const Vector weights = load<Vector>(across + x);
            const float* from = patch() + x;
            float* to = field + x;
            for (int y = 0; y < size; ++y, from += size, to += pitch)
                store(to, load<Vector>(to) - down[y] * weights * load<Vector>(from));
        }
        if constexpr (Count > 2) subtract_weighted<Count / 2>(down, across, field, x);
    }

    // The metric across, on each row of the patch. Samples beyond a row's ends meet zeros of `across_`.
    CSC_INLINE void widen_patch(const float* across) {
        const int size = size_, taps = taps_;
        const size_t wide = wide_;
        for (int t = 0; t < taps; ++t)
            for (int x = 0; x < size; ++x) across_[t * wide + t + x] = across[x * taps + t];
        for (int y = 0; y < size; y += 2)
            for (int x = 0; x < size + taps - 1; x += kFloats) {
                Floats sums[2] = {};
                for (int t = 0; t < taps; ++t)
                    for (int i = 0; i < 2; ++i)
                        sums[i] +=
                            load<Floats>(&across_[t * wide + x]) * load<Floats>(patch() + (y + i) * size + x - t);
                for (int i = 0; i < 2; ++i) store(&widened_[(y + i) * wide + x], sums[i]);
            }
    }

    // The metric down, from column `x`.
    template <int Count>
    CSC_INLINE void subtract_widened(const float* down, float* field, int x) {
        using Vector = typename Lanes<Count>::Vector;
        const int size = size_, taps = taps_;
        const size_t pitch = pitch_, wide = wide_;
        for (; x + Count <= size + taps - 1; x += Count) {
            const float* from = &widened_[x];
            for (int row = 0; row < size + taps - 1; ++row) {
                Vector value = load<Vector>(field + row * pitch + x);
                for (int y = std::max(row - taps + 1, 0); y <= std::min(row, size - 1); ++y)
                    value -= down[y * taps + row - y] * load<Vector>(from + y * wide);
                store(field + row * pitch + x, value);
            }
        }
        if constexpr (Count > 2) subtract_widened<Count / 2>(down, field, x);
    }

    const Residual& residual_;
    const int atoms_, lanes_, size_, taps_;
    const size_t pitch_, area_, wide_;
    AlignedVector<float> by_atom_, window_, patch_, across_, widened_, middles_;
};
