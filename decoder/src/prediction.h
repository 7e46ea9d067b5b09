// The template chunk, which predicts a picture from one in its pack. docs/format-templates.md defines it.
#pragma once

#include "pack.h"
#include "samples.h"
#include "templates.h"

namespace csc::still {

class Prediction {
public:
    // Reads the fields, and leaves the template's section alone. `shape` has 1 or 3 channels.
    Prediction(Bytes data, const Pack& pack, Shape shape, int depth);

    // What the template's section takes once it is expanded, as every function below needs it to be.
    uint64_t section_bytes() const { return pack_.section_bytes(pack_.template_section(index_)); }

    // Which others the template needs is known only once the pack has the template's own.
    void list_sections(std::vector<size_t>& sections) const;

    Shape template_shape() const { return stored().shape; }

    // Of the whole picture's job, if it takes `afterwards` once it has the prediction.
    Estimate estimate(Estimate afterwards) const;

    Image decode(const Job& job) const;

private:
    const Template& stored() const;
    Image decode_template(const Job& job) const;

    const Pack& pack_;
    Shape shape_;
    int depth_;
    size_t index_;
    templates::Warp warp_;
    int segment_bits_ = 0, cell_bits_ = 0;
    std::vector<int32_t> knots_;
    Bytes weights_;
};

}  // namespace csc::still
