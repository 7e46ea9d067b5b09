// Each pixel takes the colour that costs least in bits and error together, among those within its bound.
#include <cmath>

#include "graphics_model.h"
#include "graphics_patches.h"

namespace csc::graphics {
namespace {

using Point = std::array<float, 3>;  // a colour along the tolerance's axes

constexpr float kRunEndBits = 8, kOldColourBits = 1, kNewColourBits = 20;  // typical prices
constexpr float kFlare = 40, kMaskingContrast = 16;                        // in 8-bit levels

float bits_of(int probability) { return 16 - std::log2(float(std::clamp(probability, 1, 65535))); }

class Encoder {
public:
    Encoder(const StripFormat& format, const Tolerance& tolerance, std::vector<Colour> source)
        : format_(format),
          tolerance_(tolerance),
          source_(std::move(source)),
          patches_(source_, format.rows, format.width),
          model_(format, std::min(std::max(bit_length(patches_.size()) - 1, 14), most_table_bits(format))) {}

    const Model& model() const { return model_; }

    // Returns whether the palette had room.
    bool code_row(RangeEncoder& coder, int y, float* costs) {
        model_.start_row(y);
        for (int x = 0; x < format_.width;) {
            const size_t bits = coder.bits();
            const int span = model_.flat_span(format_.width - x), west = model_.row(y)[x - 1];
            int run = 0;
            for (; run < span && decide(x, y, true).index == west; ++run, ++x) {
                costs[x / kCostBlock] += decide(x, y, true).cost;
                model_.repeat(1);
            }
            if (span) model_.code_run(coder, span, run);
            if (span && run == span) continue;

            const Patches::Patch& patch = decide(x, y, span > 0);
            const bool adds = patch.index == model_.palette().size();
            if (model_.code(coder, span > 0, patch.index, source_[size_t(y) * format_.width + x]) < 0) return false;
            if (adds) note_colour(patch.index);
            costs[x++ / kCostBlock] += patch.cost + float(coder.bits() - bits) / float(patch.count);
        }
        return true;
    }

private:
    struct Box {
        Point low, high;
    };

    static int distance(const Colour& a, const Colour& b) {
        return std::max({std::abs(a[0] - b[0]), std::abs(a[1] - b[1]), std::abs(a[2] - b[2])});
    }

    // The pixel's patch, with its colour chosen.
    CSC_INLINE const Patches::Patch& decide(int x, int y, bool in_span) {
        const size_t position = size_t(y) * format_.width + x;
        Patches::Patch& patch = patches_.at(position);
        if (source_[position][3]) patch.index = kHole;
        else if (patch.index <= kHole || load<uint32_t>(&patch.centre) != load<uint32_t>(&source_[position]))
            choose(patch, x, y, in_span);
        return patch;
    }

    Point point_of(const Colour& colour) const {
        Point point;
        for (int i = 0; i < 3; ++i) {
            const float* axis = tolerance_.axes[i];
            point[i] = axis[0] * colour[1] + axis[1] * colour[0] + axis[2] * colour[2];
        }
        return point;
    }

    Box box_of(int link) const { return link < 0 ? Box{points_[~link], points_[~link]} : boxes_[link]; }

    // Keeps a box around the colours under each branch.
    void note_colour(int index) {
        const Palette& palette = model_.palette();
        const Point point = points_.emplace_back(point_of(palette[index]));
        if (index == 1) return;
        const int* links = palette.branch(index - 2).links;
        boxes_.push_back(box_of(links[links[0] == ~index]));
        for (int link = palette.root(); link >= 0;) {
            for (int i = 0; i < 3; ++i) {
                boxes_[link].low[i] = std::min(boxes_[link].low[i], point[i]);
                boxes_[link].high[i] = std::max(boxes_[link].high[i], point[i]);
            }
            link = palette.branch(link).links[palette.side(index, palette.branch(link))];
        }
    }

    // Sets the bound on a pixel's error, and returns the error's weight along each axis.
    Point survey(int x, int y) {
        int low[5], high[5], sum = 0, count = 0;
        std::fill_n(low, 5, 255), std::fill_n(high, 5, -255);
        for (int row = std::max(y - kReach, 0); row <= std::min(y + kReach, format_.rows - 1); ++row)
            for (int column = std::max(x - kReach, 0); column <= std::min(x + kReach, format_.width - 1); ++column) {
                const Colour& near = source_[size_t(row) * format_.width + column];
                if (near[3]) continue;
                const int values[] = {near[0], near[1], near[2], near[2] - near[0], near[1] - near[0]};
                for (int i = 0; i < 5; ++i)
                    low[i] = std::min(low[i], values[i]), high[i] = std::max(high[i], values[i]);
                sum += near[0] * near[0], ++count;
            }
        const auto range = [&](int i) { return float(high[i] - low[i]); };
        const float contrast = std::max({range(0), range(1), range(2)});
        bound_ = int(std::min(tolerance_.least_bound + tolerance_.contrast_bound * contrast, tolerance_.most_bound));
        const float brightness = (wanted_[0] + kFlare) / (std::sqrt(float(sum) / float(count)) + kFlare);
        const float light = std::pow(brightness, tolerance_.light);
        const auto weight = [&](int i) {
            return light * std::pow(1 + range(i) / kMaskingContrast, -tolerance_.masking);
        };
        return {weight(0), weight(3), weight(4)};
    }

    // The wanted colour, moved against the errors to the left and above.
    Point aim(int x, int y) const {
        Point point = point_of(wanted_);
        constexpr struct {
            int x, y;
            float share;
        } kNear[] = {{-1, 0, 1}, {0, -1, 1}, {-1, -1, 0.5f}, {1, -1, 0.5f}};
        for (const auto& near : kNear) {
            const int index = model_.row(y + near.y)[x + near.x];
            if (index == kHole) continue;
            const Point source = point_of(source_[size_t(y + near.y) * format_.width + x + near.x]);
            for (int i = 0; i < 3; ++i) point[i] += tolerance_.feedback * near.share * (source[i] - points_[index][i]);
        }
        return point;
    }

    float gap(const Box& box, const Point& point) const {
        float sum = 0;
        for (int i = 0; i < 3; ++i) {
            const float outside = point[i] - std::clamp(point[i], box.low[i], box.high[i]);
            sum += weights_[i] * outside * outside;
        }
        return sum;
    }

    float least_error(int link) const { return copies_ * gap(box_of(link), aim_); }

    void consider(int index, float bits) {
        if (index == kHole || distance(model_.palette()[index], wanted_) > bound_) return;
        if (const float cost = bits + least_error(~index); cost < best_cost_) best_cost_ = cost, best_ = index;
    }

    // Branch and bound, nearer side first.
    void search(int link, float bits) {
        if (model_.is_ruled_out(link) || bits + least_error(link) >= best_cost_) return;
        if (link < 0) return consider(~link, bits);
        const int* links = model_.palette().branch(link).links;
        const bool is_coded = !model_.is_ruled_out(links[0]) && !model_.is_ruled_out(links[1]);
        const int one = is_coded ? model_.branch_probability(link) : 0;
        const int nearer = least_error(links[1]) < least_error(links[0]);
        for (int side : {nearer, 1 - nearer})
            search(links[side], bits + (is_coded ? bits_of(side ? one : 65536 - one) : 0));
    }

    void choose(Patches::Patch& patch, int x, int y, bool in_span) {
        wanted_ = source_[size_t(y) * format_.width + x];
        weights_ = survey(x, y);
        copies_ = std::pow(float(patch.count), tolerance_.repeats), aim_ = aim(x, y);
        best_cost_ = INFINITY;

        float bits = 0;
        const int west = model_.row(y)[x - 1];
        if (in_span) consider(west, 0), bits = kRunEndBits;
        if (bits < best_cost_) model_.prepare(in_span ? west : -1);
        for (int slot = 0; slot < Model::kSlots && bits < best_cost_; ++slot) {
            if (!model_.is_offered(slot)) continue;
            const int taken = model_.offer_probability(slot);
            consider(model_.offer(slot), bits + bits_of(taken));
            bits += bits_of(65536 - taken);
        }
        const Point exact = point_of(wanted_);
        const float as_new = bits + kNewColourBits + copies_ * gap({exact, exact}, aim_);
        if (as_new < best_cost_) best_cost_ = as_new, best_ = model_.palette().find(wanted_);
        if (bits < best_cost_) search(model_.palette().root(), bits + kOldColourBits);

        patch.index = best_, patch.centre = wanted_;
        patch.cost = best_ == model_.palette().size() ? 0 : gap(box_of(~best_), exact);
    }

    StripFormat format_;
    Tolerance tolerance_;
    std::vector<Colour> source_;
    Patches patches_;
    Model model_;
    std::vector<Point> points_{Point{}};
    std::vector<Box> boxes_;

    // The choice in hand.
    Colour wanted_;
    Point aim_, weights_;
    float copies_, best_cost_;
    int bound_, best_;
};

}  // namespace

size_t encode_strip(const StripFormat& format, const Tolerance& tolerance, uint8_t* samples, const uint8_t* holes,
                    float* costs, uint8_t* out, size_t capacity) {
    std::vector<Colour> source(size_t(format.rows) * format.width);
    const int next = format.channels / 3;
    for (size_t i = 0; i < source.size(); ++i) {
        const uint8_t* pixel = samples + i * format.channels;
        source[i] = holes[i] ? Colour{0, 0, 0, 1} : Colour{pixel[next], pixel[0], pixel[2 * next], 0};
    }
    Encoder encoder(format, tolerance, std::move(source));
    RangeEncoder coder(out, capacity);
    code_table_bits(coder, encoder.model().table_bits());
    const int blocks = (format.width + kCostBlock - 1) / kCostBlock;
    for (int y = 0; y < format.rows; ++y) {
        if (!encoder.code_row(coder, y, costs + y / kCostBlock * blocks) || coder.size() > capacity)
            return capacity + 1;
        encoder.model().draw_row(y, samples + size_t(y) * format.width * format.channels);
    }
    coder.finish();
    return coder.size();
}

}  // namespace csc::graphics
