// One pass of coordinate descent over a field's blocks, against the overlapped prediction and the true rates.

class MotionDescent {
public:
    MotionDescent(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search,
                  const MotionPrices& prices)
        : overlap_(overlap),
          references_(references),
          field_(field),
          search_(search),
          prices_(prices),
          error_{search.error, search.pitch},
          has_future_(references[1].samples != references[0].samples) {}

    CSC_APART void begin_band(int top) {
        static thread_local AlignedVector<int16_t> storage[2];
        for (int side = 0; side <= has_future_; ++side)
            phases_[side].begin(overlap_, references_[side], top, storage[side]);
    }

    CSC_APART void visit(Block block) {
        if (!field_.holds(block)) return;
        const Window window(overlap_, block);
        const bool was_split = field_.is_split(block);
        Cell cells[1 << 2 * kRootRank];
        Patch &target = targets_[block.rank], &before = befores_[block.rank];
        const Motion current = field_.at(block.row, block.column).motion;
        Choice whole{block, window, target, field_.candidates(block), scale_of(block)};
        if (was_split) {
            save_cells(block, cells), save_error(window, before);
            whole.rival = split_cost(whole);
        }
        add_back(block);
        save_error(window, target);

        search(whole, current, was_split, cells);
        if (block.rank && whole.cost > search_.splittable[block.rank] * whole.scale.bit) {
            const float whole_cost = whole.cost + whole.scale.bit * prices_.split(field_, block, false);
            if (was_split) restore(block, cells, window, before);
            else commit(whole, true);
            for (int i = 0; i < 4; ++i) visit(block.child(i));
            if (split_cost(whole) < whole_cost) return;
        }
        commit(whole, false);
    }

private:
    // What follows from the quantiser's step at a block.
    struct Scale {
        float bit;
        int16_t knee;  // in 16ths of a level
    };

    struct Choice {
        Block block;
        const Window& window;
        const Patch& target;
        Candidates candidates;
        Scale scale;
        Motion best{};
        float cost = 1e30f, beyond = 0;  // `beyond` is what the best leaves its later neighbours to pay
        float rival = 1e30f;             // the cost of the block as it was split before
        uint32_t tried[64] = {};         // hashes
    };

    Scale scale_of(Block block) const {
        const int across = ((field_.columns - 1) >> kStepRank) + 1, last = block.side() - 1;
        float step = 0;
        for (const int r : {block.row, std::min(block.row + last, field_.rows - 1)})
            for (const int c : {block.column, std::min(block.column + last, field_.columns - 1)})
                step += search_.steps[(r >> kStepRank) * across + (c >> kStepRank)] / 4;
        return {search_.bit * step * step, int16_t(std::clamp(16 * search_.knee * step, 1.f, 511.f))};
    }

    CSC_APART void search(Choice& choice, const Motion& current, bool was_split, const Cell* cells) {
        const Block block = choice.block;
        const int side = block.side();
        consider(choice, current);
        for (int i = 0; i < choice.candidates.count; ++i) consider(choice, choice.candidates.motions[i]);
        const float settled = search_.settled[block.rank] * choice.scale.bit;
        if (choice.cost < settled) return;
        for (int i = 1; was_split && i < 4; ++i)
            if (const Block child = block.child(i); field_.holds(child))
                consider(choice, cells[(child.row - block.row) * side + child.column - block.column].motion);
        if (block.column + side < field_.columns) consider(choice, field_.at(block.row, block.column + side).motion);
        if (block.row + side < field_.rows) consider(choice, field_.at(block.row + side, block.column).motion);
        const Vector* seeds = search_.seeds + 2 * field_.middle(block);
        for (const Mode mode : {kBoth, kPast, kFuture}) consider(choice, field_.aligned({mode, {seeds[0], seeds[1]}}));
        if (choice.cost < 2 * settled || choice.cost > choice.rival) return;  // small moves would not pay
        if (choice.best.mode != kFlat) {
            vary_mode(choice);
            const Motion start = choice.best;
            for (int stride = block.rank ? search_.first_stride : 1; stride; stride /= 2) descend(choice, stride);
            if (!(choice.best == start)) vary_mode(choice);
        }
        if (choice.cost > 60 * choice.scale.bit && block.rank < kRootRank)
            consider(choice, search_.flats[field_.middle(block)]);
    }

    CSC_APART void vary_mode(Choice& choice) {
        const Motion start = choice.best;
        for (const Mode mode : {kBoth, kPast, kFuture})
            consider(choice, field_.aligned({mode, {start.vectors[0], start.vectors[1]}}));
        if (start.mode == kBoth) return;
        const int unused = start.mode == kPast;
        Motion mixed{kBoth, {start.vectors[0], start.vectors[1]}};
        mixed.vectors[unused] = search_.seeds[2 * field_.middle(choice.block) + unused];
        consider(choice, mixed);
    }

    // Both vectors in line and then, at the finest stride, each alone.
    CSC_APART void descend(Choice& choice, int stride) {
        for (int turn = 0; turn < search_.turns; ++turn) {
            const Motion before = choice.best;
            const int first = before.mode == kBoth ? -1 : before.mode == kFuture;
            for (int way = first; way <= (before.mode == kBoth && stride == 1 ? 1 : first); ++way)
                for (int axis = 0; axis < 2; ++axis)
                    for (const int sign : {1, -1}) {
                        const Vector move = Vector{}.moved(axis ? sign * stride : 0, axis ? 0 : sign * stride);
                        const Vector second = way < 0 ? move.scaled(field_.ratios[0]) : move;
                        Motion moved = choice.best;
                        if (way != 1) moved.vectors[0] = moved.vectors[0].moved(move.y, move.x);
                        if (way != 0) moved.vectors[1] = moved.vectors[1].moved(second.y, second.x);
                        if (consider(choice, field_.aligned(moved))) break;
                    }
            if (choice.best == before) return;
        }
    }

    CSC_APART __attribute__((flatten)) bool consider(Choice& choice, Motion motion) {
        const uint64_t key = load<uint64_t>(motion.vectors) * 5 + motion.mode + 1;
        const uint64_t hash = key * 0x9e3779b97f4a7c15;
        if (std::exchange(choice.tried[hash >> 58], uint32_t(hash >> 26)) == uint32_t(hash >> 26)) return false;
        const float weight = choice.scale.bit;
        const float bits = prices_.quick_leaf(field_, choice.block.rank, choice.candidates, motion);
        // A neighbour seldom saves more than this by merging with the block.
        const float least = weight * (bits + std::max(choice.beyond - 8, 0.f));
        if (least >= choice.cost) return false;
        const float error = distortion(choice, motion);
        if (error + least >= choice.cost) return false;
        field_.fill_rim(choice.block, motion);
        const float beyond = bits_beyond(choice.block), cost = error + weight * (bits + beyond);
        if (cost >= choice.cost) return false;
        choice.cost = cost, choice.beyond = beyond, choice.best = motion;
        return true;
    }

    CSC_INLINE View view(const Window& window, int side, const Motion& motion, Interpolated& patch) {
        const Vector vector = motion.vectors[side];
        const View ready = phases_[side && has_future_].find(window, vector);
        return ready.samples ? ready : displaced(overlap_, references_[side], window, vector, patch);
    }

    CSC_INLINE void find_views(const Window& window, const Motion& motion, View* views) {
        views[0] = motion.mode == kFlat ? flat(motion.shade(0), patches_[0])
                                        : view(window, motion.mode == kFuture, motion, patches_[0]);
        views[1] = motion.mode == kBoth ? view(window, 1, motion, patches_[1]) : views[0];
    }

    // Squared up to the knee and linear beyond it, since a large error is cheaper to code than to bear.
    CSC_INLINE static U32 loss(I16 error, I16 knee) {
        const I16 size = greater(error, -error) >> 2;
        return pair_products(size, lesser(size, knee));
    }
    CSC_INLINE static float total(U32 sums) { return sum(__builtin_convertvector(I32(sums >> 1), F32)) / 128; }

    CSC_APART float distortion(const Choice& choice, const Motion& motion) {
        const Window& window = choice.window;
        View views[2];
        find_views(window, motion, views);
        const View first = views[0], second = views[1], wanted{choice.target.samples, 16 * window.vectors};
        const I16 knee = splat(choice.scale.knee);
        U32 sums{};
        int v = 0;
#if CSC_VECTOR_BYTES == 64
        for (; v + 1 < window.vectors; v += 2)
            sums += double_column_loss(window, v, first, second, wanted, choice.scale.knee);
#endif
        for (; v < window.vectors; ++v)
            for (int y = 0; y < window.rows; ++y) {
                const I16 drawn = scale(add(first.at(y, v), second.at(y, v)), window.weight(y, v));
                sums += loss(subtract(wanted.at(y, v), drawn), knee);
            }
        return total(sums);
    }

#if CSC_VECTOR_BYTES == 64
    // The same sums for two vectors at once.
    CSC_INLINE static U32 double_column_loss(const Window& window, int v, View first, View second, View wanted,
                                             int16_t knee) {
        const __m512i across = load<__m512i>(window.across + 16 * v), knees = _mm512_set1_epi16(knee);
        __m512i sums{};
        for (int y = 0; y < window.rows; ++y) {
            const __m512i both = _mm512_add_epi16(load<__m512i>(first.samples + y * first.pitch + 16 * v),
                                                  load<__m512i>(second.samples + y * second.pitch + 16 * v));
            const __m512i drawn =
                _mm512_mulhrs_epi16(both, _mm512_mullo_epi16(across, _mm512_set1_epi16(window.down[y])));
            const __m512i error = _mm512_sub_epi16(load<__m512i>(wanted.samples + y * wanted.pitch + 16 * v), drawn);
            const __m512i size = _mm512_srai_epi16(_mm512_abs_epi16(error), 2);
            sums = _mm512_add_epi32(sums, _mm512_madd_epi16(size, _mm512_min_epi16(size, knees)));
        }
        U32 halves[2];
        store(halves, sums);
        return halves[0] + halves[1];
    }
#endif

    // Of the error that the field now leaves in the block's window.
    CSC_APART float remaining(const Choice& choice) const {
        const Window& window = choice.window;
        const View error{error_.corner(window), error_.pitch};
        U32 sums{};
        for (int v = 0; v < window.vectors; ++v)
            for (int y = 0; y < window.rows; ++y)
                sums += loss(error.at(y, v) & inside(window, v), splat(choice.scale.knee));
        return total(sums);
    }

    CSC_INLINE static I16 inside(const Window& window, int v) { return first_lanes(window.columns - 16 * v); }

    CSC_APART __attribute__((flatten)) float leaf_bits(Block block) const {
        const Motion& motion = field_.at(block.row, block.column).motion;
        return prices_.quick_leaf(field_, block.rank, field_.candidates(block), motion);
    }

    float split_cost(const Choice& choice) const {
        return remaining(choice) + choice.scale.bit * (tree_bits(choice.block) + bits_beyond(choice.block));
    }

    CSC_APART float tree_bits(Block block) const {
        if (!field_.holds(block)) return 0;
        const bool is_split = field_.is_split(block);
        float bits = prices_.split(field_, block, is_split);
        if (!is_split) return bits + leaf_bits(block);
        for (int i = 0; i < 4; ++i) bits += tree_bits(block.child(i));
        return bits;
    }

    // Of the blocks along the right and the lower edge, which take candidates from this one.
    CSC_APART float bits_beyond(Block block) const {
        float bits = 0;
        for (int edge = 0; edge < 2; ++edge)
            for (int along = 0; along < block.side();) {
                const int r = block.row + (edge ? block.side() : along),
                          c = block.column + (edge ? along : block.side());
                if (r >= field_.rows || c >= field_.columns) break;
                const int rank = std::clamp<int>(field_.at(r, c).rank, 0, kRootRank);
                bits += leaf_bits({r >> rank << rank, c >> rank << rank, rank});
                along += 1 << rank;
            }
        return bits;
    }

    // Takes the block's share of the prediction out of the error.
    CSC_APART void add_back(Block block) {
        if (!field_.holds(block)) return;
        if (field_.is_split(block)) {
            for (int i = 0; i < 4; ++i) add_back(block.child(i));
            return;
        }
        const Window window(overlap_, block);
        View views[2];
        find_views(window, field_.at(block.row, block.column).motion, views);
        add_views(window, views[0], views[1], error_);
    }

    void save_cells(Block block, Cell* cells) const {
        for (int r = 0; r < std::min(block.side(), field_.rows - block.row); ++r)
            std::copy_n(&field_.at(block.row + r, block.column), std::min(block.side(), field_.columns - block.column),
                        cells + r * block.side());
    }

    CSC_APART void save_error(const Window& window, Patch& patch) const {
        const View error{error_.corner(window), error_.pitch};
        const int rows = window.rows, vectors = window.vectors;
        for (int v = 0; v < vectors; ++v) {
            const I16 mask = inside(window, v);
            for (int y = 0; y < rows; ++y) store(patch.samples + 16 * (y * vectors + v), error.at(y, v) & mask);
        }
    }

    CSC_APART void restore(Block block, const Cell* cells, const Window& window, const Patch& patch) const {
        for (int r = 0; r < std::min(block.side(), field_.rows - block.row); ++r)
            std::copy_n(cells + r * block.side(), std::min(block.side(), field_.columns - block.column),
                        &field_.at(block.row + r, block.column));
        for (int y = 0; y < window.rows; ++y)
            std::memcpy(error_.corner(window) + y * error_.pitch, patch.samples + 16 * y * window.vectors,
                        sizeof(int16_t) * window.columns);
    }

    // Gives the block its best motion, whole or as four children that start from it.
    CSC_APART void commit(const Choice& choice, bool as_children) {
        const Window& window = choice.window;
        if (!as_children) field_.fill(choice.block, choice.best);
        for (int i = 0; as_children && i < 4; ++i)
            if (field_.holds(choice.block.child(i))) field_.fill(choice.block.child(i), choice.best);
        View views[2];
        find_views(window, choice.best, views);
        const View first = views[0], second = views[1], wanted{choice.target.samples, 16 * window.vectors};
        const Canvas error{error_.corner(window), error_.pitch};
        for (int v = 0, rows = window.rows; v < window.vectors; ++v) {
            const I16 outside = ~inside(window, v);
            for (int y = 0; y < rows; ++y) {
                int16_t* to = error.samples + y * error.pitch + 16 * v;
                const I16 drawn = scale(add(first.at(y, v), second.at(y, v)), window.weight(y, v));
                store(to, subtract(wanted.at(y, v), drawn) | (load<I16>(to) & outside));
            }
        }
    }

    const Overlap& overlap_;
    const Image* references_;
    const Field& field_;
    const MotionSearch& search_;
    const MotionPrices& prices_;
    const Canvas error_;
    const bool has_future_;
    Phases phases_[2];
    Interpolated patches_[2];
    Patch targets_[kRootRank + 1], befores_[kRootRank + 1];  // the error without a block's pixels, and with them
};

void search_motion(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search,
                   const MotionPrices& prices) {
    const auto descent = std::make_unique<MotionDescent>(overlap, references, field, search, prices);
    for (int r = 0; r < field.rows; r += 1 << kRootRank) {
        if (r * kCell % Phases::kBandRows == 0) descent->begin_band(r * kCell);
        for (int c = 0; c < field.columns; c += 1 << kRootRank) descent->visit({r, c, kRootRank});
    }
}
