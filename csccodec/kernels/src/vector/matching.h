// Plain matching of 16 × 16 blocks, which gives the overlapped search its first vectors.

// Its vectors are whole pixels.
struct Matcher {
    const Image& reference;
    int top, left;
    View block;
    Vector pull, best{};  // among equal matches, the nearest to `pull` wins
    float least = 1e30f, least_error = 0;

    // Of the difference less most of its mean, which a change of light would make large.
    CSC_APART float error(Vector vector) const {
        alignas(32) int16_t spare[16 * 32];
        const View found = region(reference, top + vector.y, left + vector.x, 16, 16, spare);
        U32 squares{};
        I16 sums{};
        for (int y = 0; y < 16; ++y) {
            const I16 error = subtract(block.at(y, 0), found.at(y, 0)) >> 4;
            squares += pair_products(error, error), sums = add(sums, error);
        }
        const float total = float(sum(pair_products(sums, splat(1))));
        return float(sum(squares)) - total * total * (0.75f / 256);
    }

    CSC_INLINE float consider(Vector vector) {
        const float found = error(vector), cost = std::sqrt(found) + 2.5f * float(std::min(vector.distance(pull), 8));
        if (cost < least) least = cost, least_error = found, best = vector;
        return found;
    }

    // Steps to the nearest minimum, and returns that of a parabola through the errors around it, in quarter pixels.
    CSC_INLINE Vector settle() {
        for (int turn = 0; turn < 12 && least_error > 0; ++turn) {
            const Vector centre = best;
            const float up = consider(centre.moved(-1, 0)), down = consider(centre.moved(1, 0));
            const float before = consider(centre.moved(0, -1)), after = consider(centre.moved(0, 1));
            if (best == centre) return best.scaled(1024).moved(vertex(up, down), vertex(before, after));
        }
        return best.scaled(1024);
    }

    CSC_INLINE int vertex(float before, float after) const {
        const float curvature = std::max(before + after - 2 * least_error, 0.f) + 64;
        return int(std::clamp(2 * (before - after) / curvature, -2.f, 2.f) + 2.5f) - 2;
    }
};

// Each block tries its own and its neighbours' vectors, all within `radius` of the best, and then descends.
void match_blocks(const Image& image, const Image& reference, Vector* vectors, int rows, int columns, int radius) {
    const auto whole = [](Vector vector) { return vector.scaled(64); };
    for (int r = 0; r < rows; ++r)
        for (int c = 0; c < columns; ++c) {
            alignas(32) int16_t spare[16 * 32];
            Vector* own = vectors + size_t(r) * columns + c;
            Vector tried[10] = {{}, whole(c ? own[-1] : r ? own[-columns] : *own)};
            Matcher matcher{reference, 16 * r, 16 * c, region(image, 16 * r, 16 * c, 16, 16, spare), tried[1]};
            int count = 1;
            matcher.consider({});
            for (int y = -(r > 0); y <= (r + 1 < rows); ++y)
                for (int x = -(c > 0); x <= (c + 1 < columns); ++x) {
                    const Vector near = whole(own[y * columns + x]);
                    if (std::find(tried, tried + count, near) == tried + count) matcher.consider(tried[count++] = near);
                }
            const Vector centre = matcher.best;
            for (int y = -radius; y <= radius && matcher.least_error > 0; ++y)
                for (int x = -radius; x <= radius; ++x)
                    if (std::abs(y) + std::abs(x) > 1 && (x + y) % 2 == 0) matcher.consider(centre.moved(y, x));
            *own = matcher.settle();
        }
}
