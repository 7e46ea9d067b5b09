// A strip's codes to bytes and back. One routine drives both directions, so they cannot disagree.

constexpr int kAdaptedBins = 4;

// Added to one kind of logit, and moved by the model's errors on it. It holds still while a wave's atom is coded,
// so that no flag's probability waits for the flag before it.
struct Offset {
    int32_t value = 0;

    CSC_INLINE int logit() const { return value >> 8; }
    CSC_INLINE void move(int errors) { value = std::clamp(value + ((errors + 128) >> 8), -(1 << 19), 1 << 19); }
};

template <typename Stream>
class StripCoder {
public:
    static constexpr bool kDecoding = std::is_same_v<Stream, Reader>;

    StripCoder(const Strip& strip, Networks& networks, Stream& stream) : stream_(stream), front_(strip, networks) {
        for (auto* list : {&all_, &ones_, &signs_, &bins_}) list->resize(2 * front_.longest_wave + kWidth);
        for (size_t i = 0; i < all_.size(); ++i) all_[i] = int(i);
    }

    void run() { front_.walk(*this); }

    CSC_INLINE bool proceeds() const { return stream_.intact(); }
    CSC_INLINE bool skips(int run_class, const int16_t* codes) {
        return run_class >= 0 && !stream_.run(run_class, is_known_occupied(codes));
    }
    CSC_INLINE bool selects(const Position&, int) const { return true; }

    CSC_APART void visit(Batch& batch, int kind) {
        batch.run_trunk();
        code_occupancy(batch, offsets_[kind].occupancy);
        for (int atom = 0; atom < front_.strip.atoms && batch.count; ++atom) {
            batch.run_atom(atom);
            code_atom(batch, atom, offsets_[kind].zeros[atom], offsets_[kind].bins);
        }
    }

private:
    CSC_INLINE bool is_known_occupied(const int16_t* codes) const {
        return !kDecoding && is_occupied(codes, front_.strip.atoms);
    }

    // Codes a flag for each position in `from`, and lists in `to` those whose flag is 1. The two may be one list.
    // A branch on each flag would be a coin toss, so there is none.
    template <typename Known>
    CSC_APART int code_flags(int32_t* logits, int positions, Offset* offset, const int* from, int count, int* to,
                             Known known) {
        const int shift = (offset ? offset->logit() : 0) + 2;
        for (int i = 0; i < positions; i += kWidth)
            store(logits + i, within((load<Lanes>(logits + i) + shift) >> 2, Logistic::kReach) + Logistic::kReach);
        decltype(auto) range = open_range();
        int* next = to;
        int expected = 0;
        for (const int* end = from + count; from != end; ++from) {
            const int index = *next = *from;
            const uint32_t probability = logistic.at(logits[index]);
            next += range.code(known(index), probability);
            expected += int(probability);
        }
        if constexpr (kDecoding) stream_.range = range;
        if (offset) offset->move(int(next - to) * 65536 - expected);
        return int(next - to);
    }

    // The decoder is copied, so that its state stays in registers.
    CSC_INLINE decltype(auto) open_range() {
        if constexpr (kDecoding) return RangeDecoder(stream_.range);
        else return (stream_);
    }

    CSC_INLINE void code_occupancy(Batch& batch, Offset& offset) {
        int *flagged = ones_.data(), *kept = batch.kept(), count = 0, total = 0;
        for (int i = 0; i < batch.count; ++i) flagged[count] = i, count += batch[i].run_class < 0;
        count = code_flags(batch.occupancy_logits(), batch.count, &offset, flagged, count, flagged,
                           [&](int index) { return is_known_occupied(batch[index].codes); });
        flagged[count] = -1;
        for (int i = 0; i < batch.count; ++i) {
            const bool is_flagged = *flagged == i;
            kept[total] = i, flagged += is_flagged, total += is_flagged | (batch[i].run_class >= 0);
        }
        batch.keep(total);
    }

    CSC_APART void code_atom(Batch& batch, int atom, Offset& offset, Offset* bin_offsets) {
        auto known = [&batch, atom](int index) { return kDecoding ? 0 : batch[index].codes[atom]; };
        int *nonzero = batch.kept(), *ones = ones_.data(), *signs = signs_.data(), *bins = bins_.data();
        const int count = code_flags(batch.nonzero_logits(), batch.count, &offset, all_.data(), batch.count, nonzero,
                                     [=](int index) { return known(index) != 0; });
        if (!count) return;
        for (int i = 0; i < batch.count; i += kWidth) store(signs + i, Lanes{} - 1), store(bins + i, Lanes{});
        const int positives = code_flags(batch.positive_logits(), batch.count, nullptr, nonzero, count, ones,
                                         [=](int index) { return known(index) > 0; });
        for (int n = 0; n < positives; ++n) signs[ones[n]] = 1;
        for (int bin = 0, left = count; left && bin + 1 < kMagnitudeBins; ++bin) {
            if (bin == kCommonBins) batch.run_rare_bins();
            left = code_flags(batch.beyond_logits(signs, bin), batch.count,
                              bin < kAdaptedBins ? bin_offsets + bin : nullptr, bin ? ones : nonzero, left, ones,
                              [=](int index) {
                                  bins[index] = bin;
                                  return std::abs(known(index)) >= bin_start(bin + 1);
                              });
            if (bin + 2 == kMagnitudeBins)
                for (int n = 0; n < left; ++n) bins[ones[n]] = bin + 1;
        }
        decltype(auto) range = open_range();
        for (int n = 0; n < count; ++n) {
            const int index = nonzero[n], bin = bins[index];
            int size = bin + 1;
            if (bin >= 3)
                size = bin_start(bin) +
                       int(code_raw(range, uint32_t(std::abs(known(index)) - bin_start(bin)), bin_raw_bits(bin)));
            const Position& at = batch[index];
            const int value = signs[index] * size;
            if (kDecoding) at.codes[atom] = int16_t(value);
            at.keep(front_.lanes, atom, value);
            batch.absorb(index, atom, value);
        }
        if constexpr (kDecoding) stream_.range = range;
    }

    Stream& stream_;
    Wavefront front_;
    std::vector<int> all_, ones_, signs_, bins_;
    struct {
        Offset occupancy, zeros[kMostAtoms], bins[kAdaptedBins];
    } offsets_[2];
};

inline void write_strip(const Strip& strip, Networks& networks, StreamWriter& stream) {
    Recorder recorder;
    StripCoder<Recorder>(strip, networks, recorder).run();
    drain(recorder, stream);
}

inline void read_strip(const Strip& strip, Networks& networks, RangeDecoder& range) {
    Reader reader{range, {}};
    StripCoder<Reader>(strip, networks, reader).run();
    range = reader.range;
}
