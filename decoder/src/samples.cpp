#include "samples.h"

#include <cstring>

namespace csc::still {
namespace {

// Each strip sets up a model, so a file of tiny strips would be slow to decode.
constexpr uint64_t kLeastStripPixels = 1 << 12, kMostStripPixels = 1 << 22;

template <typename Sample>
void box_means(const Samples& whole, size_t scale, Sample* out) {
    const auto [height, width, channels] = whole.shape;
    const int colours = channels - (channels % 2 == 0);
    for (size_t top = 0; top < height; top += scale)
        for (size_t left = 0; left < width; left += scale) {
            const size_t rows = std::min(scale, height - top), columns = std::min(scale, width - left);
            uint64_t sums[3] = {}, weights = 0;
            for (size_t y = top; y < top + rows; ++y) {
                const Sample* pixel = whole.row<Sample>(y) + left * channels;
                for (size_t x = 0; x < columns; ++x, pixel += channels) {
                    const uint64_t weight = colours < channels ? pixel[colours] : 1;
                    for (int c = 0; c < colours; ++c) sums[c] += weight * pixel[c];
                    weights += weight;
                }
            }
            auto mean = [](uint64_t sum, uint64_t count) { return Sample(count ? (sum + count / 2) / count : 0); };
            for (int c = 0; c < colours; ++c) *out++ = mean(sums[c], weights);
            if (colours < channels) *out++ = mean(weights, rows * columns);
        }
}

}  // namespace

Memory zeroed(uint64_t bytes) {
    Memory memory(bytes == size_t(bytes) ? std::calloc(std::max<size_t>(bytes, 1), 1) : nullptr, std::free);
    if (!memory) refuse(CSC_NO_MEMORY, "there is not enough memory");
    return memory;
}

void box_means(const Samples& whole, int scale, const Samples& out) {
    out.visit([&](auto* means) { box_means(whole, scale, means); });
}

Strips::Strips(Reader& reader, Shape shape, const char* cause) : shape(shape) {
    const uint64_t count = reader.varint();
    check(count <= shape.height, cause);
    rows = size_t(count);
    check(most_pixels() >= std::min(kLeastStripPixels, shape.area()) && most_pixels() <= kMostStripPixels, cause);
    Reader bodies(bodies_ = reader.rest());
    for (size_t top = 0; top < shape.height; top += rows) bodies.sized();
    bodies.finish();
}

Estimate Strips::estimate(int depth, int scale, uint64_t work) const {
    const uint64_t row = bytes_of({1, shape.width, shape.channels}, depth);
    const Estimate whole{bytes_of(shape.reduced(scale), depth) + (shape.height / rows + 1) * sizeof(Bytes), work};
    return scale == 1 ? whole : Estimate{whole.shared + std::min<size_t>(scale, shape.height) * row, work + rows * row};
}

Image Strips::decode(int depth, const Job& job, const std::function<void(Bytes, size_t, const Samples&)>& fill) const {
    std::vector<Bytes> bodies((shape.height + rows - 1) / rows);
    Reader reader(bodies_);
    for (Bytes& body : bodies) body = reader.sized();
    auto fill_rows = [&](size_t top, const Samples& out) {
        job.for_each((out.shape.height + rows - 1) / rows, [&](size_t index) {
            const size_t start = index * rows;
            fill(bodies[top / rows + index], top + start, out.rows(start, std::min(rows, out.shape.height - start)));
        });
    };
    Image result(shape.reduced(job.scale), depth);
    if (job.scale == 1) {
        fill_rows(0, result);
        return result;
    }
    const size_t batch = rows * std::min(job.threads, bodies.size());
    const Image held({std::min(batch + job.scale, shape.height), shape.width, shape.channels}, depth);
    for (size_t top = 0; top < shape.height; top += batch) {
        // The rows before `top` that did not fill a row of boxes are still held.
        const size_t waiting = top % job.scale, count = std::min(batch, shape.height - top);
        fill_rows(top, held.rows(waiting, count));
        const size_t spare = top + count < shape.height ? (waiting + count) % job.scale : 0;
        const Samples boxes = held.rows(0, waiting + count - spare), rest = held.rows(boxes.shape.height, spare);
        box_means(boxes, job.scale, result.rows(top / job.scale, boxes.shape.reduced(job.scale).height));
        std::memmove(held.data, rest.data, rest.bytes());
    }
    return result;
}

}  // namespace csc::still
