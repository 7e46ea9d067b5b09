#include "files.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <sstream>

namespace fs = std::filesystem;

namespace cscdec {
namespace {

constexpr size_t kPackHeadBytes = 16 << 10, kMostPackBytes = 1 << 30;

struct Closer {
    void operator()(FILE* file) const { std::fclose(file); }
};
using Stream = std::unique_ptr<FILE, Closer>;

void check_system(bool succeeded, const std::string& path) {
    if (!succeeded) throw Failure(path, std::strerror(errno));
}

std::string variable(const char* name) { return std::getenv(name) ? std::getenv(name) : ""; }

std::vector<fs::path> pack_places() {
    std::vector<fs::path> places;
    std::istringstream path(variable("CSC_BASIS_PATH"));
    for (std::string place; std::getline(path, place, ':');) places.push_back(place);
    const std::string data = variable("XDG_DATA_HOME");
    places.push_back((data.empty() ? variable("HOME") + "/.local/share" : data) + "/csccodec/bases");
    std::error_code unknown;
    const fs::path program = fs::read_symlink("/proc/self/exe", unknown);
    if (!unknown)
        for (const char* folder : {"bases", CSC_PACKS_FROM_PROGRAM}) places.push_back(program.parent_path() / folder);
    places.push_back(CSC_INSTALLED_PACKS);
    return places;
}

std::vector<std::string> pack_files() {
    std::vector<std::string> files;
    std::error_code ignored;
    for (const fs::path& place : pack_places()) {
        if (fs::is_regular_file(place, ignored)) files.push_back(place);
        for (fs::directory_iterator entry(place, ignored), end; entry != end; entry.increment(ignored))
            if (entry->path().extension() == ".cscb" && entry->is_regular_file(ignored)) files.push_back(entry->path());
    }
    return files;
}

}  // namespace

Bytes read_file(const std::string& path, size_t most) {
    const Stream file(path == "-" ? stdin : std::fopen(path.c_str(), "rb"));
    check_system(bool(file), path);
    Bytes data;
    for (size_t size = 0; size == data.size() && size < most;) {
        data.resize(std::min(most, size + std::max<size_t>(size, 1 << 18)));
        size += std::fread(data.data() + size, 1, data.size() - size, file.get());
        check_system(!std::ferror(file.get()), path);
        if (size == data.size()) continue;
        data.resize(size);
        break;
    }
    return data;
}

void write_file(const std::string& path, const std::function<void(const Write&)>& content) {
    std::error_code missing;
    const fs::file_status status = fs::status(path, missing);
    const bool is_staged = path != "-" && (!fs::exists(status) || fs::is_regular_file(status));
    const fs::path target = is_staged && fs::exists(status) ? fs::canonical(path) : fs::path(path);
    const fs::path staged = target.parent_path() / (".cscdec-" + std::to_string(getpid()));
    Stream file(path == "-" ? stdout : is_staged ? std::fopen(staged.c_str(), "wbx") : std::fopen(path.c_str(), "wb"));
    check_system(bool(file), path);
    try {
        if (is_staged && fs::exists(status)) fs::permissions(staged, status.permissions(), missing);
        content(
            [&](const void* data, size_t size) { check_system(std::fwrite(data, 1, size, file.get()) == size, path); });
        check_system(std::fclose(file.release()) == 0, path);
        if (is_staged) check_system(std::rename(staged.c_str(), target.c_str()) == 0, path);
    } catch (const std::exception&) {
        if (is_staged) fs::remove(staged, missing);
        throw;
    }
}

Pack open_pack(const std::string& path) {
    const Bytes data = read_file(path, kMostPackBytes);
    csc_pack* pack;
    csc_error error;
    if (csc_pack_open(data.data(), data.size(), &pack, &error)) throw Failure(path, error.message);
    return {pack, csc_pack_free};
}

Pack find_pack(const uint8_t id[CSC_PACK_ID_BYTES]) {
    std::vector<std::string> files = pack_files();
    // A pack of format 1 must be expanded to tell its id, so those wait for the second round.
    for (size_t most : {kPackHeadBytes, kMostPackBytes})
        for (std::string& path : files) {
            try {
                const Bytes data = path.empty() ? Bytes() : read_file(path, most);
                uint8_t found[CSC_PACK_ID_BYTES];
                if (csc_read_pack_id(data.data(), data.size(), found, nullptr)) continue;
                if (std::equal(found, std::end(found), id)) return open_pack(path);
            } catch (const Failure&) {  // a damaged pack must not hide the others
            }
            path.clear();
        }
    return {nullptr, csc_pack_free};
}

}  // namespace cscdec
