// A lossy payload to its samples. docs/format-lossy.md defines it.
#pragma once

#include "pack.h"
#include "samples.h"

namespace csc::still {

class LossyPayload {
public:
    // Reads the fields, and decodes nothing. `shape` has 1 or 3 channels.
    LossyPayload(Bytes data, const Pack& pack, const Chunk& atom_changes, Shape shape, int depth);

    // The sections of a pack of format 2 that `decode` will expand.
    void list_sections(int scale, std::vector<size_t>& sections) const;

    Estimate estimate(int scale) const;

    // A preview leaves the finer levels unread. The payload is added to a `prediction` of the whole picture, which
    // it overwrites.
    Image decode(const Job& job, Image* prediction = nullptr) const;

private:
    // Where a level's positions lie.
    struct Grid {
        size_t signal_rows, signal_columns, rows, columns;
        int spacing, block;  // pixels between the samples of its signal, and between its positions
        int corner, strips;
        Bytes streams;

        uint64_t positions() const { return uint64_t(rows) * columns; }
    };
    struct Codes;

    int planes() const { return shape_.channels; }
    size_t map_rows() const;
    size_t map_columns() const;
    int ratio(int plane, size_t level) const;
    // The finest level that this scale reads, or the number of levels if it reads none.
    size_t finest_level(int scale) const;

    std::vector<Atoms> changed_atoms() const;
    std::vector<uint8_t> decode_map() const;
    Zeros<int32_t> decode_base() const;
    Codes decode_codes(size_t level, const Atoms& atoms, const std::vector<uint8_t>& map, Zeros<int32_t> coarse,
                       const Job& job) const;
    Image draw_picture(const Codes& codes, const Job& job, Image* prediction) const;
    Image draw_preview(const Zeros<int32_t>& coarse, const Grid& grid, int scale, const Image* prediction) const;
    void mix(const int32_t* signals, const Samples& out, bool onto) const;

    const Pack& pack_;
    Chunk atom_changes_;
    Shape shape_;
    int depth_;
    std::vector<Grid> grids_;  // fine to coarse
    size_t model_;
    int32_t step_, matrix_[9];
    int64_t grey_;
    Chunk ratios_, map_;
    std::optional<size_t> filter_;
    Bytes strengths_, base_;
};

}  // namespace csc::still
