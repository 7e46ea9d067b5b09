#include "metadata.h"

#include <cmath>
#include <cstring>
#include <string_view>

namespace csc::still {
namespace {

constexpr uint64_t kMostBytes = 32 << 20;
constexpr int kDpi = 7, kPixelAspect = 8, kSourcePeak = 17;

bool is_resolution(Bytes value) {
    double pair[2];
    if (value.size != sizeof pair) return false;
    std::memcpy(pair, value.data, sizeof pair);
    return std::isfinite(pair[0]) && std::isfinite(pair[1]) && pair[0] >= 0 && pair[1] >= 0;
}

std::optional<int> exif_orientation(Bytes exif) {
    constexpr int kOrientationTag = 274, kByte = 1, kShort = 3, kEntryBytes = 12;
    if (exif.size < 8 || exif[0] != exif[1] || (exif[0] != 'I' && exif[0] != 'M')) return {};
    auto number = [exif](uint64_t place, int count) {
        uint32_t value = 0;
        for (int i = 0; i < count && place + count <= exif.size; ++i)
            value = value << 8 | exif[place + (exif[0] == 'M' ? i : count - 1 - i)];
        return value;
    };
    const uint64_t directory = number(4, 4);
    for (uint64_t left = number(directory, 2), entry = directory + 2; left--; entry += kEntryBytes) {
        if (number(entry, 2) != kOrientationTag) continue;
        const uint32_t type = number(entry + 2, 2), value = number(entry + 8, type == kByte    ? 1
                                                                              : type == kShort ? 2
                                                                                               : 4);
        return value >= 1 && value <= 8 ? value : 1;
    }
    return {};
}

// As an attribute, or as an element.
std::optional<int> xmp_orientation(Bytes xmp) {
    constexpr std::string_view kName = "tiff:Orientation";
    std::string_view rest(reinterpret_cast<const char*>(xmp.data), xmp.size);
    auto takes = [&rest](std::string_view choices) {
        rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n"), rest.size()));
        const char next = rest.empty() || choices.find(rest[0]) == choices.npos ? 0 : rest[0];
        rest.remove_prefix(next != 0);
        return next;
    };
    for (size_t found; (found = rest.find(kName)) != rest.npos;) {
        rest.remove_prefix(found + kName.size());
        if (!(takes("=") ? takes("\"'") : takes(">"))) continue;
        if (const char digit = takes("12345678")) return digit - '0';
    }
    return {};
}

}  // namespace

size_t Metadata::bytes_of(const Chunk& chunk) {
    const uint64_t size = chunk ? expanded_size(*chunk) : 0;
    if (size > kMostBytes)
        refuse(CSC_OVER_LIMIT,
               with_commas(size) + " bytes of metadata are more than the limit of " + with_commas(kMostBytes));
    return size_t(size);
}

Metadata::Metadata(const Chunk& chunk) {
    if (!chunk) return;
    bytes_of(chunk);
    data_ = expand(*chunk);
    Reader reader(data_);
    for (uint64_t least = 0; reader.remaining();) {
        const uint64_t number = reader.varint();
        const Bytes value = reader.sized();
        check(number >= least && number < fields.size(), "its metadata fields are out of order");
        fields[number] = value, least = number + 1;
    }
    check(!fields[kDpi] || is_resolution(*fields[kDpi]), "its metadata's dpi is not valid");
    check(!fields[kPixelAspect] || fields[kPixelAspect]->size == 8, "its metadata's pixel_aspect is not valid");
    // Only a hint, so a value that makes no sense is ignored.
    if (Chunk& peak = fields[kSourcePeak]; peak && (peak->size != 2 || !little_endian(peak->data, 2))) peak.reset();
}

int Metadata::orientation() const {
    if (const auto stated = exif_orientation(fields[CSC_EXIF].value_or(Bytes()))) return *stated;
    return xmp_orientation(fields[CSC_XMP].value_or(Bytes())).value_or(1);
}

}  // namespace csc::still
