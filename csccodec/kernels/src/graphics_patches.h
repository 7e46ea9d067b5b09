// Which pixels of a source have the same 5 × 5 surroundings. The encoder gives them all the same colour, so that
// what repeats in the source still repeats, and it spends more on a choice that will be copied often.
#pragma once

#include <algorithm>

#include "graphics_matches.h"

namespace csc::graphics {

constexpr int kReach = 2;

class Patches {
public:
    struct Patch {
        uint64_t hash;
        int count = 0;
        int index = -1;   // of the colour chosen
        float cost = 0;   // of that colour's error
        Colour centre{};  // keeps the bound on errors even if two patches share a hash
    };

    // A hole's fourth byte is 1.
    Patches(const std::vector<Colour>& pixels, int rows, int width) : numbers_(pixels.size()), table_(1024, -1) {
        constexpr int kSide = 2 * kReach + 1;
        std::vector<uint64_t> columns(width + 2 * kReach);
        uint64_t last_hash = 0;
        int number = -1;
        for (int y = 0; y < rows; ++y) {
            const Colour* lines[kSide];
            for (int i = 0; i < kSide; ++i) lines[i] = &pixels[size_t(std::clamp(y + i - kReach, 0, rows - 1)) * width];
            for (int x = 0; x < width; ++x) {
                uint64_t sum = 0;
                for (const Colour* line : lines) sum = sum * 0x2545f4914f6cdd1d + load<uint32_t>(line + x);
                columns[x + kReach] = scramble(sum);
            }
            std::fill_n(columns.begin(), kReach, columns[kReach]);
            std::fill_n(columns.rbegin(), kReach, columns[width + kReach - 1]);
            for (int x = 0; x < width; ++x) {
                uint64_t hash = 0;
                for (int i = 0; i < kSide; ++i) hash = hash * 0xd1342543de82ef95 + columns[x + i];
                if (number < 0 || hash != last_hash) number = number_of(last_hash = hash);
                ++patches_[numbers_[size_t(y) * width + x] = number].count;
            }
        }
    }

    size_t size() const { return patches_.size(); }
    Patch& at(size_t position) { return patches_[numbers_[position]]; }

private:
    int& entry(uint64_t hash) {
        for (size_t place = hash >> 32;; ++place) {
            int& number = table_[place & (table_.size() - 1)];
            if (number < 0 || patches_[number].hash == hash) return number;
        }
    }

    int number_of(uint64_t hash) {
        if (2 * patches_.size() > table_.size()) {
            table_.assign(4 * table_.size(), -1);
            for (size_t i = 0; i < patches_.size(); ++i) entry(patches_[i].hash) = int(i);
        }
        int& number = entry(hash);
        if (number < 0) {
            number = int(patches_.size());
            patches_.push_back({hash});
        }
        return number;
    }

    std::vector<int> numbers_, table_;
    std::vector<Patch> patches_;
};

}  // namespace csc::graphics
