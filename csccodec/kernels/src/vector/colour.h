template <typename Sample, int Channels>
void mix_planes(const int32_t* signals, size_t count, const int32_t* matrix, const int64_t* offsets, Sample* out,
                bool onto) {
    constexpr size_t kChunk = 256;
    constexpr double kTop = std::numeric_limits<Sample>::max();
    for (size_t start = 0; start < count; start += kChunk) {
        const size_t length = std::min(kChunk, count - start);
        Sample samples[Channels][kChunk] = {};
        if (onto)
            for (size_t i = 0; i < length; ++i)
                for (int c = 0; c < Channels; ++c) samples[c][i] = out[(start + i) * Channels + c];
        for (int c = 0; c < Channels; ++c) {
            // Every sum is a whole number of 2⁻²² below 2⁵³, which a double holds exactly.
            double row[Channels];
            for (int p = 0; p < Channels; ++p) row[p] = matrix[c * Channels + p] / 4194304.0;
            const double offset = double(offsets[c]) / 4194304.0 + 0.5;
            for (size_t i = 0; i < length; ++i) {
                double total = offset + samples[c][i];
                for (int p = 0; p < Channels; ++p) total += row[p] * signals[p * count + start + i];
                samples[c][i] = Sample(std::min(std::max(int32_t(total), 0), int32_t(kTop)));
            }
        }
        for (size_t i = 0; i < length; ++i)
            for (int c = 0; c < Channels; ++c) out[(start + i) * Channels + c] = samples[c][i];
    }
}
