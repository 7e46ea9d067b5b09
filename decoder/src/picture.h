// A file's chunks put together into a picture.
#pragma once

#include "graphic_regions.h"
#include "lossless_payload.h"
#include "lossy_payload.h"
#include "mapping.h"
#include "prediction.h"

namespace csc::still {

struct Picture {
    Image pixels;
    std::optional<Palette> palette;
};

class PictureDecoder {
public:
    // Reads every payload's fields, and allocates nothing that grows with the picture. It points into `file`'s data
    // and into `given`, which may be null, and which a pack in the file overrides.
    PictureDecoder(const File& file, const Pack* given, int scale);
    PictureDecoder(const PictureDecoder&) = delete;

    // The places in the pack's directory of the optional sections that `decode` will expand.
    std::vector<size_t> needed_sections() const;

    // To be checked in this order: the last two expand the section of the picture's template, if it has one.
    uint64_t template_bytes() const { return prediction_ ? prediction_->section_bytes() : 0; }
    Shape template_shape() const { return prediction_ ? prediction_->template_shape() : Shape{}; }
    Estimate estimate() const;

    Window window() const { return graphics_ ? graphics_->window() : Window{0, 0, colour_}; }

    // Both ignore the job's own scale. A prediction has the whole picture's size.
    std::optional<Image> predict(const Job& job) const;
    Picture decode(const Job& job) const;

private:
    const Pack& pack_of(const File& file, const Pack* given);
    int lossy_scale() const { return graphics_ ? 1 : scale_; }
    Estimate estimate_payloads() const;
    Image decode_payloads(const Job& job) const;

    const Shape shape_, colour_;
    const int depth_, scale_;
    std::optional<Pack> embedded_;
    std::optional<LosslessPayload> lossless_, alpha_;
    std::optional<PaletteChunk> palette_;
    std::optional<GraphicRegions> graphics_;
    std::optional<LossyPayload> lossy_;
    std::optional<Mapping> mapping_;
    std::optional<Prediction> prediction_;
};

}  // namespace csc::still
