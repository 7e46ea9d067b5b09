/* Decodes .csc still pictures. docs/decoder.md shows how to build and use it.
 *
 * Every function may be called from several threads at once, with the same pack too. None keeps a pointer to its
 * arguments. `error` may be NULL. */
#ifndef CSC_H
#define CSC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define CSC_API __attribute__((visibility("default")))

#define CSC_PACK_ID_BYTES 8
#define CSC_DEFAULT_MAX_PIXELS 268435456
#define CSC_DEFAULT_MAX_MEMORY 2000000000

typedef enum csc_status {
    CSC_OK = 0,
    CSC_DAMAGED = 1,       /* the file or the pack breaks a rule of the format */
    CSC_LATER_VERSION = 2, /* it uses something that this version does not know */
    CSC_IS_CLIP = 3,
    CSC_NEEDS_PACK = 4, /* none was given, or another one, or a copy that leaves out a needed section */
    CSC_OVER_LIMIT = 5, /* one of the format's limits, or max_pixels */
    CSC_NO_MEMORY = 6,  /* max_memory is too low, or the system has no more */
    CSC_BAD_ARGUMENT = 7
} csc_status;

typedef struct csc_error {
    char message[256]; /* one line of UTF-8 */
} csc_error;

/* ---- Headers ---- */

typedef struct csc_info {
    uint32_t width, height;
    uint32_t channels;  /* 1 grey, 2 grey + alpha, 3 RGB, 4 RGBA. Alpha is not premultiplied. */
    uint32_t bit_depth; /* 8 or 16 */
    uint32_t is_lossless;
    uint32_t has_quick_preview; /* a scale of 4 or 16 takes much less time than the whole picture */
    uint32_t needs_pack;        /* it names a pack, and does not hold it */
    uint8_t pack_id[CSC_PACK_ID_BYTES];
} csc_info;

/* Verifies a whole file's checksums and reads its header. It decodes nothing, and needs no pack. */
CSC_API csc_status csc_read_info(const void* data, size_t size, csc_info* info, csc_error* error);

/* ---- Packs ---- */

typedef struct csc_pack csc_pack;

/* The id of a .cscb file. For a pack of format 2, its first 16 kB are enough. */
CSC_API csc_status csc_read_pack_id(const void* data, size_t size, uint8_t id[CSC_PACK_ID_BYTES], csc_error* error);

/* Keep a pack for all the pictures that need it: it expands each of its sections once. */
CSC_API csc_status csc_pack_open(const void* data, size_t size, csc_pack** pack, csc_error* error);
CSC_API void csc_pack_free(csc_pack* pack);

/* ---- Pictures ---- */

/* A field that is 0 takes its default. */
typedef struct csc_options {
    uint32_t scale;      /* 1, or 2, 4 or 16 for a preview whose sides are that many times shorter */
    uint32_t threads;    /* 1 by default. Fewer are used if that makes the job fit max_memory. */
    uint64_t max_pixels; /* of the whole picture */
    uint64_t max_memory; /* bytes, besides the file and its pack. Both limits are checked before allocating. */
} csc_options;

/* Only csc_decode makes one, so a later version may add fields. */
typedef struct csc_picture {
    uint32_t width, height, channels, bit_depth;
    uint32_t orientation; /* 1 to 8, as EXIF or else XMP states it. The samples are not turned. */
    void* samples;        /* (height, width, channels) of uint8_t or uint16_t, without padding */
    /* An indexed picture's own palette. There is none in a preview. */
    uint32_t palette_size;
    const void* palette; /* (palette_size, channels) samples */
    const void* indices; /* (height, width) of uint8_t, or of uint16_t if palette_size > 256 */
} csc_picture;

/* `pack` may be NULL unless the file's info has needs_pack, and `options` always. After an error *picture is NULL. */
CSC_API csc_status csc_decode(const void* data, size_t size, const csc_pack* pack, const csc_options* options,
                              csc_picture** picture, csc_error* error);
CSC_API void csc_picture_free(csc_picture* picture);

/* docs/format-metadata.md has the other numbers, which are all below CSC_METADATA_FIELDS. */
enum { CSC_ICC = 0, CSC_EXIF = 1, CSC_XMP = 2, CSC_METADATA_FIELDS = 128 };

/* A field's value, which lives as long as the picture, or NULL if the file does not have it. */
CSC_API const uint8_t* csc_metadata(const csc_picture* picture, uint32_t field, size_t* size);

#ifdef __cplusplus
}
#endif

#endif
