// The context network at one position. Inputs are in 2048ths, weights in 4096ths, sums in 256ths.
//
// Rows of weights are added only for inputs that are not zero, so time follows content.

constexpr int kMagnitudeBins = 29, kLearnedBins = 11;

// The adaptive offset that each kind of flag uses.
constexpr int kOccupancyFlag = 0, kSignFlag = 1, kBinFlags = 2, kZeroFlags = kBinFlags + kMagnitudeBins;
constexpr int kFlagKinds = kZeroFlags + kMostAtoms;

// Bins begin at 1, 2, 3, 4, 6, 8, 12, 16, 24, ...
CSC_INLINE int bin_start(int bin) { return bin < 3 ? bin + 1 : (3 - (bin & 1)) << ((bin - 1) >> 1); }

CSC_INLINE I16 rectified(I16 sums) { return lesser(greater(sums, I16{}), splat(4095)) << 3; }

template <int Blocks>
class Predictor {
public:
    static constexpr int kLanes = 16 * Blocks, kTrunkVectors = kTrunkUnits / 16, kRow = kTrunkUnits + kLanes;
    static constexpr int kHeadVectors = kHeadUnits * Blocks;

    explicit Predictor(const Neighbourhood<Blocks>& near)
        : near_(near), net_(near.strip.networks[0], near.strip.atoms) {}

    CSC_INLINE void begin_plane() { net_ = Network(near_.strip.networks[near_.plane > 0], near_.strip.atoms); }

    // −1 if the network codes this position's occupancy. Otherwise it lies in a run, and each class is
    // half as likely to be occupied as the one before.
    CSC_INLINE int run_class() const {
        int64_t score = 0;
        for (int i = 0; i < kActivities; ++i) score += net_.activity[i] * near_.activity[i];
        if (score >= 1 << 16) return -1;
        return __builtin_clz(uint32_t(std::max<int64_t>(score, 1 << (16 - kRunClasses)))) - 16;
    }

    // Returns the logit that the position is occupied.
    CSC_APART int run_trunk() {
        near_.summarise(summaries_);
        alignas(32) int16_t companded[32];
        for (int i = 0; i < 32; i += 16) store(companded + i, compand(load<I16>(summaries_ + i)));
        Sums sums{net_.neighbours, {}};
        for (int v = 0; v < kTrunkVectors; ++v) sums.vectors[v] = load<I16>(net_.trunk_bias + 16 * v);
        const int count = near_.plane || near_.strip.guides ? kSummaries : kFirstPlaneSummaries;
        for (int i = 0; i < 12; ++i) sums.add_row(net_.summaries + i * kRow, companded[i], summaries_[i]);
        for (int i = 12; i < count; ++i) sums.add_to_trunk(net_.summaries + i * kRow, companded[i]);
        near_.gather(sums);
        U32 logit{};
        for (int v = 0; v < kTrunkVectors; ++v) {
            const I16 units = rectified(sums.vectors[v]);
            store(trunk_ + 16 * v, units);
            logit += pair_products(units, load<I16>(net_.occupancy + 16 * v));
        }
        for (int b = 0; b < Blocks; ++b) store(means_ + 16 * b, sums.vectors[kTrunkVectors + b]);
        return (sum(logit) >> 15) + *net_.occupancy_bias;
    }

    // After `run_trunk`, at an occupied position.
    CSC_APART void run_head() {
        I16 head[kHeadVectors];
        for (int v = 0; v < kHeadVectors; ++v) head[v] = load<I16>(net_.head_bias + 16 * v);
        uint64_t active = 0;  // units 0 to 31 in the even bits, the others in the odd ones
        for (int v = 0; v < kTrunkVectors; ++v)
            active |= uint64_t(nonzero_pairs(load<I16>(trunk_ + 16 * v))) << (32 * (v & 1) + (v >> 1));
        for (; active; active &= active - 1) {
            const int bit = __builtin_ctzll(active), unit = (bit >> 1) + 32 * (bit & 1);
            const I16 input = splat(trunk_[unit]);
            const int16_t* weights = net_.head + unit * kHeadUnits * kLanes;
            for (int v = 0; v < kHeadVectors; ++v) head[v] = add(head[v], scale(input, load<I16>(weights + 16 * v)));
        }
        if (near_.plane) near_.predict_colour(summaries_, colour_);
        for (int b = 0; b < Blocks; ++b) {
            const I16 mean = lesser(greater(load<I16>(means_ + 16 * b), splat(-16383)), splat(16383));
            add_lane_feature(head, 0, b, compand_size(near_.spread(b)));
            add_lane_feature(head, 1, b, compand_size(mean + mean));
            if (near_.plane) add_lane_feature(head, 2, b, compand_size(load<I16>(colour_ + 16 * b)));
        }
        settle(head);
    }

    CSC_INLINE int nonzero_logit(int atom) const { return nonzero_logits_[atom]; }

    // Tells the position's later atoms of a non-zero coefficient.
    CSC_APART void absorb(int atom, Entry entry) {
        const int16_t* weights = net_.earlier + (2 * atom + (entry.key & 1)) * (kHeadUnits + 1) * kLanes;
        I16 head[kHeadVectors];
        for (int v = 0; v < kHeadVectors; ++v)
            head[v] = add(load<I16>(head_ + 16 * v), scale(splat(entry.companded), load<I16>(weights + 16 * v)));
        for (int b = 0; b < Blocks; ++b)
            store(means_ + 16 * b, add(load<I16>(means_ + 16 * b),
                                       scale(splat(entry.raw), load<I16>(weights + 16 * (kHeadVectors + b)))));
        settle(head);
    }

    // Before `code_value`.
    CSC_APART void run_value_layer(int atom) {
        const int16_t* weights = net_.value + atom * (kHeadUnits + 1) * 16;
        I16 outputs = load<I16>(weights + kHeadUnits * 16);
        for (int u = 0; u < kHeadUnits; ++u)
            outputs = add(outputs, scale(splat(units_[u * kLanes + atom]), load<I16>(weights + 16 * u)));
        store(outputs_, outputs);
        // Most values need only the sign and the first few bins, so their logits are found at once, for both signs.
        const I32 signs{1, 1, 1, 1, 0, -1, -1, -1}, edges{0, 96, 160, 224, 0, 96, 160, 224};
        const U32 means = U32(clamped(2 * means_[atom] * signs - edges, -32767, 32767));
        const U32 colours = U32(clamped(colour_[atom] * signs - edges, -32767, 32767));
        const uint32_t mask = near_.plane ? ~0u : 0xffff;
        const uint32_t for_sign = load<uint32_t>(outputs_ + 1) & mask, for_bins = load<uint32_t>(outputs_ + 3) & mask;
        U32 gains = U32{} + for_bins;
        gains[0] = for_sign;
        store(leans_, I32(pair_products(compand(I16((means & 0xffff) | colours << 16)), I16(gains))) >> 11);
    }

    // A non-zero value: its sign, its magnitude's bin in unary, and its place in the bin.
    template <typename Coder>
    CSC_INLINE int code_value(Coder& coder, int atom, int value) const {
        const bool positive = coder.flag(kSignFlag, outputs_[0] + leans_[0], value > 0);
        const int sign = 2 * positive - 1, size = std::abs(value);
        const int32_t* leans = leans_ + 5 - 4 * positive;
#pragma GCC unroll 1
        for (int bin = 0; bin < 3; ++bin)
            if (!coder.flag(kBinFlags + bin, outputs_[5 + bin] + leans[bin], size > bin + 1)) return sign * (bin + 1);
        const int mean = sign * 2 * means_[atom], colour = sign * colour_[atom];
        int bin = 3;
        for (; bin + 1 < kMagnitudeBins; ++bin) {
            const int next = bin_start(bin + 1), edge = 64 * next - 32;
            const int lean =
                outputs_[3] * compand(mean - edge) + (near_.plane ? outputs_[4] * compand(colour - edge) : 0);
            if (!coder.flag(kBinFlags + bin, outputs_[5 + std::min(bin, kLearnedBins - 1)] + (lean >> 11),
                            size >= next))
                break;
        }
        return sign * (bin_start(bin) + int(coder.raw(uint32_t(size - bin_start(bin)), (bin - 1) >> 1)));
    }

private:
    struct Sums {
        const int16_t* neighbours;
        I16 vectors[kTrunkVectors + Blocks];  // the trunk, then each atom's linear mean in 32nds

        CSC_INLINE void add_to_trunk(const int16_t* weights, int16_t companded) {
            for (int v = 0; v < kTrunkVectors; ++v)
                vectors[v] = add(vectors[v], scale(splat(companded), load<I16>(weights + 16 * v)));
        }
        CSC_INLINE void add_row(const int16_t* weights, int16_t companded, int16_t raw) {
            add_to_trunk(weights, companded);
            for (int v = kTrunkVectors; v < kTrunkVectors + Blocks; ++v)
                vectors[v] = add(vectors[v], scale(splat(raw), load<I16>(weights + 16 * v)));
        }
        CSC_INLINE void operator()(const Entry* entry, const Entry* end, uint32_t shift) {
            for (; entry != end; ++entry)
                add_row(neighbours + size_t(entry->key + shift) * kRow, entry->companded, entry->raw);
        }
    };

    CSC_INLINE void add_lane_feature(I16* head, int feature, int block, I16 input) const {
        const int16_t* weights = net_.lane_features + feature * kHeadUnits * kLanes;
        for (int v = block; v < kHeadVectors; v += Blocks)
            head[v] = add(head[v], scale(input, load<I16>(weights + 16 * v)));
    }

    CSC_INLINE void settle(const I16* head) {
        for (int b = 0; b < Blocks; ++b) {
            I16 logits = load<I16>(net_.zero + kHeadUnits * kLanes + 16 * b);
            for (int v = b; v < kHeadVectors; v += Blocks) {
                const I16 units = rectified(head[v]);
                store(head_ + 16 * v, head[v]);
                store(units_ + 16 * v, units);
                logits = add(logits, scale(units, load<I16>(net_.zero + 16 * v)));
            }
            store(nonzero_logits_ + 16 * b, logits);
        }
    }

    const Neighbourhood<Blocks>& near_;
    Network net_;
    alignas(32) int16_t summaries_[32] = {}, trunk_[kTrunkUnits], means_[kLanes], colour_[kLanes] = {};
    alignas(32) int16_t head_[kHeadUnits * kLanes], units_[kHeadUnits * kLanes], nonzero_logits_[kLanes], outputs_[16];
    alignas(32) int32_t leans_[8];
};
