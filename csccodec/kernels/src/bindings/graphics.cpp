#include "graphics.h"

#include <cstring>

#include "bindings/binding.h"

namespace csc::graphics {
namespace {

template <typename Holes>
StripFormat format_of(const Array<uint8_t, 3>& samples, const Holes& holes) {
    const size_t rows = samples.shape(0), width = samples.shape(1), channels = samples.shape(2);
    require(rows * width >= 1 && rows * width <= kMaxStripPixels && (channels == 1 || channels == 3),
            "bad strip shape");
    require(holes.shape(0) == rows && holes.shape(1) == width, "the holes do not match the strip");
    return {int(rows), int(width), int(channels)};
}

size_t encode(Array<uint8_t, 3> samples, Array<const uint8_t, 2> holes, Array<const float, 1> fields,
              Array<float, 2> costs, Array<uint8_t, 1> out) {
    const StripFormat format = format_of(samples, holes);
    for (int axis : {0, 1})
        require(costs.shape(axis) == (samples.shape(axis) + kCostBlock - 1) / kCostBlock, "bad shape of costs");
    Tolerance tolerance;
    require(fields.nbytes() == sizeof tolerance, "bad tolerance");
    std::memcpy(&tolerance, fields.data(), sizeof tolerance);
    nb::gil_scoped_release release;
    return encode_strip(format, tolerance, samples.data(), holes.data(), costs.data(), out.data(), out.size());
}

bool decode(Array<const uint8_t, 1> stream, Array<uint8_t, 3> samples, Array<uint8_t, 2> holes) {
    const StripFormat format = format_of(samples, holes);
    nb::gil_scoped_release release;
    return decode_strip(format, stream.data(), stream.size(), samples.data(), holes.data());
}

Binding binding([](nb::module_& module) {
    module.def("encode_graphic_strip", encode, "samples"_a.noconvert(), "holes"_a, "tolerance"_a, "costs"_a.noconvert(),
               "out"_a.noconvert());
    module.def("decode_graphic_strip", decode, "stream"_a, "samples"_a.noconvert(), "holes"_a.noconvert());
});

}  // namespace
}  // namespace csc::graphics
