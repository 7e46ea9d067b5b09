#include "model2/network.h"

#include <algorithm>
#include <cstring>

namespace csc::model2 {

bool Shape::is_valid() const {
    auto fits = [](int units, int most) { return units >= 4 && units <= most && units % 4 == 0; };
    return atoms >= 1 && atoms <= kMostAtoms && fits(energies, 256) && fits(trunk, 256) && depth >= 0 && depth <= 4 &&
           fits(head, 64) && fits(predictors, 12);
}

size_t Shape::weight_count() const {
    const int atom = predictors * (signed_inputs() + atoms) + head * (head_inputs() + atoms + kGates + predictors);
    return energies * signed_inputs() + trunk * (trunk_inputs() + depth * trunk + 1) + atoms * atom;
}

size_t Shape::bias_count() const {
    return energies + (1 + depth) * trunk + 1 + atoms * (2 * predictors + head + kGates) + activities();
}

Dense::Dense(const int8_t* rows, const int16_t* row_biases, int outputs, int inputs, int pitch, int zero)
    : blocks((outputs + 3) / 4), groups((inputs + 3) / 4), weights(4 * blocks * groups), biases(4 * blocks) {
    for (int o = 0; o < outputs; ++o) {
        uint32_t* words = &weights[o / 4 * groups * 4 + o % 4];
        int total = 0;
        for (int i = 0; i < inputs; ++i) {
            words[i / 4 * 4] |= uint32_t(uint8_t(rows[o * pitch + i])) << 8 * (i % 4);
            total += rows[o * pitch + i];
        }
        biases[o] = row_biases[o] - zero * total;
    }
    if (kSplitsGroups) split_groups();
    else
        for (int block = 0; block < blocks; ++block) find_stretches(block);
}

void Dense::split_groups() {
    std::vector<uint32_t> pairs(2 * weights.size());
    for (size_t i = 0; i < pairs.size(); ++i) {
        const uint32_t word = weights[i / 8 * 4 + i % 4] >> (i & 4 ? 8 : 0);
        pairs[i] = uint16_t(int8_t(word)) | uint32_t(int8_t(word >> 16)) << 16;
    }
    weights.swap(pairs), groups *= 2;
}

void Dense::find_stretches(int block) {
    constexpr int kMostWeight = 32767 / 127;  // one group never has more
    first_stretch.push_back(int(stretches.size()));
    stretches.push_back(0);
    int above[8] = {}, below[8] = {};
    for (int group = 0; group < groups;) {
        int8_t pairs[8][2];
        std::memcpy(pairs, &weights[4 * (block * groups + group)], sizeof pairs);
        int heaviest = 0;
        for (int i = 0; i < 8; ++i) {
            for (const int weight : pairs[i]) above[i] += std::max(weight, 0), below[i] += std::max(-weight, 0);
            heaviest = std::max({heaviest, above[i], below[i]});
        }
        if (heaviest <= kMostWeight) {
            ++stretches.back(), ++group;
        } else {
            stretches.push_back(0);
            std::fill_n(above, 8, 0), std::fill_n(below, 8, 0);
        }
    }
}

Network::Network(const Shape& shape, const int8_t* weights, const int16_t* biases) : shape(shape), atoms(shape.atoms) {
    // Columns from `inputs` to `pitch` belong to atoms that are not yet decoded, whose inputs are zero.
    auto take = [&](int outputs, int inputs, int pitch, int zero) {
        Dense layer(weights, biases, outputs, inputs, pitch, zero);
        weights += outputs * pitch, biases += outputs;
        return layer;
    };
    const int signed_inputs = shape.signed_inputs(), head_inputs = shape.head_inputs();
    energies = take(shape.energies, signed_inputs, signed_inputs, kSignedZero);
    trunk.push_back(take(shape.trunk, shape.trunk_inputs(), shape.trunk_inputs(), 0));
    for (int i = 0; i < shape.depth; ++i) trunk.push_back(take(shape.trunk, shape.trunk, shape.trunk, 0));
    occupancy = take(1, shape.trunk, shape.trunk, 0);
    for (int k = 0; k < shape.atoms; ++k)
        atoms[k].predictors = take(shape.predictors, signed_inputs + k, signed_inputs + shape.atoms, kSignedZero);
    for (int k = 0; k < shape.atoms; ++k)
        atoms[k].head = take(shape.head, head_inputs + k, head_inputs + shape.atoms, 0);
    for (Atom& atom : atoms) {
        atom.outputs = take(kBinLogits + kCommonBins, shape.head, shape.head, 0);
        atom.rare_bins = take(kLearnedBins - kCommonBins, shape.head, shape.head, 0);
        atom.gates = take(shape.predictors, shape.head, shape.head, 0);
    }
    std::copy(biases, biases + shape.activities(), activity);
}

}  // namespace csc::model2
