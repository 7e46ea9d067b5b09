#include "lossless.h"

#include <type_traits>
#include <vector>

#include "lossless_graphic.h"
#include "lossless_photo.h"
#include "range_coder.h"

namespace csc::lossless {
namespace {

Strip make_strip(const StripFormat& format, std::vector<Pixel>& storage, const uint16_t* samples) {
    const int count = format.rows * format.width;
    storage.resize(count + 1);
    for (int position = 0; samples && position < count; ++position)
        for (int channel = 0; channel < format.channels; ++channel)
            storage[position + 1] |= Pixel(*samples++) << 16 * channel;
    return {storage.data() + 1, count, format.width, format.channels, format.peak};
}

template <typename Model, typename Coder>
void run_model(Model&& model, Coder& coder, const Strip& strip, [[maybe_unused]] size_t capacity) {
    Neighbourhood around;
    for (int position = 0; position < strip.count; ++position) {
        around.move_to(strip, position);
        strip.pixels[position] = model.code(coder, around, strip.pixels[position]);
        if constexpr (std::is_same_v<Coder, RangeDecoder>) {
            if (coder.overrun()) return;
        } else if (coder.size() > capacity) {
            return;
        }
    }
}

template <typename Coder>
void code_strip(const StripFormat& format, Coder& coder, const Strip& strip, size_t capacity = 0) {
    if (format.graphic) return run_model(GraphicModel(strip), coder, strip, capacity);
    std::vector<Pixel> storage;
    const Strip guide = format.guide ? make_strip(format, storage, format.guide) : Strip{};
    run_model(PhotoModel(strip, format.guide ? &guide : nullptr), coder, strip, capacity);
}

}  // namespace

size_t encode_strip(const StripFormat& format, const uint16_t* samples, uint8_t* out, size_t capacity) {
    std::vector<Pixel> storage;
    const Strip strip = make_strip(format, storage, samples);
    RangeEncoder coder(out, capacity);
    code_strip(format, coder, strip, capacity);
    coder.finish();
    return coder.size();
}

bool decode_strip(const StripFormat& format, const uint8_t* stream, size_t size, uint16_t* samples) {
    std::vector<Pixel> storage;
    const Strip strip = make_strip(format, storage, nullptr);
    RangeDecoder coder(stream, size);
    code_strip(format, coder, strip);
    for (int position = 0; position < strip.count; ++position)
        for (int channel = 0; channel < strip.channels; ++channel)
            *samples++ = uint16_t(sample(strip.pixels[position], channel));
    return coder.at_end();
}

}  // namespace csc::lossless
