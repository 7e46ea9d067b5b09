// The parts of a basis pack, from their bytes. docs/format-packs.md defines them.
#pragma once

#include "aligned.h"
#include "file.h"
#include "lazy.h"
#include "model2/network.h"
#include "restoration.h"
#include "synthesis.h"

namespace csc::still {

using Table = AlignedVector<int16_t>;

struct Atoms {
    AtomShape shape;
    Table samples;  // (count, size, size)
    Lazy<AtomTable> table = {};
    Lazy<AtomSpectra> spectra = {};
};

struct Level {
    Atoms atoms;
    Table lowpass;
    Table networks[2];  // model 1's, of the first plane and of the others. Empty in format 2.
};

using Levels = std::vector<Level>;           // fine to coarse
using Model = std::vector<model2::Network>;  // two for each level

struct Filter {
    PackedFilter packed;
    size_t reach;  // how many pixels beyond its own a result depends on
};

// A picture that others are predicted from.
struct Template {
    std::vector<uint8_t> content;
    Shape shape;
    int depth;
    bool is_lossless;
    Bytes payload;  // it points into the content
};

Levels read_levels(Reader& reader, bool with_networks);
Model read_model(Reader& reader, const Levels& levels);
Filter read_filter(Reader& reader);
Template read_template(std::vector<uint8_t> content);

// `count`, unless a pack may not have so many of `what`.
size_t within(const char* what, uint64_t count, uint64_t least, uint64_t most);

[[noreturn]] void refuse_pack(const std::string& cause);

}  // namespace csc::still
