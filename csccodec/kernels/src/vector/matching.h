// Plain matching of 16 × 16 blocks at whole pixels, which gives the overlapped search its first vectors.

struct Matcher {
    const Image& reference;
    int top, left;
    View block;
    Vector pull, best{};  // among equal matches, the nearest to `pull` wins
    int least = 1 << 30;

    CSC_APART void consider(Vector vector) {
        alignas(32) int16_t spare[16 * 32];
        const View found = region(reference, top + vector.y, left + vector.x, 16, 16, spare);
        I16 total{};
        for (int y = 0; y < 16; ++y) {
            const I16 error = subtract(block.at(y, 0), found.at(y, 0)) >> 4;
            total = add(total, greater(error, -error));
        }
        const int distance = vector.distance(pull);
        const int cost = sum(pair_products(total, splat(1))) + 40 * std::min(distance, 8);
        if (cost < least) least = cost, best = vector;
    }

    CSC_INLINE void look_around(int radius) {
        const Vector centre = best;
        for (int y = -radius; y <= radius; ++y)
            for (int x = -radius; x <= radius; ++x)
                if (y || x) consider(centre.moved(y, x));
    }
};

// Each block tries its own and its neighbours' vectors, all within `radius` of the best, and then descends.
void match_blocks(const Image& image, const Image& reference, Vector* vectors, int rows, int columns, int radius) {
    for (int r = 0; r < rows; ++r)
        for (int c = 0; c < columns; ++c) {
            alignas(32) int16_t spare[16 * 32];
            Vector* own = vectors + size_t(r) * columns + c;
            Matcher matcher{reference, 16 * r, 16 * c, region(image, 16 * r, 16 * c, 16, 16, spare),
                            c   ? own[-1]
                            : r ? own[-columns]
                                : *own};
            matcher.consider({});
            for (int y = -(r > 0); y <= (r + 1 < rows); ++y)
                for (int x = -(c > 0); x <= (c + 1 < columns); ++x) matcher.consider(own[y * columns + x]);
            for (int turn = 0; turn < 8; ++turn) {
                const Vector before = matcher.best;
                matcher.look_around(turn ? 1 : radius);
                if (matcher.best == before) break;
            }
            *own = matcher.best;
        }
}
