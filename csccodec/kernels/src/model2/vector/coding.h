// A strip's codes to bytes and back. One routine drives both directions, so they cannot disagree.

constexpr int kAdaptedBins = 4, kFirstWideBin = 3;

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
        for (auto* list : {&all_, &ones_, &signs_, &sizes_, &large_, &places_})
            list->resize(2 * front_.longest_wave + kWidth);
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

    // Codes a flag for each listed position, and passes it to `take`. A branch on each flag would be a coin toss, so
    // neither has one. `logits(i, type)` gives position i's as an int, or those from there on as Lanes. Returns how
    // many flags are 1.
    template <typename Logits, typename Known, typename Take>
    CSC_APART int code_flags(int positions, Logits logits, Offset* offset, const int* listed, int count, Known known,
                             Take take) {
        int32_t* places = places_.data();
        auto place = [&, shift = (offset ? offset->logit() : 0) + 2](int i, auto type) {
            store(places + i, within((logits(i, type) + shift) >> 2, Logistic::kReach) + Logistic::kReach);
        };
        if (count * kWidth <= positions * 2)
            for (int n = 0; n < count; ++n) place(listed[n], int{});
        else
            for (int i = 0; i < positions; i += kWidth) place(i, Lanes{});
        decltype(auto) range = open_range();
        int ones = 0, expected = 0;
        for (const int* end = listed + count; listed != end; ++listed) {
            const int index = *listed;
            const uint32_t probability = logistic.at(places[index]);
            const bool bit = range.code(known(index), probability);
            take(index, bit, ones);
            ones += bit, expected += int(probability);
        }
        if constexpr (kDecoding) stream_.range = range;
        if (offset) offset->move(ones * 65536 - expected);
        return ones;
    }

    static CSC_INLINE auto row(const int32_t* logits) {
        return [logits](int i, auto type) { return load<decltype(type)>(logits + i); };
    }
    // Lists the positions whose flag is 1. That may overwrite the list that is being coded.
    static CSC_INLINE auto list_ones(int* list) {
        return [list](int index, bool, int ones) { list[ones] = index; };
    }

    CSC_INLINE auto& coder() {
        if constexpr (kDecoding) return stream_.range;
        else return stream_;
    }

    // The decoder is copied, so that its state stays in registers.
    CSC_INLINE decltype(auto) open_range() {
        if constexpr (kDecoding) return RangeDecoder(stream_.range);
        else return (stream_);
    }

    CSC_INLINE void code_occupancy(Batch& batch, Offset& offset) {
        int *flagged = ones_.data(), *kept = batch.kept(), count = 0, total = 0;
        for (int i = 0; i < batch.count; ++i) flagged[count] = i, count += batch[i].run_class < 0;
        count = code_flags(
            batch.count, row(batch.occupancy_logits()), &offset, flagged, count,
            [&](int index) { return is_known_occupied(batch[index].codes); }, list_ones(flagged));
        flagged[count] = -1;
        for (int i = 0; i < batch.count; ++i) {
            const bool is_flagged = *flagged == i;
            kept[total] = i, flagged += is_flagged, total += is_flagged | (batch[i].run_class >= 0);
        }
        batch.keep(total);
    }

    CSC_APART void code_atom(Batch& batch, int atom, Offset& offset, Offset* bin_offsets) {
        auto known = [&batch, atom](int index) { return kDecoding ? 0 : batch[index].codes[atom]; };
        int *nonzero = batch.kept(), *ones = ones_.data(), *signs = signs_.data(), *sizes = sizes_.data();
        const int count = code_flags(
            batch.count, row(batch.nonzero_logits()), &offset, all_.data(), batch.count,
            [=](int index) { return known(index) != 0; }, list_ones(nonzero));
        if (!count) return;
        code_flags(
            batch.count, [&](int i, auto type) { return batch.positive_logit<decltype(type)>(i); }, nullptr, nonzero,
            count, [=](int index) { return known(index) > 0; },
            [=](int index, bool bit, int) { signs[index] = 2 * bit - 1; });
        int large = 0;  // codes whose bins hold several magnitudes
        for (int bin = 0, left = count; left && bin + 1 < kMagnitudeBins; ++bin) {
            if (bin == kFirstWideBin) std::copy_n(ones, large = left, large_.data());
            if (bin == kCommonBins) batch.run_rare_bins();
            const int start = bin_start(bin), width = bin_start(bin + 1) - start;
            left = code_flags(
                batch.count,
                [&](int i, auto type) { return batch.beyond_logit(i, load<decltype(type)>(signs + i), bin); },
                bin < kAdaptedBins ? bin_offsets + bin : nullptr, bin ? ones : nonzero, left,
                [=](int index) { return std::abs(known(index)) >= start + width; },
                [=](int index, bool bit, int n) { ones[n] = index, sizes[index] = start + (width & -bit); });
        }
        for (int n = 0; n < large; ++n) {
            int& size = sizes[large_[n]];
            size += int(code_raw(coder(), uint32_t(std::abs(known(large_[n])) - size), 30 - __builtin_clz(size)));
        }
        for (int n = 0, lanes = front_.lanes; n < count; ++n) {
            const int index = nonzero[n], value = signs[index] * sizes[index];
            const Position& at = batch[index];
            at.keep(lanes, atom, value);
            batch.absorb(index, atom, value);
            if (kDecoding) at.codes[atom] = int16_t(value);
        }
    }

    Stream& stream_;
    Wavefront front_;
    std::vector<int> all_, ones_, signs_, sizes_, large_, places_;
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
