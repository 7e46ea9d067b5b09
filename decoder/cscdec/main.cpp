// cscdec: a .csc picture to PPM, PGM, PAM or PNG. It uses the library through csc.h alone.

#include <getopt.h>

#include <algorithm>
#include <charconv>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <map>
#include <thread>

#include "raster.h"

namespace cscdec {
namespace {

constexpr int kUsageError = 2, kIsClip = 3;

constexpr char kHelp[] = R"(Usage: cscdec [OPTIONS] IN.csc OUT

Turn a .csc picture into PPM, PGM, PAM or PNG. OUT is replaced. - is stdin or stdout.

  --format FORMAT     ppm, pgm, pam, png, or pnm for whichever of the first three
                      fits the picture  [default: OUT's extension, or pnm]
  --scale FRACTION    Shorten the sides to 1/2, 1/4 or 1/16.
  --fit PIXELS        Shrink until no side is longer, from a preview if it can.
  --basis FILE        The pack, if it is neither installed nor on CSC_BASIS_PATH.
  --threads N         [default: all cores]
  --max-pixels N      Refuse a larger picture.  [default: 268435456]
  --max-memory BYTES  Refuse a picture that needs more.  [default: 2000000000]
  --quiet             Do not say what the output leaves out.
  --version, --help

The exit code is 1 for a bad file, 2 for bad usage and 3 for a clip.
)";

struct Request {
    std::string input, output, format, basis;
    csc_options options{1, std::thread::hardware_concurrency(), 0, 0};
    size_t longest_side = SIZE_MAX;
    bool is_quiet = false;
};

Failure misuse(const std::string& cause) { return {"", cause + "; see cscdec --help", kUsageError}; }

uint64_t number(const option& flag, uint64_t most = UINT64_MAX) {
    const char* end = optarg + std::strlen(optarg);
    uint64_t value = 0;
    if (std::from_chars(optarg, end, value).ptr != end || !value)
        throw misuse(std::string("--") + flag.name + " takes a whole number, 1 or more, not '" + optarg + "'");
    return std::min(value, most);
}

uint32_t scale_named(const std::string& name) {
    for (uint32_t scale : {1, 2, 4, 16})
        if (name == (scale > 1 ? "1/" : "") + std::to_string(scale)) return scale;
    throw misuse("--scale takes 1, 1/2, 1/4 or 1/16, not '" + name + "'");
}

std::string format_of(const Request& request) {
    const std::string extension = std::filesystem::path(request.output).extension();
    std::string format = !request.format.empty() ? request.format : extension.empty() ? "pnm" : extension.substr(1);
    for (char& letter : format) letter = char(std::tolower(uint8_t(letter)));
    for (const char* known : {"pnm", "ppm", "pgm", "pam", "png"})
        if (format == known) return format;
    throw misuse("cannot write '" + format + "': only ppm, pgm, pam and png");
}

Request parse(int count, char** arguments) {
    const option flags[] = {{"format", 1, nullptr, 'f'},
                            {"scale", 1, nullptr, 's'},
                            {"fit", 1, nullptr, 'l'},
                            {"basis", 1, nullptr, 'b'},
                            {"threads", 1, nullptr, 't'},
                            {"max-pixels", 1, nullptr, 'p'},
                            {"max-memory", 1, nullptr, 'm'},
                            {"quiet", 0, nullptr, 'q'},
                            {"version", 0, nullptr, 'v'},
                            {"help", 0, nullptr, 'h'},
                            {}};
    Request request;
    for (int found, index = 0; (found = getopt_long(count, arguments, ":h", flags, &index)) != -1;) {
        const std::string given = arguments[optind - 1];
        if (found == 'f') request.format = optarg;
        else if (found == 's') request.options.scale = scale_named(optarg);
        else if (found == 'l') request.longest_side = number(flags[index], UINT32_MAX);
        else if (found == 'b') request.basis = optarg;
        else if (found == 't') request.options.threads = uint32_t(number(flags[index], UINT32_MAX));
        else if (found == 'p') request.options.max_pixels = number(flags[index]);
        else if (found == 'm') request.options.max_memory = number(flags[index]);
        else if (found == 'q') request.is_quiet = true;
        else if (found == 'h' || found == 'v')
            std::fputs(found == 'h' ? kHelp : "cscdec " CSC_VERSION "\n", stdout), std::exit(0);
        else throw misuse(found == ':' ? given + " needs a value" : "there is no option " + given);
    }
    if (count - optind != 2) throw misuse("name one input and one output");
    if (request.options.scale > 1 && request.longest_side != SIZE_MAX)
        throw misuse("--scale and --fit exclude each other");
    request.input = arguments[optind], request.output = arguments[optind + 1];
    request.format = format_of(request);
    if (std::error_code missing; std::filesystem::equivalent(request.input, request.output, missing))
        throw Failure(request.output, "is the input itself", kUsageError);
    return request;
}

void check_format(const Request& request, uint32_t channels) {
    if (channels % 2 == 0 && (request.format == "ppm" || request.format == "pgm"))
        throw Failure(request.input, "has alpha, which " + request.format + " cannot hold: use pam or png");
    if (channels == 3 && request.format == "pgm")
        throw Failure(request.input, "has colour, which pgm cannot hold: use ppm");
}

Pack pack_for(const Request& request, const csc_info& info) {
    if (!info.needs_pack) return {nullptr, csc_pack_free};
    return request.basis.empty() ? find_pack(info.pack_id) : open_pack(request.basis);
}

void say_what_is_left_out(const Request& request, const csc_picture& picture) {
    const std::map<uint32_t, const char*> names = {{CSC_ICC, "colour profile"}, {CSC_EXIF, "EXIF"}, {CSC_XMP, "XMP"}};
    std::string lost = picture.palette ? ", palette" : "";
    bool has_others = false;
    for (uint32_t field = 0; field < CSC_METADATA_FIELDS; ++field) {
        if (!csc_metadata(&picture, field, nullptr) || (request.format == "png" && is_kept_in_png(field))) continue;
        if (names.count(field)) lost += std::string(", ") + names.at(field);
        else has_others = true;
    }
    if (has_others) lost += lost.empty() ? ", metadata" : ", other metadata";
    if (!lost.empty())
        std::fprintf(stderr, "cscdec: %s: not written: its %s. csc decode keeps metadata.\n", request.input.c_str(),
                     lost.c_str() + 2);
}

void run(Request request) {
    csc_error error;
    auto check = [&](csc_status status) {
        const char* way_out = status == CSC_IS_CLIP         ? ": read it with csc decode"
                              : status == CSC_LATER_VERSION ? ". Upgrade cscdec."
                              : status == CSC_NO_MEMORY     ? ". See --max-memory."
                              : status == CSC_NEEDS_PACK
                                  ? ". Pass it with --basis FILE, or add its folder to CSC_BASIS_PATH."
                                  : "";
        if (status)
            throw Failure(request.input, error.message + std::string(way_out), status == CSC_IS_CLIP ? kIsClip : 1);
    };
    const uint64_t memory = request.options.max_memory ? request.options.max_memory : CSC_DEFAULT_MAX_MEMORY;
    const Bytes data = read_file(request.input, memory);
    if (data.size() == memory) throw Failure(request.input, "is larger than the limit on memory. See --max-memory.");
    csc_info info;
    check(csc_read_info(data.data(), data.size(), &info, &error));
    check_format(request, info.channels);
    for (uint32_t scale : {2, 4, 16})  // shrinking a preview by less than half would blur it
        if (std::max(info.width, info.height) / scale / 2 >= request.longest_side) request.options.scale = scale;

    csc_picture* decoded;
    check(csc_decode(data.data(), data.size(), pack_for(request, info).get(), &request.options, &decoded, &error));
    const std::unique_ptr<csc_picture, void (*)(csc_picture*)> picture(decoded, csc_picture_free);
    const Raster raster(*picture, info, request.options.scale, request.longest_side);
    write_file(request.output, [&](const Write& write) {
        if (request.format == "png") write_png(raster, *picture, write);
        else if (request.format == "pam" || raster.channels % 2 == 0) write_pam(raster, write);
        else write_pnm(raster, write);
    });
    if (!request.is_quiet) say_what_is_left_out(request, *picture);
}

}  // namespace
}  // namespace cscdec

int main(int count, char** arguments) {
    std::signal(SIGXFSZ, SIG_IGN);  // so that the write fails, and what it began is removed
    try {
        cscdec::run(cscdec::parse(count, arguments));
        return 0;
    } catch (const cscdec::Failure& failure) {
        std::fprintf(stderr, "cscdec: %s\n", failure.what());
        return failure.exit_code;
    } catch (const std::bad_alloc&) {
        std::fputs("cscdec: there is not enough memory\n", stderr);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "cscdec: %s\n", error.what());
    }
    return 1;
}
