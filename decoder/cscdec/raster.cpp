#include "raster.h"

#include <zlib.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace cscdec {
namespace {

constexpr std::pair<uint32_t, const char*> kColourChunks[] = {
    {3, "gAMA"}, {4, "cHRM"}, {5, "sRGB"}, {6, "cICP"}, {12, "mDCV"}, {13, "cLLI"},
};

// Calls visit(sample, share) for the samples that pixel `index` covers, when a side of `from` pixels becomes one of
// `to`. A sample stands for `scale` pixels, or at the end for fewer.
template <typename Visit>
void each_covered(size_t index, size_t from, size_t to, size_t scale, Visit visit) {
    const uint64_t start = uint64_t(index) * from, stop = start + from, unit = to * scale;
    for (uint64_t sample = start / unit; sample * unit < stop; ++sample)
        visit(size_t(sample), double(std::min(stop, (sample + 1) * unit) - std::max(start, sample * unit)) / from);
}

void write_rows(const std::string& header, const Raster& raster, const Write& write) {
    write(header.data(), header.size());
    Bytes row(raster.row_bytes());
    for (size_t y = 0; y < raster.height; ++y) raster.copy_row(y, row.data()), write(row.data(), row.size());
}

std::string peak_of(const Raster& raster) { return std::to_string((1 << raster.bit_depth) - 1); }

void append_u32(Bytes& bytes, size_t value) {
    for (int shift : {24, 16, 8, 0}) bytes.push_back(uint8_t(value >> shift));
}

void write_chunk(const char* name, const uint8_t* body, size_t size, const Write& write) {
    Bytes chunk;
    append_u32(chunk, size);
    chunk.insert(chunk.end(), name, name + 4);
    chunk.insert(chunk.end(), body, body + size);
    append_u32(chunk, crc32_z(0, chunk.data() + 4, size + 4));
    write(chunk.data(), chunk.size());
}

void write_profile(const uint8_t* profile, size_t size, const Write& write) {
    Bytes body = {'I', 'C', 'C', 0, 0};
    const size_t lead = body.size();
    uLongf length = compressBound(size);
    body.resize(lead + length);
    if (compress(body.data() + lead, &length, profile, size) != Z_OK) throw std::bad_alloc();
    write_chunk("iCCP", body.data(), lead + length, write);
}

void write_png_rows(const Raster& raster, const Write& write) {
    constexpr uint8_t kLessTheRowAbove = 2;
    z_stream stream{};
    if (deflateInit(&stream, 3) != Z_OK) throw std::bad_alloc();
    const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, deflateEnd);
    Bytes row(raster.row_bytes()), above(row.size()), filtered(1 + row.size(), kLessTheRowAbove), packed(1 << 16);
    for (size_t y = 0; y < raster.height; ++y, row.swap(above)) {
        raster.copy_row(y, row.data());
        std::transform(row.begin(), row.end(), above.begin(), filtered.begin() + 1, std::minus<uint8_t>());
        stream.next_in = filtered.data(), stream.avail_in = uInt(filtered.size());
        do {
            stream.next_out = packed.data(), stream.avail_out = uInt(packed.size());
            deflate(&stream, y + 1 < raster.height ? Z_NO_FLUSH : Z_FINISH);
            if (const size_t size = packed.size() - stream.avail_out) write_chunk("IDAT", packed.data(), size, write);
        } while (!stream.avail_out);
    }
}

}  // namespace

Raster::Raster(const csc_picture& picture, const csc_info& info, size_t scale, size_t longest_side)
    : width(picture.width),
      height(picture.height),
      channels(picture.channels),
      bit_depth(picture.bit_depth),
      origin_(static_cast<const uint8_t*>(picture.samples)) {
    if (std::max(width, height) > longest_side)
        bit_depth == 8 ? shrink<uint8_t>(info, scale, longest_side) : shrink<uint16_t>(info, scale, longest_side);
    across_ = channels * (bit_depth / 8), down_ = row_bytes();
    const uint32_t turn = picture.orientation;
    if (turn >= 5) std::swap(width, height), std::swap(across_, down_);
    if (turn % 4 == 3 || turn % 4 == 0) origin_ += ptrdiff_t(height - 1) * down_, down_ = -down_;
    if (turn % 4 >= 2) origin_ += ptrdiff_t(width - 1) * across_, across_ = -across_;
}

// Each pixel is the mean of the area that it covers. Colour is weighted by alpha, so that hidden colour does not show.
template <typename Sample>
void Raster::shrink(const csc_info& info, size_t scale, size_t longest_side) {
    const uint64_t longer = std::max(info.width, info.height);
    auto fitted = [&](uint64_t side) { return std::max<size_t>((side * longest_side + longer / 2) / longer, 1); };
    const size_t new_width = fitted(info.width), new_height = fitted(info.height);
    const size_t colours = channels - (channels % 2 == 0);
    const auto* samples = reinterpret_cast<const Sample*>(origin_);
    shrunk_.resize(new_width * new_height * channels * sizeof(Sample));
    auto* out = reinterpret_cast<Sample*>(shrunk_.data());
    for (size_t row = 0; row < new_height; ++row)
        for (size_t column = 0; column < new_width; ++column) {
            double sums[3] = {}, weights = 0;
            each_covered(row, info.height, new_height, scale, [&](size_t y, double tall) {
                each_covered(column, info.width, new_width, scale, [&](size_t x, double wide) {
                    const Sample* pixel = samples + (y * width + x) * channels;
                    const double weight = tall * wide * (colours < channels ? pixel[colours] : 1);
                    for (size_t c = 0; c < colours; ++c) sums[c] += weight * pixel[c];
                    weights += weight;
                });
            });
            for (size_t c = 0; c < colours; ++c) *out++ = weights > 0 ? Sample(std::lround(sums[c] / weights)) : 0;
            if (colours < channels) *out++ = Sample(std::lround(weights));
        }
    width = new_width, height = new_height, origin_ = shrunk_.data();
}

void Raster::copy_row(size_t y, uint8_t* out) const {
    const uint8_t* row = origin_ + ptrdiff_t(y) * down_;
    const size_t size = channels * (bit_depth / 8), swap = bit_depth == 16;
    if (!swap && across_ == ptrdiff_t(size)) return void(std::copy_n(row, row_bytes(), out));
    for (size_t x = 0; x < width; ++x)
        for (size_t byte = 0; byte < size; ++byte) *out++ = row[ptrdiff_t(x) * across_ + ptrdiff_t(byte ^ swap)];
}

void write_pnm(const Raster& raster, const Write& write) {
    const std::string size = std::to_string(raster.width) + " " + std::to_string(raster.height);
    write_rows((raster.channels == 1 ? "P5\n" : "P6\n") + size + "\n" + peak_of(raster) + "\n", raster, write);
}

void write_pam(const Raster& raster, const Write& write) {
    constexpr const char* kKinds[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    write_rows("P7\nWIDTH " + std::to_string(raster.width) + "\nHEIGHT " + std::to_string(raster.height) + "\nDEPTH " +
                   std::to_string(raster.channels) + "\nMAXVAL " + peak_of(raster) + "\nTUPLTYPE " +
                   kKinds[raster.channels - 1] + "\nENDHDR\n",
               raster, write);
}

void write_png(const Raster& raster, const csc_picture& picture, const Write& write) {
    constexpr uint8_t kColourTypes[] = {0, 4, 2, 6};
    write("\x89PNG\r\n\x1a\n", 8);
    Bytes header;
    append_u32(header, raster.width), append_u32(header, raster.height);
    header.insert(header.end(), {uint8_t(raster.bit_depth), kColourTypes[raster.channels - 1], 0, 0, 0});
    write_chunk("IHDR", header.data(), header.size(), write);
    size_t size;
    if (const uint8_t* profile = csc_metadata(&picture, CSC_ICC, &size)) write_profile(profile, size, write);
    for (const auto& [field, name] : kColourChunks)
        if (const uint8_t* body = csc_metadata(&picture, field, &size)) write_chunk(name, body, size, write);
    write_png_rows(raster, write);
    write_chunk("IEND", nullptr, 0, write);
}

bool is_kept_in_png(uint32_t field) {
    auto holds_it = [field](const auto& chunk) { return chunk.first == field; };
    return field == CSC_ICC || std::any_of(kColourChunks, std::end(kColourChunks), holds_it);
}

}  // namespace cscdec
