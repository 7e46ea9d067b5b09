// libFuzzer's target for the C library: `make fuzz-decoder`.
//
// An input is a byte of choices and then a .csc or .cscb file, whose checksums and hashes are made right here, so
// that a mutation reaches what lies behind them. Besides the sanitizers' findings, it is a failure if decoding takes
// more memory than the limit, or if two instruction sets disagree.

#include <sanitizer/allocator_interface.h>

#include <cstdio>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>

#include "active_target.h"
#include "checksums.h"
#include "csc.h"
#include "pack.h"
#include "sections.h"

namespace {

using namespace csc::still;
using Data = std::vector<uint8_t>;

constexpr uint64_t kMostPixels = 1 << 14, kMostMemory = 100 << 20;

struct Packs : std::map<PackId, csc_pack*> {
    ~Packs() {
        for (const auto& [id, pack] : *this) csc_pack_free(pack);
    }
} packs;
int64_t allocated, peak;

void require(bool holds, const char* what) {
    if (!holds) std::fprintf(stderr, "%s\n", what), std::abort();
}

void put_checksum(Bytes covered) {
    const uint32_t crc = crc32(covered);
    std::memcpy(const_cast<uint8_t*>(covered.end()), &crc, sizeof crc);
}

// Returns the pack's id. The seeds' sections are not compressed, and nor is the content of a pack of format 1.
PackId mend_pack(Bytes pack) {
    PackId id{};
    if (pack.size < 9) return id;
    try {
        Reader reader({pack.data + 5, pack.size - 9});
        const Bytes hashed = reader.sized();
        std::vector<std::pair<Bytes, uint64_t>> sections;
        for (Reader listing(hashed); pack[4] == 2 && listing.remaining();) {
            listing.varint(), listing.varint();
            sections.push_back({listing.take(16), reader.varint()});
        }
        for (const auto& [digest, length] : sections) {
            Reader stored(reader.take(length));
            if (length)
                stored.varint(), std::memcpy(const_cast<uint8_t*>(digest.data), sha256(stored.rest()).data(), 16);
        }
        std::memcpy(id.data(), sha256(hashed).data(), id.size());
    } catch (const Refusal&) {
    }
    put_checksum({pack.data, pack.size - 4});
    return id;
}

void mend_file(Bytes file) {
    constexpr uint64_t kHeaderKind = 0, kPackKind = 8;
    std::vector<Bytes> chunks;
    try {
        Reader reader(file);
        Bytes header;
        for (reader.take(5); reader.remaining();) {
            const uint8_t* start = reader.take(0).data;
            const uint64_t kind = reader.varint() / 2;
            const Bytes body = reader.sized();
            reader.take(4);
            chunks.push_back({start, size_t(body.end() - start)});
            if (kind == kHeaderKind) header = body;
            if (kind == kPackKind && header.size > 8)
                std::memcpy(const_cast<uint8_t*>(header.end() - 8), mend_pack(body).data(), 8);
        }
    } catch (const Refusal&) {
    }
    for (Bytes chunk : chunks) put_checksum(chunk);
}

// The samples, or the status alone.
Data decode(const Data& file, const csc_pack* pack, const csc_options& options) {
    csc_picture* picture;
    csc_error error;
    const csc_status status = csc_decode(file.data(), file.size(), pack, &options, &picture, &error);
    require(!status == bool(picture) && !status == !error.message[0], "a status disagrees with its message");
    if (status) return {uint8_t(status)};
    const auto* samples = static_cast<const uint8_t*>(picture->samples);
    Data found(samples,
               samples + size_t(picture->width) * picture->height * picture->channels * picture->bit_depth / 8);
    csc_picture_free(picture);
    return found;
}

// A refusal states what the picture needs. With that much, decoding must stay within it.
void check_estimate(const Data& file, const csc_pack* pack, csc_options options) {
    csc_picture* picture = nullptr;
    csc_error error;
    for (options.max_memory = 1; options.max_memory <= kMostMemory;) {
        allocated = peak = 0;
        if (csc_decode(file.data(), file.size(), pack, &options, &picture, &error) != CSC_NO_MEMORY) break;
        options.max_memory = 0;
        for (const char* digit = std::strstr(error.message, "about ") + 6; *digit != ' '; ++digit)
            if (*digit != ',') options.max_memory = 10 * options.max_memory + (*digit - '0');
    }
    if (picture) require(uint64_t(peak) <= options.max_memory, "decoding took more memory than its estimate");
    csc_picture_free(picture);
}

void try_file(const Data& file, uint8_t choices) {
    csc_info info;
    if (csc_read_info(file.data(), file.size(), &info, nullptr)) return;
    PackId id;
    std::memcpy(id.data(), info.pack_id, id.size());
    const csc_pack* pack = packs.count(id) ? packs[id] : nullptr;
    constexpr uint32_t kScales[] = {1, 2, 4, 16};
    const csc_options options{kScales[choices % 4], 1, kMostPixels, kMostMemory};
    uint32_t sections[kMostSections], count;
    csc_missing_sections(file.data(), file.size(), pack, options.scale, sections, &count, nullptr);
    csc::active_target = csc::widest_target();
    const Data found = decode(file, pack, options);
    if (found.size() == 1) return;
    if (choices & 4) return check_estimate(file, pack, options);
    csc::active_target = csc::Target::baseline;
    require(decode(file, pack, options) == found, "two instruction sets disagree");
}

void try_pack(const Data& data, uint8_t section) {
    uint8_t id[CSC_PACK_ID_BYTES];
    csc_read_pack_id(data.data(), data.size(), id, nullptr);
    csc_pack* pack;
    if (csc_pack_open(data.data(), data.size(), &pack, nullptr)) return;
    csc_pack_add_section(pack, section, data.data() + data.size() / 2, data.size() / 2, nullptr);
    csc_pack_free(pack);
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int*, char***) {
    const char* folder = std::getenv("CSC_BASIS_PATH");
    require(folder, "CSC_BASIS_PATH must name one folder of packs");
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
        std::ifstream file(entry.path(), std::ios::binary);
        const Data data(std::istreambuf_iterator<char>(file), {});
        PackId id;
        require(!csc_read_pack_id(data.data(), data.size(), id.data(), nullptr) &&
                    !csc_pack_open(data.data(), data.size(), &packs[id], nullptr),
                "a pack does not open");
    }
    __sanitizer_install_malloc_and_free_hooks(
        [](const volatile void*, size_t size) { peak = std::max(peak, allocated += size); },
        [](const volatile void* block) { allocated -= __sanitizer_get_allocated_size(block); });
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* input, size_t size) {
    if (size < 1) return 0;
    Data data(input + 1, input + size);
    if (data.size() > 3 && data[3] == 'B') mend_pack(data), try_pack(data, input[0] % 8);
    else mend_file(data), try_file(data, input[0]);
    return 0;
}
