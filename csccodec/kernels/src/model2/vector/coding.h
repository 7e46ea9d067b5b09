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

    CSC_INLINE bool flag(uint32_t probability, bool bit, int& errors) {
        bit = range.code(bit, probability);
        errors += (bit << 16) - int(probability);
        return bit;
    }
};

// Logits to their places in the logistic table, many at a time.
CSC_INLINE const int32_t* to_table_places(int32_t* logits, int count, const Offset& offset) {
    for (int i = 0; i < count; i += kWidth) {
        const Lanes places = within((load<Lanes>(logits + i) + offset.logit() + 2) >> 2, Logistic::kReach);
        store(logits + i, places + Logistic::kReach);
    }
    return logits;
}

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

    CSC_INLINE auto open_flags() {
        if constexpr (kDecoding) return WaveFlags<RangeDecoder>{stream_.range};
        else return WaveFlags<Stream&>{stream_};
    }
    template <typename Flags>
    CSC_INLINE void close(const Flags& flags) {
        if constexpr (kDecoding) stream_.range = flags.range;
    }

    CSC_INLINE void code_occupancy(Batch& batch, Offset& offset) {
        auto flags = open_flags();
        const int32_t* places = to_table_places(batch.occupancy_logits(), batch.count, offset);
        int *kept = batch.kept(), count = 0, errors = 0;
        for (int i = 0, end = batch.count; i < end; ++i) {
            kept[count] = i;
            count +=
                batch[i].run_class >= 0 ? 1 : flags.flag(logistic.at(places[i]), is_known_occupied(batch[i]), errors);
        }
        close(flags);
        offset.move(errors);
        batch.keep(count);
    }

    // Each kind of flag is coded for all positions in turn, so that no branch depends on a single flag.
    CSC_APART void code_atom(Batch& batch, int atom, Offset& offset, Offset* bin_offsets) {
        auto flags = open_flags();
        auto known = [&](int index) { return kDecoding ? 0 : batch[index].codes[atom]; };
        const int32_t* places = to_table_places(batch.nonzero_logits(), batch.count, offset);
        Code *codes = codes_.data(), **unfinished = unfinished_.data();
        int count = 0, errors = 0;
        for (int i = 0, end = batch.count; i < end; ++i) {
            codes[count].index = i;
            count += flags.flag(logistic.at(places[i]), known(i), errors);
        }
        offset.move(errors);
        for (int n = 0; n < count; ++n) {
            const int index = codes[n].index;
            codes[n].sign =
                2 * flags.range.code(known(index) > 0, logistic.probability(batch.positive_logit(index))) - 1;
            unfinished[n] = codes + n;
        }
        for (int bin = 0, left = count; left && bin + 1 < kMagnitudeBins; ++bin) {
            const int shift = bin < kAdaptedBins ? bin_offsets[bin].logit() : 0, end = left;
            left = errors = 0;
            for (int n = 0; n < end; ++n) {
                Code* code = unfinished[left] = unfinished[n];
                const uint32_t probability =
                    logistic.probability(batch.beyond_logit(code->index, code->sign, bin) + shift);
                const bool beyond = flags.flag(probability, std::abs(known(code->index)) >= bin_start(bin + 1), errors);
                code->bin = bin + beyond, left += beyond;
            }
            if (bin < kAdaptedBins) bin_offsets[bin].move(errors);
        }
        for (int n = 0; n < count; ++n) {
            const auto [index, sign, bin] = codes[n];
            int size = bin + 1;
            if (bin >= 3)
                size = bin_start(bin) +
                       int(code_raw(flags.range, uint32_t(std::abs(known(index)) - bin_start(bin)), bin_raw_bits(bin)));
            if (kDecoding) batch[index].codes[atom] = int16_t(sign * size);
            batch.absorb(index, atom, sign * size);
            front_.keep(batch[index], atom, sign * size);
        }
        close(flags);
    }

    struct Code {
        int index, sign, bin;
    };

    Stream& stream_;
    Wavefront front_;
    std::vector<Code> codes_ = std::vector<Code>(2 * front_.longest_wave() + 1);
    std::vector<Code*> unfinished_ = std::vector<Code*>(codes_.size());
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
