// One strip of samples to bytes and back, exactly. kernels/lossless_reference.py is the plain version.
#include <type_traits>

#include "bindings/binding.h"
#include "lossless_graphic.h"
#include "lossless_photo.h"
#include "range_coder.h"

namespace csc::lossless {
namespace {

constexpr size_t kMaxStripPixels = 1 << 22;

template <typename Samples>
Strip make_strip(const Samples& samples, int peak, bool graphic, std::vector<Pixel>& storage) {
    const size_t count = samples.shape(0) * samples.shape(1), channels = samples.shape(2);
    require(count >= 1 && count <= kMaxStripPixels && channels >= 1 && channels <= 4, "bad strip shape");
    require(peak >= 0 && peak <= 65535 && (!graphic || peak == 255 || peak == 65535), "bad peak");
    storage.resize(count + 1);
    return {storage.data() + 1, int(count), int(samples.shape(1)), int(channels), peak};
}

template <typename Model, typename Coder>
void code_strip(Coder& coder, const Strip& strip) {
    Model model(strip);
    Neighbourhood around;
    for (int position = 0; position < strip.count; ++position) {
        around.move_to(strip, position);
        strip.pixels[position] = model.code(coder, around, strip.pixels[position]);
        if constexpr (std::is_same_v<Coder, RangeDecoder>)
            if (coder.overrun()) return;
    }
}

// Returns the stream's size, which is more than `out` holds if it did not fit.
size_t encode(Array<const uint16_t, 3> samples, int peak, bool graphic, Array<uint8_t, 1> out) {
    std::vector<Pixel> storage;
    const Strip strip = make_strip(samples, peak, graphic, storage);
    const uint16_t* next = samples.data();
    for (int position = 0; position < strip.count; ++position)
        for (int channel = 0; channel < strip.channels; ++channel) {
            require(*next <= peak, "a sample is above the peak");
            strip.pixels[position] |= Pixel(*next++) << 16 * channel;
        }
    RangeEncoder coder(out.data(), out.size());
    graphic ? code_strip<GraphicModel>(coder, strip) : code_strip<PhotoModel>(coder, strip);
    coder.finish();
    return coder.size();
}

// Returns whether the stream ended exactly where the samples did.
bool decode(Array<const uint8_t, 1> stream, int peak, bool graphic, Array<uint16_t, 3> samples) {
    std::vector<Pixel> storage;
    const Strip strip = make_strip(samples, peak, graphic, storage);
    RangeDecoder coder(stream.data(), stream.size());
    graphic ? code_strip<GraphicModel>(coder, strip) : code_strip<PhotoModel>(coder, strip);
    uint16_t* next = samples.data();
    for (int position = 0; position < strip.count; ++position)
        for (int channel = 0; channel < strip.channels; ++channel)
            *next++ = uint16_t(sample(strip.pixels[position], channel));
    return coder.at_end();
}

Binding binding([](nb::module_& module) {
    using Unlocked = nb::call_guard<nb::gil_scoped_release>;
    module.def("encode_lossless_strip", encode, nb::arg("samples"), nb::arg("peak"), nb::arg("graphic"),
               nb::arg("out").noconvert(), Unlocked());
    module.def("decode_lossless_strip", decode, nb::arg("stream"), nb::arg("peak"), nb::arg("graphic"),
               nb::arg("samples").noconvert(), Unlocked());
});

}  // namespace
}  // namespace csc::lossless
