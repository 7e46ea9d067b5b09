// The distortion side of coordinate descent, whichever model prices the codes. It follows strip.h.

class ResidualField {
public:
    CSC_APART ResidualField(const Residual& residual, int atom_count)
        : residual_(residual),
          atoms_(atom_count),
          lanes_(lanes_for(atom_count)),
          size_(residual.size),
          pitch_(residual.width + 2 * residual.band),
          by_pixel_(size_t(size_) * size_ * lanes_),
          patch_(size_ * size_),
          widened_(size_ * (size_ + 2 * residual.band)) {
        for (int k = 0; k < atoms_; ++k)
            for (int i = 0; i < size_ * size_; ++i)
                by_pixel_[size_t(i) * lanes_ + k] = residual.atoms[k * size_ * size_ + i];
    }

    // (atoms, atoms): the inner products of a position's atoms.
    CSC_INLINE const float* gram(int row, int column) const {
        const size_t kind = residual_.row_kinds[row] * residual_.column_kind_count + residual_.column_kinds[column];
        return residual_.grams + kind * atoms_ * atoms_;
    }

    // Each atom's inner product with the residual, times `factor`. `pull` takes lanes_for(atom_count) numbers.
    CSC_APART void correlate(int plane, int row, int column, float factor, float* pull) const {
        const float* window = corner(plane, row, column) + residual_.band * (pitch_ + 1);
        for (int b = 0; b < lanes_; b += 16) {
            F32 sums[4][2] = {};
            for (int y = 0; y < size_; y += 2)
                for (int x = 0; x < size_; x += 2)
                    for (int i = 0; i < 4; ++i) {
                        const float sample = window[(y + i / 2) * pitch_ + x + i % 2];
                        const float* taps = &by_pixel_[size_t((y + i / 2) * size_ + x + i % 2) * lanes_ + b];
                        sums[i][0] += load<F32>(taps) * sample;
                        sums[i][1] += load<F32>(taps + 8) * sample;
                    }
            for (int h = 0; h < 2; ++h)
                store(pull + b + 8 * h, (sums[0][h] + sums[1][h] + sums[2][h] + sums[3][h]) * factor);
        }
    }

    // Takes a change of each atom's amplitude at one position out of the field.
    CSC_APART void subtract(int plane, int row, int column, const float* changes) {
        const int size = size_, taps = 2 * residual_.band + 1, wide = size + taps - 1;
        float* __restrict patch = patch_.data(), * __restrict widened = widened_.data();
        float* field = corner(plane, row, column);
        std::fill(patch_.begin(), patch_.end(), 0);
        for (int k = 0; k < atoms_; ++k)
            if (const float change = changes[k]; change != 0)
                for (int i = 0; i < size * size; ++i) patch[i] += change * residual_.atoms[k * size * size + i];
        const float* down = residual_.down + size_t(row) * residual_.stride * taps;
        const float* across = residual_.across + size_t(column) * residual_.stride * taps;
        if (taps == 1) {
            for (int y = 0; y < size; ++y)
                for (int x = 0; x < size; ++x) field[y * pitch_ + x] -= down[y] * across[x] * patch[y * size + x];
            return;
        }
        std::fill(widened_.begin(), widened_.end(), 0);
        for (int y = 0; y < size; ++y)
            for (int t = 0; t < taps; ++t)
                for (int x = 0; x < size; ++x) widened[y * wide + t + x] += across[x * taps + t] * patch[y * size + x];
        for (int y = 0; y < size; ++y)
            for (int t = 0; t < taps; ++t)
                for (int x = 0; x < wide; ++x)
                    field[(y + t) * pitch_ + x] -= down[y * taps + t] * widened[y * wide + x];
    }

private:
    CSC_INLINE float* corner(int plane, int row, int column) const {
        const size_t top = size_t(row) * residual_.stride, left = size_t(column) * residual_.stride;
        return residual_.field + (plane * (residual_.height + 2 * residual_.band) + top) * pitch_ + left;
    }

    const Residual& residual_;
    const int atoms_, lanes_, size_;
    const size_t pitch_;
    std::vector<float> by_pixel_, patch_, widened_;
};
