// The network on the positions of one wave, which do not depend on each other. Hidden units are in 16ths, logits and
// gains in 256ths, and predictions in 64ths of a code.

constexpr int kMagnitudeBins = 29;

// Bins begin at 1, 2, 3, 4, 6, 8, 12, 16, 24, ...
CSC_INLINE int bin_start(int bin) { return bin < 3 ? bin + 1 : (3 - (bin & 1)) << ((bin - 1) >> 1); }

CSC_INLINE int bin_raw_bits(int bin) { return std::max((bin - 1) >> 1, 0); }

class Batch {
public:
    CSC_APART Batch(const Network& network, int capacity)
        : network(network), shape_(network.shape), positions_(capacity), kept_(capacity + 1) {
        const size_t pitch = (capacity + 15) / 16 * 16 | 16;  // an odd number of cache lines
        const int own = (shape_.atoms + 3) / 4;
        const std::pair<Rows*, int> parts[] = {
            {&scales, 2},
            {&signed_inputs, shape_.signed_inputs() / 4 + own},
            {&trunk_in_, shape_.energies / 4},
            {&magnitudes, shape_.lanes()},
            {&scalars, kScalars / 4},
            {&guides, shape_.guide_inputs() / 4},
            {&head_in_, (shape_.predictors + shape_.lane_inputs()) / 4},
            {&trunk_, shape_.trunk / 4},
            {&own_magnitudes_, own},
            {&hidden_, std::max(shape_.trunk, shape_.head) / 4},
            {&predictions_, shape_.predictors},
            {&outputs_, kGates + shape_.predictors},
            {&means_, 1},
        };
        size_t rows = 0;
        for (const auto& part : parts) rows += part.second;
        storage_.resize(rows * pitch);
        int32_t* next = storage_.data();
        for (const auto& part : parts) *part.first = {next, pitch}, next += part.second * pitch;
    }

    CSC_INLINE Position& operator[](int index) { return positions_[index]; }

    CSC_APART void run_trunk() {
        run_layer<Activation::absolute>(network.energies, signed_inputs, trunk_in_, count);
        Rows in = trunk_in_, out = shape_.depth % 2 ? hidden_ : trunk_, spare = shape_.depth % 2 ? trunk_ : hidden_;
        for (const Dense& layer : network.trunk) {
            run_layer<Activation::rectified>(layer, in, out, count);
            in = out;
            std::swap(out, spare);
        }
        run_layer<Activation::none>(network.occupancy, trunk_, outputs_, count);
    }

    CSC_INLINE const int32_t* occupancy_logits() const { return outputs_[0]; }

    // Where to list, in order, the positions that `keep` is to keep.
    CSC_INLINE int* kept() { return kept_.data(); }

    CSC_APART void keep(int new_count) {
        int first = 0;
        while (first < new_count && kept_[first] == first) ++first;
        count = new_count;
        if (first == count) return;
        for (int i = first; i < count; ++i) positions_[i] = positions_[kept_[i]];
        close_gaps(scales, 2 + shape_.signed_inputs() / 4, first);
        close_gaps(magnitudes, shape_.atoms, first);
        if (shape_.is_guided) close_gaps(guides, (shape_.atoms + 1) / 2, first);
        close_gaps(trunk_, shape_.trunk / 4, first);
    }

    // For each atom in order, after `run_trunk`.
    CSC_APART void run_atom(int atom) {
        const Network::Atom& layers = network.atoms[atom];
        const int predictors = shape_.predictors;
        run_layer<Activation::none>(layers.predictors, signed_inputs, predictions_, count);
        for (int i = 0; i < count; i += kWidth) {
            const Lanes scale = load<Lanes>(scales[0] + i);
            for (int group = 0; group < predictors / 4; ++group) {
                Lanes sizes[4];
                for (int p = 0; p < 4; ++p) {
                    int32_t* place = predictions_[4 * group + p] + i;
                    const Lanes prediction = within(within(load<Lanes>(place) >> 2, 32767) * scale >> 7, 131071);
                    store(place, prediction);
                    sizes[p] = octaves<5, 4>(absolute(prediction));
                }
                store(head_in_[group] + i, as_bytes(sizes[0], sizes[1], sizes[2], sizes[3]));
            }
            store(head_in_[predictors / 4] + i, load<Lanes>(magnitudes[atom] + i));
            if (shape_.is_guided) store(head_in_[predictors / 4 + 1] + i, load<Lanes>(guides[atom / 2] + i));
            if (atom % 4) continue;
            store(signed_inputs[(shape_.signed_inputs() + atom) / 4] + i, Lanes{} + kSignedZero * 0x01010101);
            store(own_magnitudes_[atom / 4] + i, Lanes{});
        }
        run_layer<Activation::rectified>(layers.head, head_in_, hidden_, count);
        run_layer<Activation::none>(layers.outputs, hidden_, outputs_, count);
        run_layer<Activation::none>(layers.gates, hidden_, outputs_.from(kGates), count);
        rare_bins_ = &layers.rare_bins;
        for (int i = 0; i < count; i += kWidth) {
            Lanes mean{};
            for (int p = 0; p < predictors; ++p)
                mean += within(load<Lanes>(outputs_[kGates + p] + i), 1023) * load<Lanes>(predictions_[p] + i);
            mean >>= 10;
            store(means_[0] + i, mean);
            const Lanes lean = load<Lanes>(outputs_[kZeroGain] + i) * octaves<6, 8>(absolute(mean)) >> 8;
            store(outputs_[kZeroLogit] + i, load<Lanes>(outputs_[kZeroLogit] + i) + lean);
        }
    }

    CSC_INLINE const int32_t* nonzero_logits() const { return outputs_[kZeroLogit]; }

    // Before the logit of a bin from kCommonBins up. Few atoms need them.
    CSC_INLINE void run_rare_bins() {
        if (rare_bins_)
            run_layer<Activation::none>(*rare_bins_, hidden_, outputs_.from(kBinLogits + kCommonBins), count);
        rare_bins_ = nullptr;
    }

    // A non-zero code is its sign, its magnitude's bin in unary, and its place in the bin. `Number` is int for one
    // position, or Lanes for those from `index` on.
    template <typename Number = int>
    CSC_INLINE Number positive_logit(int index) const {
        return lean(load<Number>(outputs_[kSignGain] + index), load<Number>(means_[0] + index));
    }

    // That the magnitude lies beyond this bin.
    template <typename Number>
    CSC_INLINE Number beyond_logit(int index, Number sign, int bin) const {
        const Number flip = sign >> 31, mean = (load<Number>(means_[0] + index) ^ flip) - flip;
        return load<Number>(outputs_[kBinLogits + std::min(bin, kLearnedBins - 1)] + index) +
               lean(load<Number>(outputs_[kBinGain] + index), mean - (64 * bin_start(bin + 1) - 32));
    }

    // Tells a position's later atoms of a non-zero code.
    CSC_INLINE void absorb(int index, int atom, int value) {
        const int scaled = (in_16ths(value) * scales[1][index] + 16384) >> 15;
        signed_inputs.byte(shape_.signed_inputs() + atom, index) = uint8_t(kSignedZero + std::clamp(scaled, -63, 63));
        own_magnitudes_.byte(atom, index) = uint8_t(magnitude_input(value));
    }

    const Network& network;
    int count = 0;
    Rows scales;  // the largest signed input, and the factor that brings it to 63
    Rows signed_inputs, magnitudes, scalars, guides;

private:
    template <typename Number>
    static CSC_INLINE Number lean(Number gain, Number distance) {
        const Number sign = distance >> 31;
        return gain * ((octaves<6, 8>((distance ^ sign) - sign) ^ sign) - sign) >> 8;
    }

    CSC_INLINE void close_gaps(Rows rows, int row_count, int first) {
        for (int i = first; i < count; ++i) {
            int32_t *to = rows.first + i, *end = to + row_count * rows.pitch;
            const ptrdiff_t gap = kept_[i] - i;
#pragma GCC unroll 4
            for (; to != end; to += rows.pitch) *to = to[gap];
        }
    }

    const Shape shape_;
    const Dense* rare_bins_ = nullptr;
    std::vector<Position> positions_;
    std::vector<int> kept_;
    AlignedVector<int32_t> storage_;
    Rows trunk_in_, head_in_, trunk_, own_magnitudes_, hidden_, predictions_, outputs_, means_;
};
