// What the latest waves of each plane leave for the positions that follow them.

constexpr int kWavesKept = 8;

CSC_INLINE int magnitude_input(int value) { return std::min(octaves<0, 4>(2 * std::abs(value)), 127); }
CSC_INLINE int in_16ths(int value) { return 16 * std::clamp(value, -2047, 2047); }

struct Totals {
    int16_t total, fade;
};

// A position's cell is three runs of lanes: its codes in 16ths, their magnitudes as inputs, and the magnitudes'
// fading means.
class History {
public:
    History(int planes, int lanes, int longest_wave)
        : lanes(lanes),
          mask((2 << (31 - __builtin_clz(longest_wave + 3))) - 1),
          cells_(size_t(planes) * kWavesKept * (mask + 1) * 3 * lanes),
          totals_(size_t(3) * kWavesKept * (mask + 1)) {}

    // A wave's entries. That of a row is at `row & mask`.
    CSC_INLINE int16_t* cells(int plane, int wave) { return &cells_[start(plane, wave) * 3 * lanes]; }
    CSC_INLINE Totals* totals(int plane, int wave) { return &totals_[start(plane, wave)]; }

    const int lanes, mask;

private:
    CSC_INLINE size_t start(int plane, int wave) const {
        return (plane * kWavesKept + (wave & (kWavesKept - 1))) * (mask + 1);
    }

    AlignedVector<int16_t> cells_;
    std::vector<Totals> totals_;
};

struct Position {
    int16_t *codes, *cell;
    Totals* totals;
    int row, column;
    int16_t activity[kActivities];
    Site site;
    int plane;
    int run_class;  // −1 if a flag codes its occupancy

    // Notes one of its final non-zero codes.
    CSC_INLINE void keep(int lanes, int atom, int value) const {
        const int magnitude = magnitude_input(value), gain = std::min(std::abs(value), 255 - totals->total);
        cell[atom] = int16_t(in_16ths(value));
        cell[lanes + atom] = int16_t(magnitude);
        cell[2 * lanes + atom] += 16 * magnitude;
        totals->total += gain, totals->fade += 32 * gain;
    }
};

CSC_INLINE bool is_occupied(const int16_t* codes, int atoms) {
    int16_t any = 0;
    for (int k = 0; k < atoms; ++k) any |= codes[k];
    return any;
}
