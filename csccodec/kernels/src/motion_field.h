// A frame's motion: a quadtree of blocks on a grid of cells, and its syntax. docs/format-video.md defines it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>

#include "range_coder.h"

namespace csc {

constexpr int kCell = 8, kRootRank = 3;  // a block of rank n has 2ⁿ cells a side
constexpr int kVectorLimit = 8191, kFlatBits = 6, kMostCandidates = 5;

enum Mode : int16_t { kBoth, kPast, kFuture, kFlat };

struct Vector {
    int16_t y, x;  // in quarter pixels

    bool operator==(Vector other) const { return y == other.y && x == other.x; }
    int distance(Vector other) const { return std::abs(y - other.y) + std::abs(x - other.x); }
    Vector moved(int down, int across) const {
        return {int16_t(std::clamp(y + down, -kVectorLimit, kVectorLimit)),
                int16_t(std::clamp(x + across, -kVectorLimit, kVectorLimit))};
    }
    // `ratio` is in 256ths.
    Vector scaled(int ratio) const {
        auto times = [ratio](int value) { return (value * ratio + 128 - (value * ratio < 0)) >> 8; };
        return Vector{}.moved(times(y), times(x));
    }
};

// A block that uses one reference keeps the other vector in line with it, for its neighbours to start from.
// A flat block keeps its three planes' shades where the vectors would be.
struct Motion {
    int16_t mode;
    Vector vectors[2];

    bool operator==(const Motion& other) const { return !std::memcmp(this, &other, sizeof other); }
    // How many of the two halves of the prediction come from this side.
    int halves(int side) const { return mode == kBoth ? 1 : mode == kPast + side ? 2 : 0; }
    int shade(int plane) const { return plane == 0 ? vectors[0].y : plane == 1 ? vectors[0].x : vectors[1].y; }
};

struct Cell {
    int16_t rank;
    Motion motion;
};

struct Block {
    int row, column, rank;

    int side() const { return 1 << rank; }
    Block child(int index) const {
        return {row + (index >> 1 << (rank - 1)), column + ((index & 1) << (rank - 1)), rank - 1};
    }
};

struct Candidates {
    Motion motions[kMostCandidates];
    int count = 0;

    void offer(const Motion& motion) {
        bool is_new = motion.mode != kFlat && count < kMostCandidates;
        for (int i = 0; i < count; ++i) is_new &= !(motions[i] == motion);
        if (is_new) motions[count++] = motion;
    }
};

// A reference's own motion, which predicts this frame's.
struct Precedent {
    const Cell* cells;  // null if it has none
    int side, ratios[2];

    Motion expected(size_t cell) const {
        if (!cells || cells[cell].motion.mode == kFlat) return {kBoth, {}};
        const Vector vector = cells[cell].motion.vectors[side];
        return {kBoth, {vector.scaled(ratios[0]), vector.scaled(ratios[1])}};
    }
};

struct Field {
    Cell* cells;
    Precedent precedent;
    int rows, columns;
    int ratios[2];  // from a vector to the other one, in 256ths

    Cell& at(int row, int column) const { return cells[size_t(row) * columns + column]; }
    bool holds(Block block) const { return block.row < rows && block.column < columns; }
    bool is_split(Block block) const { return block.rank > 0 && at(block.row, block.column).rank < block.rank; }
    size_t middle(Block block) const {
        return size_t(std::min(block.row + block.side() / 2, rows - 1)) * columns +
               std::min(block.column + block.side() / 2, columns - 1);
    }

    void fill(Block block, const Motion& motion) const {
        for (int r = block.row; r < std::min(block.row + block.side(), rows); ++r)
            std::fill(&at(r, block.column), &at(r, 0) + std::min(block.column + block.side(), columns),
                      Cell{int16_t(block.rank), motion});
    }

    // Only the cells that later blocks take candidates from.
    void fill_rim(Block block, const Motion& motion) const {
        const int bottom = std::min(block.row + block.side(), rows),
                  right = std::min(block.column + block.side(), columns);
        const Cell cell{int16_t(block.rank), motion};
        for (int r = block.row; r < bottom; ++r) at(r, right - 1) = cell;
        std::fill(&at(bottom - 1, block.column), &at(bottom - 1, right - 1), cell);
    }

    Motion aligned(Motion motion) const {
        if (motion.mode == kPast) motion.vectors[1] = motion.vectors[0].scaled(ratios[0]);
        if (motion.mode == kFuture) motion.vectors[0] = motion.vectors[1].scaled(ratios[1]);
        return motion;
    }

    Candidates candidates(Block block) const {
        const int r = block.row, c = block.column, side = block.side();
        Candidates found;
        if (c) found.offer(at(std::min(r + side, rows) - 1, c - 1).motion);
        if (r) found.offer(at(r - 1, std::min(c + side, columns) - 1).motion);
        found.offer(precedent.expected(middle(block)));
        if (r && c + side < columns && follows_upper_right(block)) found.offer(at(r - 1, c + side).motion);
        if (c) found.offer(at(r, c - 1).motion);
        if (r) found.offer(at(r - 1, c).motion);
        if (r && c) found.offer(at(r - 1, c - 1).motion);
        found.offer({kBoth, {}});
        return found;
    }

    template <typename Use>
    void each_root(Use use) const {
        for (int r = 0; r < rows; r += 1 << kRootRank)
            for (int c = 0; c < columns; c += 1 << kRootRank) use(Block{r, c, kRootRank});
    }

    template <typename Use>
    void each_leaf(Block block, const Use& use) const {
        if (!holds(block)) return;
        if (!is_split(block)) return use(block);
        for (int i = 0; i < 4; ++i) each_leaf(block.child(i), use);
    }
    template <typename Use>
    void each_leaf(const Use& use) const {
        each_root([&](Block root) { each_leaf(root, use); });
    }

private:
    // Whether the cell diagonally beyond the block's upper right corner is coded before it.
    static bool follows_upper_right(Block block) {
        const int root = 1 << kRootRank, r = block.row | root, c = (block.column + block.side()) | root;
        return (r & -r) >= (c & -c);
    }
};

// Which model each flag uses.
constexpr int kSplitFlags = 0, kMergeFlags = kSplitFlags + 3 * kRootRank, kIndexFlags = kMergeFlags + kRootRank + 1;
constexpr int kFlatFlag = kIndexFlags + 2 * (kMostCandidates - 1), kSingleFlags = kFlatFlag + 1;
constexpr int kFutureFlags = kSingleFlags + 2, kMoveFlags = kFutureFlags + 3, kFlagsAMove = 7;
constexpr int kMotionFlags = kMoveFlags + 2 * kFlagsAMove;

// In 64ths.
constexpr uint8_t kFirstProbabilities[kMotionFlags] = {
    6,  12, 20, 14, 24, 34, 20, 36, 48,  // split
    32, 32, 32, 36,                      // merge
    32, 32, 32, 32, 32, 32, 32, 32,      // index
    2,  12, 32, 30, 16, 48,              // flat, single, future
    42, 54, 36, 34, 36, 36, 30,          // a first move
    32, 32, 26, 32, 32, 32, 30,          // a second one
};

struct MotionModels {
    int probabilities[kMotionFlags], seen[kMotionFlags];

    MotionModels() {
        for (int i = 0; i < kMotionFlags; ++i) probabilities[i] = kFirstProbabilities[i] << 10, seen[i] = 8;
    }
    void learn(int kind, bool bit) {
        probabilities[kind] += ((bit ? 65535 : 1) - probabilities[kind]) / seen[kind];
        seen[kind] += seen[kind] < 96;
    }
};

// Stands in for a range coder, and only adds up code lengths under models that hold still.
struct MotionPrice {
    const float (*lengths)[2];
    float bits = 0;

    bool flag(int kind, bool bit) { return bits += lengths[kind][bit], bit; }
    int raw(int value, int count) { return bits += float(count), value & ((1 << count) - 1); }
};

// One routine for each element drives writing, reading and pricing. A reader ignores the values it is given.
template <typename Coder>
struct MotionSyntax {
    const Field& field;
    Coder& coder;

    bool split(Block block, bool is_split) {
        if (block.rank == 0) return false;
        const int finer = (block.column && field.at(block.row, block.column - 1).rank < block.rank) +
                          (block.row && field.at(block.row - 1, block.column).rank < block.rank);
        return coder.flag(kSplitFlags + 3 * (block.rank - 1) + finer, is_split);
    }

    // `motion`, told from the candidate at `index`.
    Motion leaf(int rank, const Candidates& candidates, int index, Motion motion) {
        const bool merged = coder.flag(kMergeFlags + rank, motion == candidates.motions[index]);
        if (!merged && coder.flag(kFlatFlag, motion.mode == kFlat)) {
            const int16_t first = raw(motion.shade(0), kFlatBits), second = raw(motion.shade(1), kFlatBits);
            return {kFlat, {{first, second}, {raw(motion.shade(2), kFlatBits), 0}}};
        }
        int chosen = 0;
        while (chosen + 1 < candidates.count && coder.flag(kIndexFlags + 2 * chosen + merged, index > chosen)) ++chosen;
        const Motion& start = candidates.motions[chosen];
        if (merged) return start;
        if (coder.flag(kSingleFlags + (start.mode != kBoth), motion.mode != kBoth)) {
            const bool side = coder.flag(kFutureFlags + start.mode, motion.mode == kFuture);
            motion.mode = side ? kFuture : kPast;
            motion.vectors[side] = move(0, start.vectors[side], motion.vectors[side]);
            return field.aligned(motion);
        }
        const Vector first = move(0, start.vectors[0], motion.vectors[0]);
        const Vector echo =
            Vector{}.moved(first.y - start.vectors[0].y, first.x - start.vectors[0].x).scaled(field.ratios[0]);
        return {kBoth, {first, move(1, start.vectors[1].moved(echo.y, echo.x), motion.vectors[1])}};
    }

private:
    int16_t raw(int value, int count) { return int16_t(coder.raw(value, count)); }

    Vector move(int kind, Vector from, Vector to) {
        const int flags = kMoveFlags + kind * kFlagsAMove;
        const int across = coder.flag(flags, to.x != from.x) ? nonzero(flags, to.x - from.x) : 0;
        const int down = coder.flag(flags + 1 + (across != 0), to.y != from.y) ? nonzero(flags, to.y - from.y) : 0;
        return from.moved(down, across);
    }

    // The octave of its size in unary, then the size's lower bits, then its sign.
    int nonzero(int flags, int value) {
        const int size = std::abs(value);
        int octave = 0;
        while (octave < 13 && coder.flag(flags + 3 + std::min(octave, 3), size >> (octave + 1))) ++octave;
        const int result = (1 << octave) + raw(size, octave);
        return raw(value < 0, 1) ? -result : result;
    }
};

// The code lengths that a set of models gives.
struct MotionPrices {
    float lengths[kMotionFlags][2];

    explicit MotionPrices(const MotionModels& models) {
        for (int i = 0; i < kMotionFlags; ++i) {
            const float probability = std::clamp(float(models.probabilities[i]) / 65536, 0.03f, 0.97f);
            lengths[i][0] = -std::log2(1 - probability), lengths[i][1] = -std::log2(probability);
        }
    }

    // The bits of the cheapest way to tell `motion`, and the candidate that it starts from.
    std::pair<float, int> leaf(const Field& field, int rank, const Candidates& candidates, const Motion& motion) const {
        const int same =
            int(std::find(candidates.motions, candidates.motions + candidates.count, motion) - candidates.motions);
        const bool merges = same < candidates.count;
        std::pair<float, int> best{1e9f, 0};
        for (int index = merges ? same : 0; index < (merges ? same + 1 : candidates.count); ++index) {
            MotionPrice price{lengths};
            MotionSyntax<MotionPrice>{field, price}.leaf(rank, candidates, index, motion);
            best = std::min(best, {price.bits, index});
        }
        return best;
    }

    // Nearly those bits: only the nearest candidate is priced.
    float quick_leaf(const Field& field, int rank, const Candidates& candidates, const Motion& motion) const {
        int index = 0, least = 1 << 30;
        for (int i = 0; i < candidates.count && least; ++i) {
            const Motion& start = candidates.motions[i];
            int distance = start.mode != motion.mode;
            if (motion.mode != kFuture) distance += start.vectors[0].distance(motion.vectors[0]);
            if (motion.mode != kPast) distance += start.vectors[1].distance(motion.vectors[1]);
            if (distance < least) least = distance, index = i;
        }
        MotionPrice price{lengths};
        MotionSyntax<MotionPrice>{field, price}.leaf(rank, candidates, index, motion);
        return price.bits;
    }

    float split(const Field& field, Block block, bool is_split) const {
        MotionPrice price{lengths};
        MotionSyntax<MotionPrice>{field, price}.split(block, is_split);
        return price.bits;
    }
};

// Codes a whole field. A reader fills the cells, and a writer writes back what they hold.
template <typename Range, bool Reading>
struct FieldCoder {
    const Field& field;
    Range& range;
    MotionModels models{};
    const MotionPrices prices{models};

    bool flag(int kind, bool bit) {
        bit = range.code(bit, models.probabilities[kind]);
        models.learn(kind, bit);
        return bit;
    }
    int raw(int value, int count) {
        int result = 0;
        while (count--) result = 2 * result + range.code(value >> count & 1, kHalf);
        return result;
    }

    void code(Block block) {
        if (!field.holds(block)) return;
        MotionSyntax<FieldCoder> syntax{field, *this};
        if (syntax.split(block, field.is_split(block))) {
            for (int i = 0; i < 4; ++i) code(block.child(i));
            return;
        }
        const Candidates candidates = field.candidates(block);
        const Motion motion = field.at(block.row, block.column).motion;
        const int index = Reading ? 0 : prices.leaf(field, block.rank, candidates, motion).second;
        field.fill(block, syntax.leaf(block.rank, candidates, index, motion));
    }
    void code() {
        field.each_root([this](Block root) { code(root); });
    }
};

}  // namespace csc
