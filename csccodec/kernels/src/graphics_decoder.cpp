#include "graphics_model.h"

namespace csc::graphics {

bool decode_strip(const StripFormat& format, const uint8_t* stream, size_t size, uint8_t* samples, uint8_t* holes) {
    RangeDecoder coder(stream, size);
    const int table_bits = code_table_bits(coder, 0);
    if (table_bits > most_table_bits(format)) return false;
    Model model(format, table_bits);
    for (int y = 0; y < format.rows; ++y) {
        model.start_row(y);
        for (int left = format.width; left > 0;) {
            const int span = model.flat_span(left), run = span ? model.code_run(coder, span, 0) : 0;
            if (run > span) return false;
            model.repeat(run);
            left -= run;
            if (span && run == span) continue;
            if (model.code(coder, span > 0, kHole, Colour{}) < 0 || coder.overrun()) return false;
            --left;
        }
        model.draw_row(y, samples + size_t(y) * format.width * format.channels);
        holes = std::transform(model.row(y), model.row(y) + format.width, holes, [](Index i) { return i == kHole; });
    }
    return coder.at_end();
}

}  // namespace csc::graphics
