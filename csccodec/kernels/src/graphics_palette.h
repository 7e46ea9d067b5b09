// The colours that a strip has used so far, in a binary tree that branches only where they differ.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "lossless_mixer.h"

namespace csc::graphics {

using lossless::bit_length;
using Index = uint16_t;
using Colour = std::array<uint8_t, 4>;  // G, R, B and 0

constexpr int kHole = 0, kMostColours = 65535;

class Palette {
public:
    // A link is a branch's number, or the complement of a colour's index.
    struct Branch {
        int links[2];
        uint8_t bit;     // of the key, which tells the two sides apart
        uint8_t middle;  // the least value of that bit's channel on side 1
        int channel() const { return 2 - bit % 3; }
    };

    bool empty() const { return colours_.size() == 1; }
    int size() const { return int(colours_.size()); }
    int root() const { return root_; }
    const Colour& operator[](int index) const { return colours_[index]; }
    const Branch& branch(int link) const { return branches_[link]; }
    int side(int index, const Branch& branch) const { return keys_[index] >> branch.bit & 1; }

    // The colour's index, or else the one that `add` would give it.
    int find(const Colour& colour) const {
        const int index = nearest(key_of(colour));
        return index != kHole && colours_[index] == colour ? index : size();
    }

    // The colour must be new.
    void add(const Colour& colour) {
        const uint32_t key = key_of(colour);
        const int leaf = ~size();
        if (empty()) {
            root_ = leaf;
        } else {
            const int bit = bit_length(key ^ keys_[nearest(key)]) - 1, place = bit / 3;
            branches_.push_back({{leaf, leaf}, uint8_t(bit), uint8_t((colour[2 - bit % 3] >> place | 1) << place)});
            int* link = &root_;
            while (*link >= 0 && branches_[*link].bit > bit)
                link = &branches_[*link].links[key >> branches_[*link].bit & 1];
            branches_.back().links[~key >> bit & 1] = *link;
            *link = int(branches_.size()) - 1;
        }
        colours_.push_back(colour);
        keys_.push_back(key);
    }

private:
    // The channels' bits in turn, so that colours which share a branch are alike.
    static uint32_t key_of(const Colour& colour) {
        uint32_t key = 0;
        for (int place = 7; place >= 0; --place)
            for (int channel = 0; channel < 3; ++channel) key = key << 1 | (colour[channel] >> place & 1);
        return key;
    }

    int nearest(uint32_t key) const {
        int link = root_;
        while (link >= 0) link = branches_[link].links[key >> branches_[link].bit & 1];
        return ~link;
    }

    std::vector<Colour> colours_{Colour{}};
    std::vector<uint32_t> keys_{0};
    std::vector<Branch> branches_;
    int root_ = ~kHole;
};

}  // namespace csc::graphics
