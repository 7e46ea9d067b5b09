#include "picture.h"

namespace csc::still {
namespace {

Image with_alpha(const Samples& colour, const Samples& alpha) {
    const int colours = colour.shape.channels;
    Image joined(colour.shape.with_channels(colours + 1), colour.depth);
    joined.visit([&](auto* out) {
        using Sample = std::remove_pointer_t<decltype(out)>;
        const Sample *next = colour.row<Sample>(0), *alphas = alpha.row<Sample>(0);
        for (size_t i = 0, area = size_t(colour.shape.area()); i < area; ++i) {
            for (int channel = 0; channel < colours; ++channel) *out++ = *next++;
            *out++ = alphas[i];
        }
    });
    return joined;
}

}  // namespace

PictureDecoder::PictureDecoder(const File& file, const Pack* given, int scale)
    : shape_(file.shape), colour_(file.colour_shape()), depth_(file.depth), scale_(scale) {
    if (scale != 1 && scale != 2 && scale != 4 && scale != 16) refuse(CSC_BAD_ARGUMENT, "scale must be 1, 2, 4 or 16");
    if (file.lossless) lossless_.emplace(*file.lossless, shape_, depth_);
    if (file.lossless && file.palette && scale == 1) palette_.emplace(*file.palette, shape_, depth_);
    if (file.alpha) alpha_.emplace(*file.alpha, shape_.with_channels(1), depth_);
    if (file.graphics) graphics_.emplace(*file.graphics, colour_, bool(file.lossy));
    if (file.mapping) mapping_.emplace(*file.mapping, colour_, depth_);
    if (!file.pack_id) return;
    const Pack& pack = pack_of(file, given);
    const int coded_depth = mapping_ ? kMappedDepth : depth_;
    if (file.placement) prediction_.emplace(*file.placement, pack, colour_, coded_depth);
    if (file.lossy) lossy_.emplace(*file.lossy, pack, file.atom_changes, window().shape, coded_depth);
}

const Pack& PictureDecoder::pack_of(const File& file, const Pack* given) {
    if (file.pack) {
        given = &embedded_.emplace(Pack::from_file(*file.pack));
        check(given->id == *file.pack_id, "the pack in it is not the one that it names");
    }
    if (!given || given->id != *file.pack_id)
        refuse(CSC_NEEDS_PACK, "the file needs the basis pack " + in_hex(*file.pack_id) +
                                   (given ? ", but the pack given is " + in_hex(given->id) : ""));
    check(given->version <= file.version, "its pack is of a later version than it states");
    return *given;
}

std::vector<size_t> PictureDecoder::needed_sections() const {
    std::vector<size_t> listed, sections;
    if (lossy_) lossy_->list_sections(lossy_scale(), listed);
    if (prediction_) prediction_->list_sections(listed);
    for (size_t section : listed)
        if (!std::count(sections.begin(), sections.end(), section)) sections.push_back(section);
    return sections;
}

Estimate PictureDecoder::estimate() const {
    return prediction_ ? prediction_->estimate(estimate_payloads()) : estimate_payloads();
}

Estimate PictureDecoder::estimate_payloads() const {
    const uint64_t result = bytes_of(shape_.reduced(scale_), depth_);
    if (lossless_)
        return lossless_->estimate(scale_).then(palette_ ? palette_->estimate().holding(result) : Estimate());
    Estimate peak = lossy_ ? lossy_->estimate(lossy_scale()) : Estimate();
    if (mapping_) peak = peak.then(mapping_->estimate(scale_));
    if (graphics_) peak = peak.then(graphics_->estimate(scale_).holding(bytes_of(window().shape, 8)));
    return alpha_ ? peak.then(alpha_->estimate(scale_).holding(result)).then({2 * result}) : peak;
}

std::optional<Image> PictureDecoder::predict(const Job& job) const {
    if (!prediction_) return {};
    return prediction_->decode(job);
}

Picture PictureDecoder::decode(const Job& given) const {
    const Job job = given.at_scale(scale_);
    Picture picture{decode_payloads(job), {}};
    if (palette_) picture.palette = palette_->decode(picture.pixels, job);
    if (alpha_) picture.pixels = with_alpha(picture.pixels, alpha_->decode(job));
    return picture;
}

// All but a lossy picture's alpha.
Image PictureDecoder::decode_payloads(const Job& job) const {
    std::optional<Image> predicted = predict(job);
    Image* prediction = predicted ? &*predicted : nullptr;
    if (lossless_) return lossless_->decode(job, prediction);
    Image colour = lossy_ ? lossy_->decode(job.at_scale(lossy_scale()), prediction) : Image(window().shape, 8);
    if (graphics_) return graphics_->decode(colour, job);
    return mapping_ ? mapping_->apply(std::move(colour), scale_) : std::move(colour);
}

}  // namespace csc::still
