// A 16-point FFT, in which each lane of a vector is a transform of its own.

constexpr int kDoubles = CSC_VECTOR_BYTES / 8;
typedef double Doubles __attribute__((vector_size(CSC_VECTOR_BYTES)));

struct Complex {
    double real[kDoubles], imaginary[kDoubles];
};

// cos(2πi/16), correctly rounded.
constexpr double kCosines[5] = {1, 0.92387953251128675613, 0.70710678118654752440, 0.38268343236508977173, 0};

// Radix 2, by decimation in time.
template <int Size>
CSC_INLINE void butterflies(const Complex* in, size_t pitch, Doubles* real, Doubles* imaginary) {
    if constexpr (Size == 1) {
        *real = load<Doubles>(in->real), *imaginary = load<Doubles>(in->imaginary);
    } else {
        constexpr int kHalf = Size / 2;
        butterflies<kHalf>(in, 2 * pitch, real, imaginary);
        butterflies<kHalf>(in + pitch, 2 * pitch, real + kHalf, imaginary + kHalf);
#pragma GCC unroll 8
        for (int i = 0; i < kHalf; ++i) {
            const int angle = i * 16 / Size;
            const double cosine = angle < 4 ? kCosines[angle] : -kCosines[8 - angle];
            const double sine = kCosines[angle < 4 ? 4 - angle : angle - 4];
            const Doubles a = real[kHalf + i], b = imaginary[kHalf + i];
            const Doubles x = angle == 0 ? a : angle == 4 ? b : a * cosine + b * sine;
            const Doubles y = angle == 0 ? b : angle == 4 ? -a : b * cosine - a * sine;
            real[kHalf + i] = real[i] - x, imaginary[kHalf + i] = imaginary[i] - y;
            real[i] += x, imaginary[i] += y;
        }
    }
}

// out[f] = Σ in[n]·exp(−2πi·f·n/16). It is its own inverse, but for a factor of 16 and the sign of n.
CSC_APART void fft(const Complex* in, size_t in_pitch, Complex* out, size_t out_pitch) {
    Doubles real[kTile], imaginary[kTile];
    butterflies<kTile>(in, in_pitch, real, imaginary);
#pragma GCC unroll 16
    for (int f = 0; f < kTile; ++f, out += out_pitch) store(out->real, real[f]), store(out->imaginary, imaginary[f]);
}

constexpr int negated(int index) { return (kTile - index) % kTile; }
