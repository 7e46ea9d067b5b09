// The model of graphic regions. A pixel continues a flat area, takes one of a few offers, or names its colour.
#pragma once

#include <algorithm>
#include <cstdlib>

#include "graphics.h"
#include "graphics_matches.h"
#include "graphics_mixer.h"

namespace csc::graphics {

using lossless::Counter;

// A signed logarithm with two steps to the octave, from 0 to 33, for values from −255 to 255.
inline constexpr auto kCoarse = lossless::tabulate<511>(
    [](int i) { return i < 255 ? 16 - lossless::log256(255 - i) / 128 : 17 + lossless::log256(i - 254) / 128; });
inline int coarse(int value) { return kCoarse[value + 255]; }

// A stream begins with the size of its tables, since small ones are quicker.
inline int most_table_bits(const StripFormat& format) {
    return std::min(bit_length(format.rows * format.width) + 4, 20);
}

template <typename Coder>
int code_table_bits(Coder& coder, int given) {
    int bits = 0;
    for (int place = 4; place >= 0; --place) bits = 2 * bits + coder.code(given >> place & 1, kHalf);
    return bits;
}

class Model {
public:
    static constexpr int kSlots = 4;

    Model(const StripFormat& format, int table_bits)
        : channels_(format.channels),
          stride_(format.width + kMargin),
          table_bits_(table_bits),
          plane_(size_t(format.rows + kRowsAbove) * stride_),
          above_(format.width + 2),
          last_seen_(size_t(1) << table_bits_),
          offer_mixer_(table_bits_, 3 * kSlots),
          branch_mixer_(table_bits_, 8) {}

    int table_bits() const { return table_bits_; }
    const Palette& palette() const { return palette_; }
    const Index* row(int y) const { return &plane_[size_t(y + kRowsAbove) * stride_]; }

    void start_row(int y) {
        here_ = &plane_[size_t(y + kRowsAbove) * stride_];
        column_ = &above_[0];
    }

    void draw_row(int y, uint8_t* __restrict samples) const {
        const Index *index = row(y), *end = index + stride_ - kMargin;
        const Colour* colours = &palette_[0];
        if (channels_ == 1) {
            for (; index < end; ++index) *samples++ = colours[*index][0];
            return;
        }
        for (; index < end; ++index, samples += 3) {
            const Colour& colour = colours[*index];
            samples[0] = colour[1], samples[1] = colour[0], samples[2] = colour[2];
        }
    }

    // How many of the next pixels, up to `most`, both the row above and the match expect to repeat the last one.
    CSC_INLINE int flat_span(int most) const {
        const Index *up = here_ - stride_, west = here_[-1];
        if ((up[-1] ^ west) | (up[0] ^ west) | (up[1] ^ west) | (here_[-left_.distance] ^ west)) return 0;
        const int span = count_equal(up + 1, west, most), reach = std::min(span, left_.distance);
        const int matched = count_equal(here_ - left_.distance, west, reach);
        return matched < reach ? matched : span;
    }

    // Codes how many pixels of a span do repeat the last one. The result is more than `span` only after damage.
    template <typename Coder>
    int code_run(Coder& coder, int span, int run) {
        const bool is_matched = left_.age > 3;
        if (whole_span_[bit_length(span)][is_matched][was_whole_].code(coder, run == span)) run = span;
        else run = code_number(coder, run, bit_length(span - 1), run_lengths_[bit_length(span - 1)].data());
        was_whole_ = (2 * was_whole_ + (run == span)) & 3;
        return run;
    }

    void repeat(int count) {
        here_ = std::fill_n(here_, count, Index(here_[-1]));
        column_ += count;
    }

    // Codes one pixel and returns its index, or −1 if that is not valid. A pixel that `ends_run` differs from the
    // last. An index that is the palette's size adds `colour`. A decoder ignores the index and the colour given.
    template <typename Coder>
    CSC_INLINE int code(Coder& coder, bool ends_run, int index, const Colour& colour) {
        const int copy = here_[-left_.distance];
        Counter* copies = ends_run ? nullptr : copy_counter();
        const bool is_sure = copies && copies->state >= kSure;
        if (is_sure && copies->code(coder, index == copy)) {
            index = copy;
            left_.age += left_.age < 255;
        } else {
            prepare(ends_run ? here_[-1] : is_sure ? copy : -1);
            index = code_offers(coder, index, colour);
            if (copies && !is_sure) copies->learn(index == copy);
        }
        *here_++ = Index(index);
        *column_++ = left_;
        return index;
    }

    // The rest of the interface lets an encoder price the next pixel's options.

    void prepare(int refused) {
        shapes_ = Shapes(here_, stride_);
        offer_mixer_.prefetch(shapes_.small);
        find_matches();
        const Index* up = here_ - stride_;
        offers_ = {here_[-best_.distance], here_[-second_.distance], here_[-1], up[0]};
        refused_ = refused;
        const Colour &west = palette_[here_[-1]], &north = palette_[up[0]], &corner = palette_[up[-1]];
        for (int c = 0; c < 3; ++c) expected_[c] = uint8_t(std::clamp(west[c] + north[c] - corner[c], 0, 255));
        activity_ = bit_length(std::abs(west[0] - corner[0]) + std::abs(north[0] - corner[0]) +
                               std::abs(north[0] - palette_[up[1]][0]));
    }

    int offer(int slot) const { return offers_[slot]; }
    bool is_offered(int slot) const { return offers_[slot] != refused_ && !(votes(offers_[slot]) & ((1 << slot) - 1)); }
    bool is_ruled_out(int link) const { return link < 0 && votes(~link); }
    int offer_probability(int slot) const { return offer_mixer_.peek(offer_set(slot), offer_contexts(slot)); }
    int branch_probability(int link) const { return branch_mixer_.peek(branch_set(link), branch_contexts(link)); }

private:
    static constexpr int kSure = 7 << 21;
    static constexpr uint64_t kWithinLine = 0xffc000000000000f;  // changes a cell's owner, but not its cache line

    static int count_equal(const Index* pixels, Index value, int most) {
        int count = 0;
        while (count + 4 <= most && load<uint64_t>(pixels + count) == value * uint64_t(0x0001000100010001)) count += 4;
        while (count < most && pixels[count] == value) ++count;
        return count;
    }

    // Null unless the match is close. Where it is sure too, this one counter stands in for the slow mixer.
    CSC_INLINE Counter* copy_counter() {
        const int unlike = mismatch(here_, left_.distance, stride_);
        if (unlike > 7) return nullptr;
        const Index copy = here_[-left_.distance];
        const int support =
            (copy == here_[-1]) + 2 * (copy == here_[-stride_]) + 4 * (copy == here_[-column_->distance]);
        return &copies_[bit_length(unlike)][bit_length(left_.age)][support + 8 * (column_->distance == left_.distance)];
    }

    template <typename Coder>
    int code_offers(Coder& coder, int index, const Colour& colour) {
        int slot = 0;
        for (; slot < kSlots; ++slot)
            if (is_offered(slot) &&
                offer_mixer_.code(coder, index == offers_[slot], offer_set(slot), offer_contexts(slot)))
                break;
        index = slot < kSlots ? offers_[slot] : code_literal(coder, index, colour);
        last_slot_ = slot == kSlots ? 3 : std::min(slot, 2);

        if (index == offers_[0]) left_ = {best_.distance, std::min(best_.age + 1, 255)};
        else if (index == offers_[1]) left_ = {second_.distance, std::min(second_.age + 1, 255)};
        else left_ = {best_.distance, 0};
        seen(shapes_.small) = seen(shapes_.large) = position();
        return index;
    }

    int position() const { return int(here_ - plane_.data()); }
    int& seen(uint64_t shape) { return last_seen_[shape & (last_seen_.size() - 1)]; }

    // The best match, and the best that points at another colour.
    void find_matches() {
        constexpr int kNone = 1 << 20;
        int best_rank = kNone, second_rank = kNone;
        const auto consider = [&](const Match& match) {
            const int rank = 256 * mismatch(here_, match.distance, stride_) + 255 - match.age;
            const bool agrees = best_rank == kNone || here_[-match.distance] == here_[-best_.distance];
            if (rank < best_rank) {
                if (!agrees) second_ = best_, second_rank = best_rank;
                best_ = match, best_rank = rank;
            } else if (!agrees && rank < second_rank) {
                second_ = match, second_rank = rank;
            }
        };
        consider(left_);
        for (const Match& match : {column_[0], column_[2]})
            if (match.distance != left_.distance) consider(match);
        if (best_rank >= 256)
            for (uint64_t shape : {shapes_.large, shapes_.small})
                if (const int place = seen(shape)) consider({position() - place, 0});
        if (second_rank == kNone) second_ = best_;
        best_mismatch_ = bit_length(best_rank >> 8);
        second_mismatch_ = second_rank == kNone ? 7 : bit_length(second_rank >> 8);
    }

    int votes(int index) const {
        int mask = 0;
        for (int slot = 0; slot < kSlots; ++slot) mask |= (offers_[slot] == index) << slot;
        return mask;
    }

    static uint64_t context(int kind, uint64_t a, uint64_t b = 0, uint64_t c = 0) {
        return scramble(Shapes::four(a, b, c, kind));
    }

    int offer_set(int slot) const { return 3 * slot + (best_mismatch_ > 0) + (best_mismatch_ > 3); }

    Mixer::Contexts offer_contexts(int slot) const {
        const Index *up = here_ - stride_, offer = offers_[slot];
        int alike = 0;
        for (Index near : {up[-1], up[1], here_[-2], up[-stride_], up[2], up[1 - stride_]})
            alike = 2 * alike + (near == offer);
        const int state = 2 * votes(offer) + (refused_ >= 0);
        return {
            context(1, state, 8 * best_mismatch_ + second_mismatch_, 4 * bit_length(best_.age) + last_slot_),
            context(2, state, alike, 4 * last_slot_ + best_mismatch_ / 2),
            context(4 + slot, offer, here_[-1], up[0]),
            shapes_.small ^ (scramble(4 * offer + slot) & kWithinLine),
        };
    }

    int branch_set(int link) const { return palette_.branch(link).bit / 3; }

    // Adding the link keeps the branches of one context together in the cache.
    Mixer::Contexts branch_contexts(int link) const {
        const Palette::Branch& branch = palette_.branch(link);
        const Index* up = here_ - stride_;
        const int expected = coarse(expected_[branch.channel()] - branch.middle);
        const int ahead = (coarse(palette_[up[1]][branch.channel()] - branch.middle) + 3) / 4;
        return {
            context(1, expected / 2) + link,
            context(2, here_[-1]) + link,
            context(3, up[0]) + link,
            context(5, branch.bit, expected, 16 * activity_ + ahead),
        };
    }

    template <typename Coder>
    int code_literal(Coder& coder, int index, const Colour& colour) {
        if (!votes(kHole) && is_hole_.code(coder, index == kHole)) return kHole;
        Counter& is_new = is_new_[activity_][was_new_];
        const bool adds = palette_.empty() || is_new.code(coder, index == palette_.size());
        was_new_ = (2 * was_new_ + adds) & 3;
        if (adds) return code_colour(coder, colour);
        int link = palette_.root();
        while (link >= 0) {
            const Palette::Branch& branch = palette_.branch(link);
            if (is_ruled_out(branch.links[0])) link = branch.links[1];
            else if (is_ruled_out(branch.links[1])) link = branch.links[0];
            else
                link = branch.links[branch_mixer_.code(coder, palette_.side(index, branch), branch_set(link),
                                                       branch_contexts(link))];
        }
        return ~link;
    }

    template <typename Coder>
    int code_colour(Coder& coder, const Colour& given) {
        Colour colour{};
        int miss = 0;  // of the expected colour, in the previous channel
        for (int c = 0; c < channels_; ++c) {
            const int guess = expected_[c] + miss;
            auto& counters = differences_[c][c ? bit_length(std::abs(miss)) / 3 : activity_ / 4];
            colour[c] = uint8_t(guess + code_difference(coder, int8_t(given[c] - guess), counters));
            miss = colour[c] - expected_[c];
        }
        if (channels_ == 1) colour[1] = colour[2] = colour[0];
        const int index = palette_.size();
        if (index > kMostColours || palette_.find(colour) != index) return -1;
        palette_.add(colour);
        return index;
    }

    template <typename Coder>
    static int code_difference(Coder& coder, int given, std::array<Counter, 8>& longer) {
        const int size = code_number(coder, std::abs(given), 8, longer.data());
        return size && coder.code(given < 0, kHalf) ? -size : size;
    }

    // Its length in unary, and then its digits.
    template <typename Coder>
    static int code_number(Coder& coder, int given, int most_bits, Counter* longer) {
        int length = 0;
        while (length < most_bits && longer[length].code(coder, bit_length(given) > length)) ++length;
        int number = length > 0;
        for (int bit = length - 2; bit >= 0; --bit) number = 2 * number + coder.code(given >> bit & 1, kHalf);
        return number;
    }

    int channels_, stride_, table_bits_;
    std::vector<Index> plane_;
    std::vector<Match> above_;    // the latest match in each column
    std::vector<int> last_seen_;  // the latest position of each shape
    Palette palette_;
    Mixer offer_mixer_, branch_mixer_;
    Counter whole_span_[24][2][4], copies_[4][9][16], is_hole_, is_new_[11][4];
    std::array<Counter, 23> run_lengths_[24];
    std::array<Counter, 8> differences_[3][3];

    Index* here_ = nullptr;
    Match *column_ = nullptr, left_;
    int was_whole_ = 0, last_slot_ = 0, was_new_ = 0;

    // What `prepare` finds.
    Shapes shapes_;
    Match best_, second_;
    std::array<Index, kSlots> offers_;
    Colour expected_;
    int refused_, activity_, best_mismatch_, second_mismatch_;
};

}  // namespace csc::graphics
