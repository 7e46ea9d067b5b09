#include "lossless.h"

#include <algorithm>

#include "bindings/binding.h"

namespace csc::lossless {
namespace {

using MaybeGuide = Array<const uint16_t, 3>;

template <typename Samples>
StripFormat format_of(const Samples& samples, int peak, bool graphic, const MaybeGuide& guide) {
    const size_t count = samples.shape(0) * samples.shape(1), channels = samples.shape(2);
    require(count >= 1 && count <= kMaxStripPixels && channels >= 1 && channels <= 4, "bad strip shape");
    require(peak >= 0 && peak <= 65535 && (!graphic || peak == 255 || peak == 65535), "bad peak");
    require(!guide.is_valid() || guide.size() == samples.size(), "the guide does not match the strip");
    return {int(samples.shape(0)), int(samples.shape(1)), int(channels), peak, graphic, guide.data()};
}

size_t encode(Array<const uint16_t, 3> samples, int peak, bool graphic, Array<uint8_t, 1> out, MaybeGuide guide) {
    const StripFormat format = format_of(samples, peak, graphic, guide);
    require(*std::max_element(samples.data(), samples.data() + samples.size()) <= peak, "a sample is above the peak");
    nb::gil_scoped_release release;
    return encode_strip(format, samples.data(), out.data(), out.size());
}

bool decode(Array<const uint8_t, 1> stream, int peak, bool graphic, Array<uint16_t, 3> samples, MaybeGuide guide) {
    const StripFormat format = format_of(samples, peak, graphic, guide);
    nb::gil_scoped_release release;
    return decode_strip(format, stream.data(), stream.size(), samples.data());
}

Binding binding([](nb::module_& module) {
    module.def("encode_lossless_strip", encode, "samples"_a, "peak"_a, "graphic"_a, "out"_a.noconvert(),
               "guide"_a.none() = nb::none());
    module.def("decode_lossless_strip", decode, "stream"_a, "peak"_a, "graphic"_a, "samples"_a.noconvert(),
               "guide"_a.none() = nb::none());
});

}  // namespace
}  // namespace csc::lossless
