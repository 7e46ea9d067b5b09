// Reading and writing files, and finding packs among them.
#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "csc.h"

namespace cscdec {

using Bytes = std::vector<uint8_t>;
using Pack = std::unique_ptr<csc_pack, void (*)(csc_pack*)>;
using Write = std::function<void(const void*, size_t)>;

// The one line that ends the program.
struct Failure : std::runtime_error {
    Failure(const std::string& file, const std::string& cause, int exit_code = 1)
        : runtime_error((file.empty() ? "" : file + ": ") + cause), exit_code(exit_code) {}

    int exit_code;
};

// No more than `most` bytes of it. "-" is stdin.
Bytes read_file(const std::string& path, size_t most = SIZE_MAX);

// A regular file appears whole or not at all. "-" is stdout.
void write_file(const std::string& path, const std::function<void(const Write&)>& content);

Pack open_pack(const std::string& path);

// On CSC_BASIS_PATH, in the user's folder, or installed with this program. Null if it is nowhere.
Pack find_pack(const uint8_t id[CSC_PACK_ID_BYTES]);

}  // namespace cscdec
