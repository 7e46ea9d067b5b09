// Coordinate descent on a strip's integers in coding order, priced by the context network itself.

class Descent {
public:
    Descent(const Strip& strip, Networks& networks, const Residual& residual)
        : front_(strip, networks),
          field_(residual, strip.atoms),
          atoms_(strip.atoms),
          weight_(residual.rate_weight),
          is_overcomplete_(strip.atoms >= residual.stride * residual.stride),
          choices_(2 * front_.longest_wave + 1) {}

    void run() { front_.walk(*this); }

    CSC_INLINE bool proceeds() const { return true; }
    CSC_INLINE bool skips(int, const int16_t*) const { return false; }

    // Whether the position has codes, or an atom that could pay for itself.
    CSC_INLINE bool selects(const Position& at, int index) {
        Choice& choice = choices_[index];
        const int row = front_.strip.top + at.row;
        choice.step = float(front_.strip.steps[at.plane * kStepOffsets + at.site.offset]) / 256;
        bool is_worth_pricing = is_occupied(at.codes, atoms_);
        // Most of a residual lies in runs, where a code must also pay for ending one.
        const bool is_doubtful = front_.strip.guidance && at.run_class >= 0 && !is_worth_pricing;
        const float toll = weight_ * (kRunBits + float(at.run_class));
        if (is_doubtful && field_.glance(at.plane, row, at.column) < kGlanceShare * (0.5f + toll) * choice.step)
            return false;
        choice.gram = field_.gram(row, at.column);
        field_.correlate(at.plane, row, at.column, 1 / choice.step, choice.pull);
        if (is_doubtful) {
            float surplus = 0;
            for (int k = 0; k < atoms_; ++k)
                surplus += std::max(std::abs(choice.pull[k]) - choice.gram[k * (atoms_ + 1)] / 2 - 2 * weight_, 0.f);
            return surplus > toll;
        }
        for (int k = 0; k < atoms_; ++k)
            is_worth_pricing |= std::abs(choice.pull[k]) - choice.gram[k * (atoms_ + 1)] / 2 > 1.5f * weight_;
        return is_worth_pricing;
    }

    CSC_APART void visit(Batch& batch, int) {
        batch.run_trunk();
        for (int i = 0; i < batch.count; ++i) {
            const int logit = batch.occupancy_logits()[i], run_class = batch[i].run_class;
            choices_[i].bits =
                run_class >= 0 ? kRunBits + float(run_class) : logistic.bits(logit, true) - logistic.bits(logit, false);
        }
        for (int atom = 0; atom < atoms_; ++atom) {
            batch.run_atom(atom);
            for (int i = 0; i < batch.count; ++i) choose(batch, i, atom);
        }
        for (int i = 0; i < batch.count; ++i) apply(batch[i], choices_[i]);
    }

private:
    static constexpr float kRunBits = 5.5f, kGlanceShare = 0.8f;

    struct Choice {
        float pull[kMostAtoms];  // each atom's inner product with the residual, in steps
        int16_t codes[kMostAtoms];
        const float* gram;
        float step, bits;
    };

    CSC_INLINE void choose(Batch& batch, int index, int atom) {
        Choice& choice = choices_[index];
        const float* gram = choice.gram + atom * atoms_;
        const int old = batch[index].codes[atom], logit = batch.nonzero_logits()[index];
        // Atoms that barely reach the picture are held near zero.
        const float energy = gram[atom] + 1e-4f, reach = choice.pull[atom] + gram[atom] * float(old);
        int best = 0;
        float best_bits = logistic.bits(logit, false);
        if (std::abs(reach) > 0.4f * energy) {
            const float target = std::min(std::abs(reach) / energy, 32766.f);
            const int sign = reach > 0 ? 1 : -1, nearest = int(target + 0.65f);
            if (nearest >= bin_start(kCommonBins)) batch.run_rare_bins();
            float least = weight_ * best_bits;
            float bits = logistic.bits(logit, true) + logistic.bits(batch.positive_logit(index), sign > 0);
            for (int bin = 0; bin < kMagnitudeBins && bin_start(bin) <= nearest; ++bin) {
                const bool is_last = bin + 1 == kMagnitudeBins;
                const int beyond = is_last ? INT16_MIN : batch.beyond_logit(index, sign, bin);
                const float total = bits + logistic.bits(beyond, false) + float(bin_raw_bits(bin));
                for (int size = std::max(nearest - 1, bin_start(bin)); size <= nearest && size < bin_start(bin + 1);
                     ++size) {
                    const float cost = energy * float(size) * (float(size) / 2 - target) + weight_ * total;
                    if (cost < least) least = cost, best = sign * size, best_bits = total;
                }
                bits += logistic.bits(beyond, true);
            }
            if (best) batch.absorb(index, atom, best);
        }
        choice.bits += best_bits;
        choice.codes[atom] = int16_t(best);
        if (best != old) move(choice, atom, best - old);
    }

    CSC_INLINE void move(Choice& choice, int atom, int change) const {
        for (int j = 0; j < atoms_; ++j) choice.pull[j] -= float(change) * choice.gram[atom * atoms_ + j];
    }

    CSC_INLINE float energy(const Choice& choice, const float* amplitudes) const {
        float total = 0;
        for (int k = 0; k < atoms_; ++k) {
            if (amplitudes[k] == 0) continue;
            float overlap = 0;
            for (int j = 0; j < atoms_; ++j) overlap += choice.gram[k * atoms_ + j] * amplitudes[j];
            total += amplitudes[k] * overlap;
        }
        return total;
    }

    // A wave's positions choose at once, so two whose atoms are much alike may both take up the same error.
    CSC_APART bool overshoots(const Position& at, const Choice& choice, const float* changes) {
        const int row = front_.strip.top + at.row,
                  margin = std::min(front_.strip.rows - row, front_.strip.columns - at.column);
        if (!is_overcomplete_ && std::min(row, at.column) > 3 && margin > 4) return false;
        float pull[kMostAtoms], lost = 0;
        field_.correlate(at.plane, row, at.column, 1 / choice.step, pull);
        for (int k = 0; k < atoms_; ++k) lost += changes[k] * (choice.pull[k] - pull[k]);
        return lost > -0.75f * energy(choice, changes);  // `choice.pull` has lost the changes' own energy
    }

    CSC_APART void apply(const Position& at, Choice& choice) {
        float values[kMostAtoms] = {}, explained = 0;
        for (int k = 0; k < atoms_; ++k) values[k] = choice.codes[k], explained += values[k] * choice.pull[k];
        if (explained + energy(choice, values) / 2 < weight_ * choice.bits)  // it is better left empty
            for (int k = 0; k < atoms_; ++k)
                if (choice.codes[k]) move(choice, k, -choice.codes[k]), choice.codes[k] = 0;
        if (std::memcmp(choice.codes, at.codes, sizeof(int16_t) * atoms_)) {
            for (int k = 0; k < atoms_; ++k) values[k] = float(choice.codes[k] - at.codes[k]);
            if (!overshoots(at, choice, values)) {
                for (int k = 0; k < atoms_; ++k) values[k] *= choice.step;
                field_.subtract(at.plane, front_.strip.top + at.row, at.column, values);
                std::memcpy(at.codes, choice.codes, sizeof(int16_t) * atoms_);
            }
        }
        for (int k = 0; k < atoms_; ++k)
            if (at.codes[k]) at.keep(front_.lanes, k, at.codes[k]);
    }

    Wavefront front_;
    ResidualField field_;
    const int atoms_;
    const float weight_;
    const bool is_overcomplete_;
    std::vector<Choice> choices_;
};

inline void descend_strip(const Strip& strip, Networks& networks, const Residual& residual) {
    Descent(strip, networks, residual).run();
}
