// The restoration filter on a band of rows. Values are in 256ths of a step, and weights in 4096ths.
//
// A word holds two channels of one 2 × 2 block of pixels, which is what `plus_pair_products` takes. Rows of blocks
// pass through all the layers two at a time, so that the maps stay in the cache.

namespace {

#include "full_width.h"

constexpr int kMostVectors = kRegisters == 16 ? 2 : kWords == 16 ? 6 : 4;  // of a tile, whose sums stay in registers
constexpr size_t kMostColumns = 512;                                       // blocks; a wider band goes in parts

// The last four rows of a layer's input: (4, pairs of channels, pitch).
struct Ring {
    uint32_t* words;
    size_t pairs, pitch;

    CSC_INLINE uint32_t* row(size_t y) const { return words + y % 4 * pairs * pitch; }
};

// The sums of four outputs at `Vectors` vectors of blocks.
template <int Vectors>
struct Tile {
    Words sums[4][Vectors];

    CSC_INLINE void fill(const int32_t* starts) {
        for (int o = 0; o < 4; ++o)
            for (int v = 0; v < Vectors; ++v) sums[o][v] = Words{} + uint32_t(starts[o]);
    }

    // Adds one row of the filter, and moves `weights` past it.
    CSC_INLINE void add_row(const uint32_t* in, size_t pairs, size_t pitch, int size, const uint32_t*& weights) {
        const uint32_t* end = weights + 4 * pairs * size;
        int x = 0;
        do {
            Words values[Vectors];
            for (int v = 0; v < Vectors; ++v) values[v] = load<Words>(in + x + v * kWords);
            for (int o = 0; o < 4; ++o) {
                const Words pair = Words{} + weights[o];
                for (int v = 0; v < Vectors; ++v) sums[o][v] = plus_pair_products(sums[o][v], values[v], pair);
            }
            in += ++x == size ? pitch : 0;
            x = x == size ? 0 : x;
        } while ((weights += 4) != end);
    }

    CSC_INLINE void write(int low, uint32_t* out, size_t pitch) const {
        for (int o = 0; o < 4; o += 2)
            for (int v = 0; v < Vectors; ++v) {
                const Words even = finished(sums[o][v], low), odd = finished(sums[o + 1][v], low);
                store(out + o / 2 * pitch + v * kWords, (even & 0xffff) | odd << 16);
            }
    }

    static CSC_INLINE Words finished(Words sum, int low) {
        const SignedWords least = SignedWords{} + low, most = SignedWords{} + kFilterLimit;
        SignedWords value = SignedWords(sum) >> 12;
        value = value < least ? least : value;
        return Words(value > most ? most : value);
    }
};

// Two rows of a layer's output, from its input's rows `y` onwards.
struct RowPair {
    const PackedLayer& layer;
    Ring in, out;
    size_t y;
    bool by_winograd;
    uint32_t* scratch;

    template <int Vectors>
    CSC_APART void directly(size_t x) const {
        for (size_t row = y; row < y + 2; ++row) {
            const uint32_t* weights = layer.weights.data();
            for (int first = 0; first < layer.outputs; first += 4) {
                Tile<Vectors> tile;
                tile.fill(&layer.starts[first]);
                for (int down = 0; down < layer.size; ++down)
                    tile.add_row(in.row(row + down) + x, in.pairs, in.pitch, layer.size, weights);
                tile.write(layer.low, out.row(row) + first / 2 * out.pitch + x, out.pitch);
            }
        }
    }

    // Four rows of products in place of six. restoration.cpp has the identity.
    template <int Vectors>
    CSC_APART void winograd(size_t x) const {
        constexpr size_t kPitch = (Vectors + 1) * kWords;
        const size_t pairs = in.pairs, part = pairs * kPitch;
        const uint32_t* rows[4] = {in.row(y) + x, in.row(y + 1) + x, in.row(y + 2) + x, in.row(y + 3) + x};
        uint32_t* const mixed = scratch;
        for (size_t pair = 0, from = 0; pair < pairs; ++pair, from += in.pitch)
            for (size_t i = 0; i < kPitch; i += kWords) {
                Shorts d[4];
                for (int r = 0; r < 4; ++r) d[r] = load<Shorts>(rows[r] + from + i);
                const Shorts terms[4] = {d[1] + d[2], d[2] - d[1], d[0] - d[2], d[3] - d[1]};
                for (int r = 0; r < 4; ++r) store(mixed + r * part + pair * kPitch + i, terms[r]);
            }
        const uint32_t* weights = layer.winograd_weights.data();
        const int halved = layer.is_halved;
        for (int first = 0; first < layer.outputs; first += 4) {
            constexpr int32_t kZeros[4] = {};
            alignas(64) uint32_t kept[4][Vectors][kWords];
            Tile<Vectors> tile;
            tile.fill(kZeros);
            tile.add_row(mixed, pairs, kPitch, 3, weights);
            for (int o = 0; o < 4; ++o)
                for (int v = 0; v < Vectors; ++v) store(kept[o][v], tile.sums[o][v]);
            tile.add_row(mixed + part, pairs, kPitch, 3, weights);
            for (int o = 0; o < 4; ++o)
                for (int v = 0; v < Vectors; ++v) {
                    const Words half = Words(SignedWords(tile.sums[o][v]) >> (1 - halved));
                    const uint32_t start = layer.starts[first + o];
                    store(kept[o][v], (load<Words>(kept[o][v]) << halved) - half + start);
                    tile.sums[o][v] = half + start;
                }
            tile.add_row(mixed + 2 * part, pairs, kPitch, 3, weights);
            tile.write(layer.low, out.row(y) + first / 2 * out.pitch + x, out.pitch);
            for (int o = 0; o < 4; ++o)
                for (int v = 0; v < Vectors; ++v) tile.sums[o][v] = load<Words>(kept[o][v]);
            tile.add_row(mixed + 3 * part, pairs, kPitch, 3, weights);
            tile.write(layer.low, out.row(y + 1) + first / 2 * out.pitch + x, out.pitch);
        }
    }

    template <int Vectors = kMostVectors>
    CSC_INLINE void draw_tile(size_t x, int vectors) const {
        if (vectors == Vectors) by_winograd ? winograd<Vectors>(x) : directly<Vectors>(x);
        else if constexpr (Vectors > 1) draw_tile<Vectors - 1>(x, vectors);
    }

    // In tiles of nearly equal widths, since a narrow one waits on its own sums.
    CSC_INLINE void draw(size_t columns) const {
        int left = int((columns + kWords - 1) / kWords);
        for (int tiles = (left + kMostVectors - 1) / kMostVectors, x = 0; tiles; --tiles) {
            const int vectors = left / tiles;
            draw_tile(x, vectors);
            x += vectors * kWords, left -= vectors;
        }
    }
};

typedef int16_t __attribute__((may_alias)) Value;

// `count` pixels from column `left` of a row whose ends repeat, in 256ths of a step. Returns the greatest magnitude.
int scale_row(const int32_t* __restrict row, ptrdiff_t width, ptrdiff_t left, ptrdiff_t count, int32_t step,
              Value* __restrict out) {
    const uint32_t inverse = (1 << 22) / step;
    const ptrdiff_t first = std::max<ptrdiff_t>(-left, 0), end = std::min(count, width - left);
    int16_t peak = 0;
    for (ptrdiff_t x = first; x < end; ++x) {
        const int32_t scaled = int32_t(uint32_t(row[left + x] >> 4) * inverse) >> 12;
        const int16_t value = int16_t(std::min(std::max(scaled, -32767), 32767));
        out[x] = value;
        peak = std::max(peak, int16_t(std::abs(value)));
    }
    for (ptrdiff_t x = 0; x < first; ++x) out[x] = out[first];
    for (ptrdiff_t x = end; x < count; ++x) out[x] = out[end - 1];
    return peak;
}

void add_changes(const int32_t* __restrict from, const Value* __restrict changes, int32_t gain, size_t count,
                 int32_t* __restrict to) {
    for (size_t x = 0; x < count; ++x) to[x] = from[x] + ((changes[x] * gain + 8) >> 4);
}

class BandFilter {
public:
    // Filters `planes` planes; those that a grey picture lacks stay zero.
    BandFilter(const Band& band, const std::vector<PackedLayer>& layers, size_t planes, size_t most_columns)
        : band_(band), layers_(layers), planes_(planes) {
        size_t pairs = layers.back().outputs / 2, most_pairs = 0;
        for (const PackedLayer& layer : layers) {
            margin_ += layer.size - 1;
            pairs += layer.inputs / 2;
            most_pairs = std::max<size_t>(most_pairs, layer.inputs / 2);
        }
        const size_t pitch = rounded_up(most_columns + margin_, 32) + 16;  // an odd number of cache lines
        const size_t scratch_size = 4 * most_pairs * (kMostVectors + 1) * kWords;
        storage_.resize(4 * pairs * pitch + scratch_size);
        uint32_t* next = storage_.data();
        for (size_t i = 0; i <= layers.size(); ++i) {
            rings_.push_back({next, size_t(i ? layers[i - 1].outputs : layers[0].inputs) / 2, pitch});
            next += 4 * rings_[i].pairs * pitch;
        }
        scratch_ = next;
    }

    // The band's blocks from column `left`.
    void filter(size_t left, size_t columns) {
        int last_peak = 0;
        for (size_t y = 0; 2 * y < band_.rows + 2 * margin_; y += 2) {
            const int peak = read_rows(y, left, columns);
            size_t lag = 0, i = 0;
            for (; i < layers_.size() && (lag += layers_[i].size - 1) <= y; ++i) {
                const bool exact = (i ? kFilterLimit : std::max(peak, last_peak)) < layers_[i].winograd_below;
                RowPair{layers_[i], rings_[i], rings_[i + 1], y - lag, exact, scratch_}.draw(columns + margin_ - lag);
            }
            if (i == layers_.size()) write_rows(y - margin_, left, columns);
            last_peak = peak;
        }
    }

private:
    static CSC_INLINE Value* pixels(const Ring& ring, size_t plane, size_t row) {
        return reinterpret_cast<Value*>(ring.row(row / 2) + (2 * plane + row % 2) * ring.pitch);
    }

    int read_rows(size_t y, size_t left, size_t columns) const {
        int peak = 0;
        for (size_t p = 0; p < planes_; ++p)
            for (size_t row = 2 * y; row < 2 * y + 4; ++row) {
                const size_t source = std::clamp<ptrdiff_t>(band_.top + row - margin_, 0, band_.height - 1);
                peak = std::max(peak, scale_row(band_.signals + (p * band_.height + source) * band_.width, band_.width,
                                                2 * left - margin_, 2 * (columns + margin_), band_.steps[p],
                                                pixels(rings_[0], p, row)));
            }
        return peak;
    }

    void write_rows(size_t y, size_t left, size_t columns) const {
        for (size_t p = 0; p < planes_ - band_.guides; ++p)
            for (size_t row = 2 * y; row < std::min(2 * y + 4, band_.rows); ++row)
                add_changes(band_.signals + (p * band_.height + band_.top + row) * band_.width + 2 * left,
                            pixels(rings_.back(), p, row), band_.steps[p] * band_.strengths[p] >> 8,
                            std::min(2 * columns, band_.width - 2 * left),
                            band_.out + (p * band_.rows + row) * band_.width + 2 * left);
    }

    const Band& band_;
    const std::vector<PackedLayer>& layers_;
    const size_t planes_;
    size_t margin_ = 0;  // pixels on each side, which is also blocks on both
    AlignedVector<uint32_t> storage_;
    std::vector<Ring> rings_;
    uint32_t* scratch_;
};

void restore_planes(const Band& band, const std::vector<PackedLayer>& layers, size_t planes) {
    const size_t blocks = (band.width + 1) / 2, parts = (blocks + kMostColumns - 1) / kMostColumns;
    const size_t columns = rounded_up((blocks + parts - 1) / parts, 16);
    BandFilter filter(band, layers, planes, columns);
    for (size_t left = 0; left < blocks; left += columns) filter.filter(left, std::min(columns, blocks - left));
}

}  // namespace
