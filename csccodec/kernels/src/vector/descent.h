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
class Descent {
public:
    static constexpr int kLanes = 16 * Blocks;

    Descent(const Strip& strip, const Residual& residual)
        : near(strip), field_(residual, strip.atoms), atoms_(strip.atoms), rate_weight_(residual.rate_weight) {}

    CSC_INLINE void begin_plane() { predictor_.begin_plane(); }
    CSC_INLINE bool proceed() const { return true; }

    CSC_INLINE void visit() {
        const float step = float(near.strip.steps[near.plane * kStepOffsets + near.offset]) / 256;
        gram_ = field_.gram(near.row, near.column);
        field_.correlate(near.plane, near.row, near.column, 1 / step, pull_);
        bool worth_pricing = false;
        for (int k = 0; k < atoms_; ++k)
            worth_pricing |=
                (near.codes[k] != 0) | (pull_[k] * (pull_[k] > 0 ? 1 : -1) - gram(k, k) / 2 > 1.5f * rate_weight_);
        if (worth_pricing) {
            int16_t before[kLanes];
            std::memcpy(before, near.codes, sizeof(int16_t) * atoms_);
            choose();
            if (std::memcmp(before, near.codes, sizeof(int16_t) * atoms_)) subtract(before, step);
            near.keep_all();
        }
    }

    Neighbourhood<Blocks> near;

private:
    CSC_INLINE float gram(int i, int j) const { return gram_[i * atoms_ + j]; }

    CSC_APART float price(int atom, int value) {
        Price price;
        if (!price.flag(0, predictor_.nonzero_logit(atom), value != 0)) return price.bits;
        predictor_.code_value(price, atom, value);
        return price.bits;
    }

    // The best integer for each atom in turn, and then whether the position is better left empty.
    CSC_APART void choose() {
        const float weight = rate_weight_;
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

    CSC_APART void subtract(const int16_t* before, float step) {
        float changes[kLanes];
        for (int k = 0; k < atoms_; ++k) changes[k] = step * float(near.codes[k] - before[k]);
        field_.subtract(near.plane, near.row, near.column, changes);
    }

    Predictor<Blocks> predictor_{near};
    ResidualField field_;
    const int atoms_;
    const float rate_weight_;
    const float* gram_ = nullptr;
    float pull_[kLanes];  // each atom's inner product with the residual, in steps
};

template <int Blocks>
void descend_strip(const Strip& strip, const Residual& residual) {
    Descent<Blocks> descent(strip, residual);
    descent.near.walk(descent);
}
