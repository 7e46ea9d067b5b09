#include "file.h"

#include <algorithm>

#include "checksums.h"

namespace csc::still {
namespace {

constexpr uint8_t kMagic[] = {0x89, 'C', 'S', 'C'};
constexpr int kNewestVersion = 2, kMostChunks = 1024, kChecksumBytes = 4;
constexpr uint64_t kHeaderKind = 0, kClipKind = 12;

class ChunkReader {
public:
    explicit ChunkReader(Bytes data) : size_(data.size), reader_(data) {
        if (!size_) refuse(CSC_DAMAGED, "the file is empty");
        if (!std::equal(kMagic, kMagic + std::min(size_, sizeof kMagic), data.begin()))
            refuse(CSC_DAMAGED, "not a .csc file");
        version = reader_.take(sizeof kMagic + 1)[sizeof kMagic];
        if (version > kNewestVersion) refuse_as_later("format version " + digits(version));
        check(version > 0, "there is no format version 0");
    }

    // Sets `kind` and `body`, unless the last chunk has been read.
    bool next() {
        if (has_ended_) {
            reader_.finish();
            return false;
        }
        const size_t position = size_ - reader_.remaining();
        const uint8_t* start = reader_.take(0).data;
        uint64_t tag, length;
        const bool begins = reader_.try_varint(tag) && reader_.try_varint(length);
        if (begins ? length + kChecksumBytes > reader_.remaining() : !reader_.remaining())
            refuse(CSC_DAMAGED, "the file is cut short or damaged: it ends after " + with_commas(size_) + " bytes");
        if (!begins) refuse_as_damaged(("no chunk begins at byte " + digits(position)).c_str());
        kind = tag / 2, has_ended_ = tag % 2, body = reader_.take(length);
        if (crc32({start, size_t(body.end() - start)}) != little_endian(reader_.take(kChecksumBytes).data, 4))
            refuse_as_damaged(("the chunk at byte " + digits(position) + " fails its checksum").c_str());
        return true;
    }

    int version;
    uint64_t kind = 0;
    Bytes body;

private:
    const size_t size_;
    Reader reader_;
    bool has_ended_ = false;
};

}  // namespace

File::File(Bytes data) {
    ChunkReader chunks(data);
    version = chunks.version;
    chunks.next();
    if (chunks.kind == kClipKind) refuse(CSC_IS_CLIP, "is a clip, not a still picture");
    check(chunks.kind == kHeaderKind, "it does not begin with a header");
    read_header(chunks.body);
    for (int count = 2; chunks.next(); ++count) {
        if (count > kMostChunks)
            refuse(CSC_OVER_LIMIT, "the file has more than the limit of " + digits(kMostChunks) + " chunks");
        Chunk* known = chunk_of_kind(chunks.kind);
        check(chunks.kind != kHeaderKind && !(known && *known), "a chunk is repeated");
        if (known) *known = chunks.body;
        else if (chunks.kind % 2 == 0) refuse_as_later("a chunk of kind " + digits(chunks.kind));
    }
    check(chunks_suit_header(), "its chunks do not match its header");
}

void File::read_header(Bytes body) {
    Reader reader(body);
    const uint64_t width = reader.varint(), height = reader.varint(), channels = reader.varint();
    const uint64_t bits = reader.varint();
    const Bytes id = reader.rest();
    check(width && height && channels && (id.size == 0 || id.size == sizeof(PackId)), "its header is not valid");
    if (channels > 4 || (bits != 8 && bits != 16))
        refuse_as_later(digits(channels) + " channels of " + digits(bits) + " bits");
    if (std::max(width, height) > kLongestSide)
        refuse(CSC_OVER_LIMIT, digits(width) + "×" + digits(height) + " is more than the format's limit of " +
                                   with_commas(kLongestSide) + " pixels a side");
    shape = {size_t(height), size_t(width), int(channels)}, depth = int(bits);
    if (id.size) std::copy(id.begin(), id.end(), pack_id.emplace().begin());
}

Chunk* File::chunk_of_kind(uint64_t kind) {
    const std::pair<uint64_t, Chunk*> kinds[] = {
        {1, &metadata}, {2, &lossy},         {3, &provenance}, {4, &lossless},  {5, &palette},    {6, &alpha},
        {8, &pack},     {10, &atom_changes}, {20, &mapping},   {22, &graphics}, {24, &placement},
    };
    for (const auto& [number, chunk] : kinds)
        if (number == kind) return chunk;
    return nullptr;
}

bool File::chunks_suit_header() const {
    if ((lossy || placement) != bool(pack_id) || (pack && !pack_id) || ((atom_changes || mapping) && !lossy))
        return false;
    if ((mapping || graphics || placement) && version < 2) return false;
    if (placement && (graphics || atom_changes)) return false;
    if (graphics && (depth != 8 || mapping)) return false;
    return lossy || graphics ? !lossless && bool(alpha) == has_alpha() : lossless && !alpha;
}

std::string in_hex(const PackId& id) {
    std::string text;
    for (uint8_t byte : id)
        for (int digit : {byte >> 4, byte & 15}) text += "0123456789abcdef"[digit];
    return text;
}

}  // namespace csc::still
