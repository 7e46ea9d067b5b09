// A strip's codes to bytes and back. One routine drives both directions, so they cannot disagree.

constexpr int kAdaptedBins = 4;

// Added to one kind of logit, and moved by the model's errors on it. It holds still while a wave's atom is coded,
// so that no flag's probability waits for the flag before it.
struct Offset {
    int32_t value = 0;

    CSC_INLINE int logit() const { return value >> 8; }
    CSC_INLINE void move(int errors) { value = std::clamp(value + ((errors + 128) >> 8), -(1 << 19), 1 << 19); }
};

template <typename Range>
struct WaveFlags {
    Range range;  // the decoder is held by value, so that its state stays in registers
    const Offset* bin_offsets;
    int bin_errors[kAdaptedBins] = {};

    CSC_INLINE bool flag(int logit, bool bit, int& errors) {
        const uint32_t probability = logistic.probability(logit);
        bit = range.code(bit, probability);
        errors += (bit << 16) - int(probability);
        return bit;
    }
    CSC_INLINE bool sign(int logit, bool bit) { return range.code(bit, logistic.probability(logit)); }
    CSC_INLINE bool bin(int bin, int logit, bool bit) {
        if (bin >= kAdaptedBins) return sign(logit, bit);
        return flag(logit + bin_offsets[bin].logit(), bit, bin_errors[bin]);
    }
    CSC_INLINE uint32_t raw(uint32_t value, int count) { return code_raw(range, value, count); }
};

template <typename Stream>
class StripCoder {
public:
    static constexpr bool kDecoding = std::is_same_v<Stream, Reader>;

    StripCoder(const Strip& strip, Networks& networks, Stream& stream) : stream_(stream), front_(strip, networks) {}

    void run() { front_.walk(*this); }

    CSC_INLINE bool proceeds() const { return stream_.intact(); }
    CSC_INLINE bool selects(const Position& at, int) {
        return at.run_class < 0 || stream_.run(at.run_class, is_known_occupied(at));
    }

    CSC_APART void visit(Batch& batch, int kind) {
        batch.run_trunk();
        code_occupancy(batch, offsets_[kind].occupancy);
        for (int atom = 0; atom < front_.strip.atoms && batch.count; ++atom) {
            batch.run_atom(atom);
            code_atom(batch, atom, offsets_[kind].zeros[atom], offsets_[kind].bins);
        }
    }

private:
    CSC_INLINE bool is_known_occupied(const Position& at) const {
        return !kDecoding && is_occupied(at, front_.strip.atoms);
    }

    CSC_INLINE auto open_flags(const Offset* bin_offsets) {
        if constexpr (kDecoding) return WaveFlags<RangeDecoder>{stream_.range, bin_offsets};
        else return WaveFlags<Stream&>{stream_, bin_offsets};
    }
    template <typename Flags>
    CSC_INLINE void close(const Flags& flags) {
        if constexpr (kDecoding) stream_.range = flags.range;
    }

    CSC_INLINE void code_occupancy(Batch& batch, Offset& offset) {
        auto flags = open_flags(nullptr);
        const int32_t* logits = batch.occupancy_logits();
        int *kept = batch.kept(), count = 0, errors = 0;
        for (int i = 0, shift = offset.logit(), end = batch.count; i < end; ++i) {
            kept[count] = i;
            count += batch[i].run_class >= 0 ? 1 : flags.flag(logits[i] + shift, is_known_occupied(batch[i]), errors);
        }
        close(flags);
        offset.move(errors);
        batch.keep(count);
    }

    CSC_APART void code_atom(Batch& batch, int atom, Offset& offset, Offset* bin_offsets) {
        auto flags = open_flags(bin_offsets);
        const int32_t* logits = batch.nonzero_logits();
        int *nonzero = batch.kept(), count = 0, errors = 0;
        for (int i = 0, shift = offset.logit(), end = batch.count; i < end; ++i) {
            nonzero[count] = i;
            count += flags.flag(logits[i] + shift, !kDecoding && batch[i].codes[atom], errors);
        }
        offset.move(errors);
        for (int n = 0; n < count; ++n) {
            const Position& at = batch[nonzero[n]];
            const int value = batch.code_value(flags, nonzero[n], kDecoding ? 0 : at.codes[atom]);
            if (kDecoding) at.codes[atom] = int16_t(value);
            batch.absorb(nonzero[n], atom, value);
            front_.keep(at, atom, value);
        }
        close(flags);
        for (int bin = 0; bin < kAdaptedBins; ++bin) bin_offsets[bin].move(flags.bin_errors[bin]);
    }

    Stream& stream_;
    Wavefront front_;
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
