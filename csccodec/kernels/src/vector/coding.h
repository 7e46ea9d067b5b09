// A strip's codes to bytes and back. One routine drives both directions, so they cannot disagree.

template <int Blocks, typename Stream>
struct StripCoder {
    static constexpr bool kDecoding = std::is_same_v<Stream, Reader>;
    Stream& stream;
    Neighbourhood<Blocks> near;
    Predictor<Blocks> predictor{near};
    int32_t offsets[kFlagKinds];

    StripCoder(const Strip& strip, Stream& stream) : stream(stream), near(strip) {}

    CSC_INLINE void begin_plane() {
        predictor.begin_plane();
        std::fill(offsets, offsets + kFlagKinds, 0);
    }
    CSC_INLINE bool proceed() const { return stream.intact(); }

    CSC_INLINE void visit() {
        const int atoms = near.strip.atoms, kind = predictor.run_class();
        bool occupied = false;
        if (!kDecoding)
            for (int k = 0; k < atoms; ++k) occupied |= near.codes[k] != 0;
        if (kind >= 0 && !stream.run(kind, occupied)) return;
        const int logit = predictor.run_trunk();
        auto flags = stream.open_flags(offsets);
        if (kind >= 0 || flags.flag(kOccupancyFlag, logit, occupied)) code_position(flags, atoms);
        stream.close(flags);
    }

    template <typename Coder>
    CSC_INLINE void code_position(Coder& flags, int atoms) {
        predictor.run_head();
        for (int k = 0; k < atoms; ++k) {
            int value = kDecoding ? 0 : near.codes[k];
            if (!flags.flag(kZeroFlags + k, predictor.nonzero_logit(k), value != 0)) continue;
            predictor.run_value_layer(k);
            value = predictor.code_value(flags, k, value);
            if (kDecoding) near.codes[k] = int16_t(value);
            predictor.absorb(k, near.keep(k, value));
        }
    }
};

template <int Blocks>
void write_strip(const Strip& strip, StreamWriter& stream) {
    Recorder recorder;
    StripCoder<Blocks, Recorder> coder(strip, recorder);
    coder.near.walk(coder);
    drain(recorder, stream);
}

// The strip's codes start as zeros.
template <int Blocks>
void read_strip(const Strip& strip, RangeDecoder& range) {
    Reader reader{range, {}};
    StripCoder<Blocks, Reader> coder(strip, reader);
    coder.near.walk(coder);
    range = reader.range;
}
