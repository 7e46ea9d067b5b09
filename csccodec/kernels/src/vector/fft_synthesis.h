// Synthesis by FFT convolution, on overlapping tiles of 16 × 16 positions. synthesis.cpp says why it is exact.
//
// Each phase of the sums is the sum over atoms of a convolution with that atom's amplitudes. The lanes of a vector are
// atoms on the way in and phases on the way out. Since atoms are real, two tiles go at once, side by side, as the real
// and the imaginary part.

// `blocks` is (atoms, span, span, run).
void transform_atoms(const double* blocks, AtomSpectra& spectra) {
    const int count = spectra.shape.count, span = spectra.shape.span, run = spectra.run;
    AlignedVector<Complex> across(kTile * kTile), row(kTile), column(kTile);
    for (int k = 0; k < count; ++k)
        for (int phase = 0; phase < run; phase += kDoubles) {
            for (int y = 0; y < span; ++y) {
                for (int x = 0; x < span; ++x)
                    std::copy_n(blocks + ((k * span + y) * span + x) * run + phase, kDoubles, row[x].real);
                fft(row.data(), 1, &across[y], kTile);
            }
            for (int u = 0; u <= kTile / 2; ++u) {
                fft(&across[u * kTile], 1, column.data(), 1);
                for (int v = 0; v < kTile; ++v) {
                    double* to = &spectra.values[((u * kTile + v) * count + k) * 2 * run + phase];
                    std::copy_n(column[v].real, kDoubles, to);
                    std::copy_n(column[v].imaginary, kDoubles, to + run);
                }
            }
        }
}

class TileConvolver {
public:
    CSC_APART TileConvolver(const AtomSpectra& atoms, const CodePlane& plane)
        : overlap(atoms.shape.span - 1),
          side(kTile - overlap),
          atoms_(atoms),
          plane_(plane),
          lanes_(int(rounded_up(atoms.shape.count, 16))),
          inputs_((atoms.shape.count + kDoubles - 1) / kDoubles),
          outputs_((atoms.shape.phases() + kDoubles - 1) / kDoubles),
          pitch_(kTile * std::max(inputs_, outputs_) + 1),
          amplitudes_(kTile * 2 * kTile * lanes_),
          spectrum_(kTile * pitch_),
          columns_(2 * kTile * inputs_),
          products_(2 * kTile * outputs_) {}

    // Adds `rows` rows of 2·side blocks from block (top, left) to `sums`. False if no atom reaches them.
    CSC_APART bool add(ptrdiff_t top, ptrdiff_t left, int rows, uint32_t* sums, size_t pitch) {
        const uint32_t peak = read_amplitudes(top - overlap, left - overlap, rows + overlap);
        if (!peak) return false;
        const bool whole = peak <= atoms_.exact_up_to;
        for (int shift = 0; shift < (whole ? 1 : 32); shift += 8) {
            transform_rows(shift, whole ? ~0u : 255u);
            for (int u = 0; u <= kTile / 2; ++u) filter_columns(u);
            add_rows(rows, shift, sums, pitch);
        }
        return true;
    }

    const int overlap, side;  // a tile's first `overlap` rows and columns wrap around, and `side` remain

private:
    typedef int16_t Codes __attribute__((vector_size(CSC_VECTOR_BYTES / 2)));
    typedef uint32_t HalfWords __attribute__((vector_size(CSC_VECTOR_BYTES / 2)));
    typedef int32_t SignedHalfWords __attribute__((vector_size(CSC_VECTOR_BYTES / 2)));
    typedef uint64_t Longs __attribute__((vector_size(CSC_VECTOR_BYTES)));

    // Amplitudes modulo 2³², as the sums are. Notes the rows and atoms in use, and returns a bound on the magnitudes.
    CSC_APART uint32_t read_amplitudes(ptrdiff_t top, ptrdiff_t left, int rows) {
        const int count = atoms_.shape.count, width = kTile + side, lanes = lanes_;
        const int from = int(std::max<ptrdiff_t>(-left, 0)),
                  to = int(std::clamp<ptrdiff_t>(plane_.columns - left, from, width));
        const int16_t* const end = plane_.codes + plane_.rows * plane_.columns * count;
        uint32_t peaks[kMostAtoms] = {};
        rows_in_use_ = 0;
        for (int y = int(std::max<ptrdiff_t>(-top, 0)); y < std::min<ptrdiff_t>(rows, plane_.rows - top); ++y) {
            const ptrdiff_t start = (top + y) * plane_.columns + left;
            uint32_t* line = &amplitudes_[y * 2 * kTile * lanes];
            std::fill(line, line + from * lanes, 0);
            std::fill(line + to * lanes, line + width * lanes, 0);
            for (int k = 0; k < count; k += 16) {
                Words magnitudes[16 / kWords] = {};
                for (int x = from; x < to; ++x) {
                    const I16 codes = load_codes(plane_.codes + (start + x) * count + k, end);
                    const uint32_t step = plane_.steps[plane_.offsets[start + x] % kStepOffsets];
                    for (int i = 0; i < 16 / kWords; ++i) {
                        const Words amplitudes = widened(codes, i) * step;
                        store(line + x * lanes + k + i * kWords, amplitudes);
                        magnitudes[i] |= SignedWords(amplitudes) < 0 ? -amplitudes : amplitudes;
                    }
                }
                uint32_t each[16], any = 0;
                std::memcpy(each, magnitudes, sizeof each);
                for (int i = 0; i < 16; ++i) peaks[k + i] |= each[i], any |= k + i < count ? each[i] : 0;
                rows_in_use_ |= uint32_t(any != 0) << y;
            }
        }
        uint32_t peak = 0;
        used_count_ = 0;
        for (int k = 0; k < count; ++k) {
            used_[used_count_] = {k / kDoubles * 2 * kDoubles + k % kDoubles, k * 2 * atoms_.run};
            used_count_ += peaks[k] != 0;
            peak |= peaks[k];
        }
        return peak;
    }

    // The conversions below have intrinsics because GCC converts the halves of a vector one by one.
    static CSC_INLINE Words widened(I16 codes, [[maybe_unused]] int part) {
#if CSC_VECTOR_BYTES == 64
        return Words(_mm512_maskz_cvtepi16_epi32(0xffff, __m256i(codes)));
#else
        return Words(
            __builtin_convertvector(load<Codes>(reinterpret_cast<char*>(&codes) + part * sizeof(Codes)), SignedWords));
#endif
    }

    static CSC_INLINE Doubles as_doubles(HalfWords words) {
#if CSC_VECTOR_BYTES == 64
        return _mm512_maskz_cvtepi32_pd(0xff, __m256i(words));
#elif CSC_VECTOR_BYTES == 32
        return _mm256_cvtepi32_pd(__m128i(words));
#else
        return __builtin_convertvector(SignedHalfWords(words), Doubles);
#endif
    }

    // The nearest integers, modulo 2³²: the addition leaves them in the low bits.
    static CSC_INLINE HalfWords rounded(Doubles values) {
        return __builtin_convertvector(Longs(values + 0x1.8p52), HalfWords);
    }

    // From (amplitudes >> shift) & mask into `spectrum_`.
    CSC_APART void transform_rows(int shift, uint32_t mask) {
        alignas(64) Complex row[kTile];
        const int lanes = lanes_;
        for (int y = 0; y < kTile; ++y)
            for (int group = 0; group < inputs_; ++group) {
                Complex* out = &spectrum_[group * kTile + y];
                if (!(rows_in_use_ >> y & 1)) {
                    for (int u = 0; u < kTile; ++u)
                        store(out[u * pitch_].real, Doubles{}), store(out[u * pitch_].imaginary, Doubles{});
                    continue;
                }
                const uint32_t *first = &amplitudes_[y * 2 * kTile * lanes + group * kDoubles],
                               *second = first + side * lanes;
                for (int x = 0; x < kTile; ++x) {
                    store(row[x].real, as_doubles(load<HalfWords>(first + x * lanes) >> shift & mask));
                    store(row[x].imaginary, as_doubles(load<HalfWords>(second + x * lanes) >> shift & mask));
                }
                fft(row, 1, out, pitch_);
            }
    }

    // Transforms columns u and −u, multiplies them by the atoms' spectra, and transforms them back.
    CSC_APART void filter_columns(int u) {
        const int sides = u == negated(u) ? 1 : 2, inputs = inputs_, outputs = outputs_;
        for (int i = 0; i < sides; ++i)
            for (int group = 0; group < inputs; ++group)
                fft(&spectrum_[(i ? negated(u) : u) * pitch_ + group * kTile], 1, &columns_[i * kTile * inputs + group],
                    inputs);
        for (int v = 0; v < (sides == 2 ? kTile : kTile / 2 + 1); ++v) {
            const int opposite = (sides - 1) * kTile + negated(v);
            const double* spectra = &atoms_.values[size_t(u * kTile + v) * atoms_.shape.count * 2 * atoms_.run];
            const Complex* in[2] = {&columns_[v * inputs], &columns_[opposite * inputs]};
            for (int group = 0; group < outputs; group += 2) {
                Complex* out[2] = {&products_[v * outputs + group], &products_[opposite * outputs + group]};
                if (outputs == 1) multiply<1>(in, spectra, out);
                else multiply<2>(in, spectra + group * kDoubles, out);
            }
        }
        for (int i = 0; i < sides; ++i)
            for (int group = 0; group < outputs; ++group)
                fft(&products_[i * kTile * outputs + group], outputs,
                    &spectrum_[(i ? negated(u) : u) * pitch_ + group * kTile], 1);
    }

    // At a frequency and at its opposite, where a real atom's spectrum is the conjugate.
    template <int Groups>
    CSC_INLINE void multiply(const Complex* const* in, const double* spectra, Complex* const* out) const {
        const double *here = reinterpret_cast<const double*>(in[0]), *opposite = reinterpret_cast<const double*>(in[1]);
        const int run = atoms_.run;
        Doubles sums[Groups][4] = {};
        for (const Used *atom = used_, *end = used_ + used_count_; atom != end; ++atom) {
            const double a = here[atom->lane], b = here[atom->lane + kDoubles];
            const double c = opposite[atom->lane], d = opposite[atom->lane + kDoubles];
            for (int g = 0; g < Groups; ++g) {
                const Doubles real = load<Doubles>(spectra + atom->spectrum + g * kDoubles);
                const Doubles imaginary = load<Doubles>(spectra + atom->spectrum + run + g * kDoubles);
                sums[g][0] = sums[g][0] + a * real - b * imaginary;
                sums[g][1] = sums[g][1] + b * real + a * imaginary;
                sums[g][2] = sums[g][2] + c * real + d * imaginary;
                sums[g][3] = sums[g][3] + d * real - c * imaginary;
            }
        }
        for (int g = 0; g < Groups; ++g)
            for (int i = 0; i < 2; ++i)
                store(out[i][g].real, sums[g][2 * i]), store(out[i][g].imaginary, sums[g][2 * i + 1]);
    }

    CSC_APART void add_rows(int rows, int shift, uint32_t* sums, size_t pitch) const {
        alignas(64) Complex row[kTile];
        const int phases = atoms_.shape.phases(), first = overlap, second = side * phases;
        for (int y = 0; y < rows; ++y)
            for (int group = 0; group < outputs_; ++group) {
                fft(&spectrum_[group * kTile + negated(first + y)], pitch_, row, 1);
                uint32_t* to = sums + y * pitch + group * kDoubles;
                // With fewer phases than lanes, the others are zero, and leave the next block as it is.
                for (int x = first; x < kTile; ++x, to += phases) {
                    const Complex& value = row[negated(x)];
                    store(to, load<HalfWords>(to) + (rounded(load<Doubles>(value.real)) << shift));
                    store(to + second,
                          load<HalfWords>(to + second) + (rounded(load<Doubles>(value.imaginary)) << shift));
                }
            }
    }

    // Where an atom's numbers lie among those of one frequency.
    struct Used {
        int lane, spectrum;
    };

    const AtomSpectra& atoms_;
    const CodePlane& plane_;
    const int lanes_, inputs_, outputs_;  // the last two count vectors of atoms and of phases
    const size_t pitch_;
    AlignedVector<uint32_t> amplitudes_;         // (rows, 2·kTile, lanes)
    AlignedVector<Complex> spectrum_;            // (frequencies across, vectors, rows)
    AlignedVector<Complex> columns_, products_;  // (2, frequencies down, vectors)
    Used used_[kMostAtoms];
    int used_count_ = 0;
    uint32_t rows_in_use_ = 0;
};

void draw_fft_sums(const AtomSpectra& atoms, const CodePlane& plane, const Region& region) {
    RowWriter writer(atoms.shape, plane, region);
    TileConvolver tiles(atoms, plane);
    const int side = tiles.side, phases = atoms.shape.phases();
    const ptrdiff_t first = region.left / atoms.shape.stride,
                    end = (region.left + region.columns - 1) / atoms.shape.stride + 1;
    const size_t pitch = rounded_up((end + 2 * side + 1) * phases, 32) + 16;
    AlignedVector<uint32_t> sums(side * pitch);
    for (ptrdiff_t top = writer.first; top < writer.end; top += side) {
        const int rows = int(std::min<ptrdiff_t>(side, writer.end - top));
        bool reached = false;
        for (ptrdiff_t left = first; left < end; left += 2 * side)
            reached |= tiles.add(top, left, rows, &sums[left * phases], pitch);
        for (int y = 0; y < rows; ++y) writer.write(top + y, reached ? &sums[y * pitch] : nullptr);
        if (reached && top + side < writer.end) std::memset(sums.data(), 0, sizeof(uint32_t) * sums.size());
    }
}
