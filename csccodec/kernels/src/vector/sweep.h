// Coordinate descent on a strip's integers in coding order, priced by the context network itself.

// Stands in for a range coder, and only adds up code lengths.
struct Price {
    float bits = 0;

    CSC_INLINE bool flag(int, int logit, bool bit) {
        bits += logistic.bits(logit, bit);
        return bit;
    }
    CSC_INLINE uint32_t raw(uint32_t value, int count) {
        bits += float(count);
        return value;
    }
};

template <int Blocks>
class Sweep {
public:
    static constexpr int kLanes = 16 * Blocks;

    Sweep(const Strip& strip, const Residual& residual)
        : near(strip),
          residual_(residual),
          atoms_(strip.atoms),
          size_(residual.size),
          pitch_(residual.width + 2 * residual.band),
          by_pixel_(size_t(size_) * size_ * kLanes),
          patch_(size_ * size_),
          widened_(size_ * (size_ + 2 * residual.band)) {
        for (int k = 0; k < atoms_; ++k)
            for (int i = 0; i < size_ * size_; ++i)
                by_pixel_[size_t(i) * kLanes + k] = residual.atoms[k * size_ * size_ + i];
    }

    CSC_INLINE void begin_plane() { predictor_.begin_plane(); }
    CSC_INLINE bool proceed() const { return true; }

    CSC_INLINE void visit() {
        const size_t top = size_t(near.row) * residual_.stride, left = size_t(near.column) * residual_.stride;
        corner_ = residual_.field + (near.plane * (residual_.height + 2 * residual_.band) + top) * pitch_ + left;
        gram_ = residual_.grams +
                (residual_.row_kinds[near.row] * residual_.column_kind_count + residual_.column_kinds[near.column]) *
                    atoms_ * atoms_;
        const float step = float(near.strip.steps[near.plane * kStepOffsets + near.offset]) / 256;
        correlate(1 / step);
        bool worth_pricing = false;
        for (int k = 0; k < atoms_; ++k)
            worth_pricing |= (near.codes[k] != 0) |
                             (pull_[k] * (pull_[k] > 0 ? 1 : -1) - gram(k, k) / 2 > 1.5f * residual_.rate_weight);
        if (worth_pricing) {
            int16_t before[kLanes];
            std::memcpy(before, near.codes, sizeof(int16_t) * atoms_);
            choose();
            if (std::memcmp(before, near.codes, sizeof(int16_t) * atoms_)) subtract(before, step, top, left);
            near.keep_all();
        }
    }

    Neighbourhood<Blocks> near;

private:
    CSC_INLINE float gram(int i, int j) const { return gram_[i * atoms_ + j]; }

    // Each atom's inner product with the residual, in steps.
    CSC_APART void correlate(float factor) {
        const float* window = corner_ + residual_.band * (pitch_ + 1);
        for (int b = 0; b < kLanes; b += 16) {
            F32 sums[4][2] = {};
            for (int y = 0; y < size_; y += 2)
                for (int x = 0; x < size_; x += 2)
                    for (int i = 0; i < 4; ++i) {
                        const float sample = window[(y + i / 2) * pitch_ + x + i % 2];
                        const float* taps = &by_pixel_[size_t((y + i / 2) * size_ + x + i % 2) * kLanes + b];
                        sums[i][0] += load<F32>(taps) * sample;
                        sums[i][1] += load<F32>(taps + 8) * sample;
                    }
            for (int h = 0; h < 2; ++h)
                store(pull_ + b + 8 * h, (sums[0][h] + sums[1][h] + sums[2][h] + sums[3][h]) * factor);
        }
    }

    CSC_APART float price(int atom, int value) {
        Price price;
        if (!price.flag(0, predictor_.nonzero_logit(atom), value != 0)) return price.bits;
        predictor_.code_value(price, atom, value);
        return price.bits;
    }

    // The best integer for each atom in turn, and then whether the position is better left empty.
    CSC_APART void choose() {
        const float weight = residual_.rate_weight;
        const int kind = predictor_.run_class(), logit = predictor_.run_trunk();
        float bits = kind >= 0 ? 5.5f + float(kind) : logistic.bits(logit, true) - logistic.bits(logit, false);
        predictor_.run_head();
        for (int k = 0; k < atoms_; ++k) {
            // Atoms that barely reach the picture are held near zero.
            const float energy = gram(k, k) + 1e-4f, reach = pull_[k] + gram(k, k) * near.codes[k];
            const float target = std::min(std::abs(reach) / energy, 32766.f);
            int best = 0;
            float best_bits = price(k, 0), least = weight * best_bits;
            if (target > 0.4f) {
                predictor_.run_value_layer(k);
                for (int size = int(target + 0.65f), tries = 0; size > 0 && tries < 2; --size, ++tries) {
                    const int value = reach > 0 ? size : -size;
                    const float value_bits = price(k, value);
                    const float cost = energy * float(size) * (float(size) / 2 - target) + weight * value_bits;
                    if (cost < least) least = cost, best = value, best_bits = value_bits;
                }
            }
            bits += best_bits;
            if (const float change = float(best - near.codes[k]); change != 0)
                for (int j = 0; j < atoms_; ++j) pull_[j] -= change * gram(k, j);
            near.codes[k] = int16_t(best);
            if (best) predictor_.absorb(k, make_entry(0, best));
        }
        float explained = 0;
        for (int k = 0; k < atoms_; ++k) {
            if (!near.codes[k]) continue;
            float overlap = 0;
            for (int j = 0; j < atoms_; ++j) overlap += gram(k, j) * near.codes[j];
            explained += near.codes[k] * (pull_[k] + overlap / 2);
        }
        if (explained < weight * bits) std::fill(near.codes, near.codes + atoms_, 0);
    }

    // Takes the change of this position's codes out of the field.
    CSC_APART void subtract(const int16_t* before, float step, size_t top, size_t left) {
        const int size = size_, taps = 2 * residual_.band + 1, wide = size + taps - 1;
        float* __restrict patch = patch_.data(), * __restrict widened = widened_.data();
        std::fill(patch_.begin(), patch_.end(), 0);
        for (int k = 0; k < atoms_; ++k)
            if (const float change = step * float(near.codes[k] - before[k]); change != 0)
                for (int i = 0; i < size * size; ++i) patch[i] += change * residual_.atoms[k * size * size + i];
        const float *down = residual_.down + top * taps, *across = residual_.across + left * taps;
        if (taps == 1) {
            for (int y = 0; y < size; ++y)
                for (int x = 0; x < size; ++x) corner_[y * pitch_ + x] -= down[y] * across[x] * patch[y * size + x];
            return;
        }
        std::fill(widened_.begin(), widened_.end(), 0);
        for (int y = 0; y < size; ++y)
            for (int t = 0; t < taps; ++t)
                for (int x = 0; x < size; ++x) widened[y * wide + t + x] += across[x * taps + t] * patch[y * size + x];
        for (int y = 0; y < size; ++y)
            for (int t = 0; t < taps; ++t)
                for (int x = 0; x < wide; ++x)
                    corner_[(y + t) * pitch_ + x] -= down[y * taps + t] * widened[y * wide + x];
    }

    Predictor<Blocks> predictor_{near};
    const Residual& residual_;
    const int atoms_, size_;
    const size_t pitch_;
    const float* gram_ = nullptr;
    float* corner_ = nullptr;
    std::vector<float> by_pixel_, patch_, widened_;
    float pull_[kLanes];
};

template <int Blocks>
void sweep_strip(const Strip& strip, const Residual& residual) {
    Sweep<Blocks> sweep(strip, residual);
    sweep.near.walk(sweep);
}
