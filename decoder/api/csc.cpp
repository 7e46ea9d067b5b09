// csc.h and sections.h, on the classes of ../src.

#include <cstring>

#include "csc.h"
#include "metadata.h"
#include "picture.h"
#include "sections.h"

using namespace csc::still;

struct csc_pack {
    explicit csc_pack(Bytes data) : file(data.begin(), data.end()), tables(Pack::from_file(file)) {}

    const std::vector<uint8_t> file;
    Pack tables;
};

namespace {

struct OwnedPicture : csc_picture {
    OwnedPicture(const File& file, const PictureDecoder& decoder, const Job& job)
        : csc_picture{}, metadata(file.metadata), decoded(decoder.decode(job)) {
        const Shape shape = decoded.pixels.shape;
        width = uint32_t(shape.width), height = uint32_t(shape.height), channels = shape.channels;
        bit_depth = file.depth, orientation = metadata.orientation(), samples = decoded.pixels.data;
        if (!decoded.palette) return;
        palette_size = uint32_t(decoded.palette->colours.shape.width);
        palette = decoded.palette->colours.data, indices = decoded.palette->indices.data;
    }

    const Metadata metadata;
    const Picture decoded;
};

template <typename Work>
csc_status guarded(csc_error* error, Work work) {
    auto report = [error](csc_status status, const char* message) {
        if (error) *error = {}, std::strncpy(error->message, message, sizeof error->message - 1);
        return status;
    };
#if defined(__wasm__)
    work();
#else
    try {
        work();
    } catch (const Refusal& refusal) {
        return report(refusal.status, refusal.what());
    } catch (const std::bad_alloc&) {
        return report(CSC_NO_MEMORY, "there is not enough memory");
    }
#endif
    return report(CSC_OK, "");
}

void require(bool has_pointers) {
    if (!has_pointers) refuse(CSC_BAD_ARGUMENT, "an argument is NULL");
}

Bytes bytes_at(const void* data, size_t size) {
    require(data || !size);
    return {data, size};
}

int checked_scale(uint32_t scale) { return int(std::clamp<uint32_t>(scale, 1, INT32_MAX)); }

void check_pixels(Shape shape, uint64_t limit) {
    if (shape.area() > limit)
        refuse(CSC_OVER_LIMIT, shape.in_words() + " is more than the limit of " + with_commas(limit) + " pixels");
}

// As many of `threads` as there is memory for.
size_t threads_within(uint64_t limit, Estimate estimate, uint64_t threads, Shape shape) {
    limit = std::min<uint64_t>(limit, PTRDIFF_MAX);
    const uint64_t least = estimate.shared + estimate.per_thread;
    if (least > limit)
        refuse(CSC_NO_MEMORY, "decoding " + shape.in_words() + " needs about " + with_commas(least) +
                                  " bytes of memory, more than the limit of " + with_commas(limit));
    return size_t(std::min<uint64_t>(std::max<uint64_t>(threads, 1),
                                     (limit - estimate.shared) / std::max<uint64_t>(estimate.per_thread, 1)));
}

}  // namespace

csc_status csc_read_info(const void* data, size_t size, csc_info* info, csc_error* error) {
    return guarded(error, [&] {
        require(info);
        const File file(bytes_at(data, size));
        *info = {};
        info->width = uint32_t(file.shape.width), info->height = uint32_t(file.shape.height);
        info->channels = file.shape.channels, info->bit_depth = file.depth;
        info->is_lossless = bool(file.lossless);
        info->has_quick_preview = file.lossy && !file.graphics;
        info->needs_pack = file.pack_id && !file.pack;
        if (file.pack_id) std::copy(file.pack_id->begin(), file.pack_id->end(), info->pack_id);
    });
}

csc_status csc_read_pack_id(const void* data, size_t size, uint8_t id[CSC_PACK_ID_BYTES], csc_error* error) {
    return guarded(error, [&] {
        require(id);
        std::copy_n(Pack::id_of_file(bytes_at(data, size)).begin(), CSC_PACK_ID_BYTES, id);
    });
}

csc_status csc_pack_open(const void* data, size_t size, csc_pack** pack, csc_error* error) {
    return guarded(error, [&] {
        require(pack);
        *pack = nullptr;
        *pack = new csc_pack(bytes_at(data, size));
    });
}

void csc_pack_free(csc_pack* pack) { delete pack; }

csc_status csc_missing_sections(const void* data, size_t size, const csc_pack* pack, uint32_t scale, uint32_t* sections,
                                uint32_t* count, csc_error* error) {
    return guarded(error, [&] {
        require(pack && sections && count);
        *count = 0;
        const File file(bytes_at(data, size));
        if (file.pack) return;
        for (size_t section : PictureDecoder(file, &pack->tables, checked_scale(scale)).needed_sections())
            if (pack->tables.lacks(section)) sections[(*count)++] = uint32_t(section);
    });
}

csc_status csc_pack_add_section(csc_pack* pack, uint32_t section, const void* data, size_t size, csc_error* error) {
    return guarded(error, [&] {
        require(pack);
        pack->tables.add_section(section, bytes_at(data, size));
    });
}

csc_status csc_decode(const void* data, size_t size, const csc_pack* pack, const csc_options* options,
                      csc_picture** picture, csc_error* error) {
    return guarded(error, [&] {
        require(picture);
        *picture = nullptr;
        const csc_options asked = options ? *options : csc_options{};
        const File file(bytes_at(data, size));
        const uint64_t pixels = asked.max_pixels ? asked.max_pixels : CSC_DEFAULT_MAX_PIXELS;
        const uint64_t memory = asked.max_memory ? asked.max_memory : CSC_DEFAULT_MAX_MEMORY;
        check_pixels(file.shape, pixels);
        const PictureDecoder decoder(file, pack ? &pack->tables : nullptr, checked_scale(asked.scale));
        threads_within(memory, {decoder.template_bytes()}, 1, file.shape);
        check_pixels(decoder.template_shape(), pixels);
        const Estimate estimate = decoder.estimate().holding(Metadata::bytes_of(file.metadata));
        Job job;
        job.threads = threads_within(memory, estimate, asked.threads, file.shape);
        *picture = new OwnedPicture(file, decoder, job);
    });
}

void csc_picture_free(csc_picture* picture) { delete static_cast<OwnedPicture*>(picture); }

const uint8_t* csc_metadata(const csc_picture* picture, uint32_t field, size_t* size) {
    const Chunk value = picture && field < CSC_METADATA_FIELDS
                            ? static_cast<const OwnedPicture*>(picture)->metadata.fields[field]
                            : Chunk();
    if (size) *size = value ? value->size : 0;
    return value ? value->data : nullptr;
}
