// What a context model codes into and reads from: flags, and runs of empty positions. It follows raw_bits.h.

// Flags through a range coder. Each kind's logit has an offset that follows the model's errors.
template <typename Range>
struct Flags {
    Range range;  // the decoder is held by value, so that its state stays in registers
    int32_t* offsets;

    CSC_INLINE bool flag(int kind, int logit, bool bit) {
        const uint32_t probability = logistic.probability(logit + (offsets[kind] >> 8));
        bit = range.code(bit, probability);
        offsets[kind] += ((bit << 16) - int(probability) + 128) >> 8;
        return bit;
    }
    CSC_INLINE uint32_t raw(uint32_t value, int count) { return code_raw(range, value, count); }
};

// Lengths of runs of empty positions, in a Golomb code that follows each class's mean.
struct RunLengths {
    uint32_t means[kRunClasses] = {48, 96, 192, 384, 768, 2048};

    template <typename Range>
    CSC_INLINE uint32_t code(Range& range, int kind, uint32_t length) {
        int bits = 31 - __builtin_clz((means[kind] - (means[kind] >> 3)) | 1);
        uint32_t start = 0;
        for (int count = 0; bits < 28 && range.code(length - start >= 1u << bits, 28672); ++count) {
            start += 1u << bits;
            bits += count >= 2;
        }
        length = start + code_raw(range, length - start, bits);
        means[kind] += (std::min(length, 1u << 20) >> 3) - (means[kind] >> 3);
        return length;
    }
};

// A run's length precedes its positions, so the encoder lists its symbols before it codes them.
struct Recorder {
    static constexpr uint32_t kRun = 1u << 31;
    std::vector<uint32_t> symbols;  // probability·2 + bit, or kRun + length·8 + class
    size_t open[kRunClasses] = {};  // one past each class's unfinished run, or 0

    CSC_INLINE bool code(bool bit, uint32_t probability) {
        symbols.push_back(probability * 2 + bit);
        return bit;
    }
    CSC_INLINE bool run(int kind, bool occupied) {
        if (!open[kind]) symbols.push_back(kRun + kind), open[kind] = symbols.size();
        if (occupied) open[kind] = 0;
        else symbols[open[kind] - 1] += 8;
        return occupied;
    }
    CSC_INLINE bool intact() const { return true; }
    CSC_INLINE Flags<Recorder&> open_flags(int32_t* offsets) { return {*this, offsets}; }
    CSC_INLINE void close(const Flags<Recorder&>&) {}
};

struct Reader {
    RangeDecoder range;
    RunLengths lengths;
    uint32_t left[kRunClasses] = {};  // positions up to and including each class's next occupied one

    CSC_INLINE bool run(int kind, bool) {
        if (!left[kind]) left[kind] = lengths.code(range, kind, 0) + 1;
        return --left[kind] == 0;
    }
    CSC_INLINE bool intact() const { return !range.overrun(); }
    CSC_INLINE Flags<RangeDecoder> open_flags(int32_t* offsets) const { return {range, offsets}; }
    CSC_INLINE void close(const Flags<RangeDecoder>& flags) { range = flags.range; }
};

// Codes the listed symbols.
inline void drain(const Recorder& recorder, StreamWriter& stream) {
    RunLengths lengths;
    constexpr size_t kAtOnce = 256, kFlagsARun = 64;
    for (size_t start = 0; start < recorder.symbols.size(); start += kAtOnce) {
        const size_t stop = std::min(start + kAtOnce, recorder.symbols.size());
        RangeEncoder range = stream.range((stop - start) * kFlagsARun);
        for (size_t i = start; i < stop; ++i) {
            const uint32_t symbol = recorder.symbols[i];
            if (symbol & Recorder::kRun) lengths.code(range, symbol & 7, (symbol - Recorder::kRun) >> 3);
            else range.code(symbol & 1, symbol >> 1);
        }
        stream.range(0) = range;
    }
}
