// The metadata chunk. docs/format-metadata.md defines it.
#pragma once

#include "file.h"

namespace csc::still {

class Metadata {
public:
    explicit Metadata(const Chunk& chunk);
    Metadata(const Metadata&) = delete;

    // What the constructor will allocate.
    static size_t bytes_of(const Chunk& chunk);

    // 1 to 8, from EXIF, or failing that from XMP.
    int orientation() const;

    std::array<Chunk, CSC_METADATA_FIELDS> fields;

private:
    std::vector<uint8_t> data_;
};

}  // namespace csc::still
