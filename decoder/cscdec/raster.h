// Decoded samples on their way to a file.
#pragma once

#include "files.h"

namespace cscdec {

// A picture as it is shown: upright, and with samples of two bytes in big-endian order, as PNG and PNM have them.
class Raster {
public:
    // `picture` is the file of `info` at `scale`. It is shrunk if a side is longer than `longest_side`.
    Raster(const csc_picture& picture, const csc_info& info, size_t scale, size_t longest_side);

    size_t row_bytes() const { return width * channels * (bit_depth / 8); }
    void copy_row(size_t y, uint8_t* out) const;

    size_t width, height;
    const size_t channels, bit_depth;

private:
    template <typename Sample>
    void shrink(const csc_info& info, size_t scale, size_t longest_side);

    Bytes shrunk_;
    const uint8_t* origin_;
    ptrdiff_t across_, down_;  // bytes from a pixel to its neighbours
};

// PGM or PPM, by the number of channels.
void write_pnm(const Raster& raster, const Write& write);
void write_pam(const Raster& raster, const Write& write);

// With those fields of the picture's metadata that say what its colours mean.
void write_png(const Raster& raster, const csc_picture& picture, const Write& write);
bool is_kept_in_png(uint32_t field);

}  // namespace cscdec
