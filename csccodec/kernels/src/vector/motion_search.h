// One pass of coordinate descent over a field's blocks, against the overlapped prediction and the true rates.

class MotionDescent {
public:
    MotionDescent(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search)
        : overlap_(overlap),
          references_(references),
          field_(field),
          search_(search),
          error_{search.error, search.pitch} {}

    CSC_APART void begin_band(int top) {
        static thread_local std::vector<int16_t> storage[2];
        phases_[0].fill(overlap_, references_[0], top, storage[0]);
        if (references_[1].samples == references_[0].samples) phases_[1] = phases_[0];
        else phases_[1].fill(overlap_, references_[1], top, storage[1]);
    }

    CSC_APART void visit(Block block) {
        if (!field_.holds(block)) return;
        const Window window(overlap_, field_, block);
        const bool was_split = field_.is_split(block);
        Cell cells[1 << 2 * kRootRank];
        Patch &target = targets_[block.rank], &before = befores_[block.rank];
        save(block, cells, window, before);
        const Motion current = field_.at(block.row, block.column).motion;
        add_back(block);
        save(block, nullptr, window, target);

        Choice whole{block, window, target, field_.candidates(block)};
        search(whole, current, was_split, cells);
        const float whole_cost = whole.cost + search_.rate_weight * search_.prices.split(field_, block, false);
        const bool may_split =
            block.rank > search_.least_rank && whole.cost > search_.split_error * float(window.rows * window.columns);
        if (may_split) {
            if (was_split) restore(block, cells, window, before);
            else commit(whole, true);
            for (int i = 0; i < 4; ++i) visit(block.child(i));
            const float bits = tree_bits(block) + bits_beyond(block);
            if (distortion(window, {error_.corner(window), error_.pitch}) + search_.rate_weight * bits < whole_cost)
                return;
        }
        commit(whole, false);
    }

private:
    struct Choice {
        Block block;
        const Window& window;
        const Patch& target;
        Candidates candidates;
        Motion best{};
        float cost = 1e30f, beyond = 0;  // `beyond` is what the best leaves its later neighbours to pay
        uint64_t tried[64] = {};         // hashes
    };

    CSC_APART void search(Choice& choice, const Motion& current, bool was_split, const Cell* cells) {
        const Block block = choice.block;
        const int side = block.side();
        consider(choice, current);
        for (int i = 0; i < choice.candidates.count; ++i) consider(choice, choice.candidates.motions[i]);
        if (choice.cost < search_.settled_error * float(choice.window.rows * choice.window.columns)) return;
        for (int i = 1; was_split && i < 4; ++i)
            if (const Block child = block.child(i); field_.holds(child))
                consider(choice, cells[(child.row - block.row) * side + child.column - block.column].motion);
        if (block.column + side < field_.columns) consider(choice, field_.at(block.row, block.column + side).motion);
        if (block.row + side < field_.rows) consider(choice, field_.at(block.row + side, block.column).motion);
        const Vector* seeds = search_.seeds + 2 * field_.middle(block);
        for (const Mode mode : {kBoth, kPast, kFuture}) consider(choice, field_.aligned({mode, {seeds[0], seeds[1]}}));
        if (choice.best.mode != kFlat) {
            vary_mode(choice);
            const Motion start = choice.best;
            for (int stride = block.rank ? search_.first_stride : 1; stride; stride /= 2) descend(choice, stride);
            if (!(choice.best == start)) vary_mode(choice);
        }
        if (choice.cost > 60 * search_.rate_weight && block.rank < kRootRank)
            consider(choice, search_.flats[field_.middle(block)]);
    }

    CSC_APART void vary_mode(Choice& choice) {
        const Motion start = choice.best;
        for (const Mode mode : {kBoth, kPast, kFuture})
            consider(choice, field_.aligned({mode, {start.vectors[0], start.vectors[1]}}));
        for (int side = 0; side < 2 && start.mode != kBoth; ++side)
            if (side != (start.mode == kFuture)) {
                Motion mixed{kBoth, {start.vectors[0], start.vectors[1]}};
                mixed.vectors[side] = search_.seeds[2 * field_.middle(choice.block) + side];
                consider(choice, mixed);
            }
    }

    // Both vectors in line, and then each alone.
    CSC_APART void descend(Choice& choice, int stride) {
        for (int turn = 0; turn < search_.turns; ++turn) {
            const Motion before = choice.best;
            for (int way = before.mode == kBoth ? -1 : before.mode == kFuture; way < 2;
                 way += before.mode == kBoth ? 1 : 2)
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

    CSC_APART bool consider(Choice& choice, Motion motion) {
        const uint64_t hash = (load<uint64_t>(motion.vectors) * 5 + motion.mode + 1) * 0x9e3779b97f4a7c15;
        if (std::exchange(choice.tried[hash >> 58], hash) == hash) return false;
        const float weight = search_.rate_weight;
        float cost = weight * search_.prices.quick_leaf(field_, choice.block.rank, choice.candidates, motion);
        if (cost >= choice.cost) return false;
        View views[2];
        find_views(choice.window, motion, views);
        cost += distortion(choice.window, choice.target, views);
        // A neighbour seldom saves more than this by merging with the block.
        if (cost + weight * std::max(choice.beyond - 8, 0.f) >= choice.cost) return false;
        field_.fill(choice.block, motion);
        const float beyond = bits_beyond(choice.block);
        if (cost + weight * beyond >= choice.cost) return false;
        choice.cost = cost + weight * beyond, choice.beyond = beyond, choice.best = motion;
        return true;
    }

    CSC_INLINE View view(const Window& window, int side, Vector vector) {
        const View ready = phases_[side].find(window, vector);
        return ready.samples ? ready : displaced(overlap_, references_[side], window, vector, patches_[side]);
    }

    CSC_INLINE void find_views(const Window& window, const Motion& motion, View* views) {
        const int side = motion.mode == kFuture;
        views[0] = motion.mode == kFlat ? flat(motion.shade(0), patches_[0]) : view(window, side, motion.vectors[side]);
        views[1] = motion.mode == kBoth ? view(window, 1, motion.vectors[1]) : views[0];
    }

    // Squared up to the knee and linear beyond it, since a large error is cheaper to code than to bear.
    CSC_INLINE U32 loss(I16 error) const {
        const I16 size = greater(error, -error) >> 2;
        return pair_products(size, lesser(size, splat(search_.knee)));
    }
    CSC_INLINE static float total(U32 sums) { return sum(__builtin_convertvector(I32(sums >> 1), F32)) / 128; }

    CSC_APART float distortion(const Window& window, const Patch& target, const View* views) const {
        const View first = views[0], second = views[1], wanted{target.samples, 16 * window.vectors};
        U32 sums{};
        for (int v = 0; v < window.vectors; ++v)
            for (int y = 0; y < window.rows; ++y)
                sums +=
                    loss(subtract(wanted.at(y, v), scale(add(first.at(y, v), second.at(y, v)), window.weight(y, v))));
        return total(sums);
    }

    CSC_APART float distortion(const Window& window, View error) const {
        U32 sums{};
        for (int v = 0; v < window.vectors; ++v)
            for (int y = 0; y < window.rows; ++y) sums += loss(error.at(y, v) & inside(window, v));
        return total(sums);
    }

    CSC_INLINE static I16 inside(const Window& window, int v) {
        return I16{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15} < splat(int16_t(window.columns - 16 * v));
    }

    float leaf_bits(Block block) const {
        const Motion& motion = field_.at(block.row, block.column).motion;
        return search_.prices.quick_leaf(field_, block.rank, field_.candidates(block), motion);
    }

    CSC_APART float tree_bits(Block block) const {
        if (!field_.holds(block)) return 0;
        const bool is_split = field_.is_split(block);
        float bits = search_.prices.split(field_, block, is_split);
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

    CSC_INLINE void add_back(Block block) { draw_block(overlap_, references_, field_, block, 0, error_, {}, patches_); }

    CSC_APART void save(Block block, Cell* cells, const Window& window, Patch& patch) const {
        for (int r = 0; cells && r < std::min(block.side(), field_.rows - block.row); ++r)
            std::copy_n(&field_.at(block.row + r, block.column), std::min(block.side(), field_.columns - block.column),
                        cells + r * block.side());
        const View error{error_.corner(window), error_.pitch};
        for (int y = 0; y < window.rows; ++y)
            for (int v = 0; v < window.vectors; ++v)
                store(patch.samples + 16 * (y * window.vectors + v), error.at(y, v) & inside(window, v));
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
        const View wanted{choice.target.samples, 16 * window.vectors};
        for (int y = 0; y < window.rows; ++y)
            for (int v = 0; v < window.vectors; ++v) {
                int16_t* to = error_.corner(window) + y * error_.pitch + 16 * v;
                const I16 drawn = scale(add(views[0].at(y, v), views[1].at(y, v)), window.weight(y, v));
                store(to, subtract(wanted.at(y, v), drawn) | (load<I16>(to) & ~inside(window, v)));
            }
    }

    const Overlap& overlap_;
    const Image* references_;
    const Field& field_;
    const MotionSearch& search_;
    const Canvas error_;
    Phases phases_[2];
    Interpolated patches_[2];
    Patch targets_[kRootRank + 1], befores_[kRootRank + 1];  // the error without a block's pixels, and with them
};

void search_motion(const Overlap& overlap, const Image* references, const Field& field, const MotionSearch& search) {
    const auto descent = std::make_unique<MotionDescent>(overlap, references, field, search);
    for (int r = 0; r < field.rows; r += 1 << kRootRank) {
        if (r * kCell % Phases::kBandRows == 0) descent->begin_band(r * kCell);
        for (int c = 0; c < field.columns; c += 1 << kRootRank) descent->visit({r, c, kRootRank});
    }
}
