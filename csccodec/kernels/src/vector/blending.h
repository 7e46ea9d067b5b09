// The inner loops of the encoder's temporal filter.

void cell_energies(const int16_t* samples, ptrdiff_t pitch, int rows, int columns, float* energies) {
    const int cells = (columns + kCell - 1) / kCell;
    std::vector<float> sums(kCell * cells);
    for (int top = 0; top < rows; top += kCell) {
        const int16_t* lines[kCell];
        for (int y = 0; y < kCell; ++y) lines[y] = samples + std::min(top + y, rows - 1) * pitch;
        for (int x = 0; x < columns; ++x) {
            int total = 0;
            for (int y = 0; y < kCell; ++y) total += (lines[y][x] >> 1) * (lines[y][x] >> 1) >> 1;
            sums[x] = float(total);
        }
        std::fill(sums.begin() + columns, sums.end(), sums[columns - 1]);
        for (int c = 0; c < cells; ++c) *energies++ = sum(load<F32>(&sums[kCell * c])) * (8.f / (kCell * kCell));
    }
}

void blend(const Image& image, const int16_t* change, ptrdiff_t pitch, const float* shares, const int* halvings,
           int16_t* out) {
    const int width = image.width;
    std::vector<float> spread(width + kCell);
    for (int y = 0; y < image.height; ++y, out += width, change += pitch) {
        const int16_t* from = image.samples + ptrdiff_t(y) * width;
        if (y % (kCell >> halvings[0]) == 0)
            for (int x = 0; x < width; x += kCell >> halvings[1]) store(&spread[x], F32{} + *shares++);
        for (int x = 0; x < width; ++x) {
            const int moved = int(float(from[x]) + 0.5f + float(change[x]) * spread[x]);
            out[x] = int16_t(std::min(std::max(moved, 0), kSampleLimit));
        }
    }
}

CSC_APART void carry_block_back(const Overlap& overlap, const Image& errors, Block block, const Motion& motion,
                                int side, Canvas sums, Interpolated& patch) {
    const Vector vector = motion.vectors[side];
    Window window(overlap, block);
    window.move(overlap, (overlap.down.eighths(vector.y) + 4) >> 3, (overlap.across.eighths(vector.x) + 4) >> 3);
    if (!window.rows || !window.columns) return;
    const View found = displaced(overlap, errors, window, vector.scaled(-256), patch);
    const int16_t halves = int16_t(motion.halves(side));
    int16_t* to = sums.corner(window);
    for (int y = 0, rows = window.rows, vectors = window.vectors; y < rows; ++y, to += sums.pitch)
        for (int v = 0; v < vectors; ++v) {
            const I16 error = subtract(found.at(y, v), splat((kSampleLimit + 1) / 2));
            store(to + 16 * v, add(load<I16>(to + 16 * v), scale(error, window.weight(y, v)) * halves));
        }
}

void carry_back(const Overlap& overlap, const Image& errors, const Field& field, int side, int16_t* sums,
                ptrdiff_t pitch) {
    const std::unique_ptr<Interpolated> patch(new Interpolated);
    field.each_leaf([&](Block block) {
        const Motion& motion = field.at(block.row, block.column).motion;
        if (motion.halves(side)) carry_block_back(overlap, errors, block, motion, side, {sums, pitch}, *patch);
    });
}
