// How the decoder refuses its input.
#pragma once

#include <cstdint>
#include <exception>
#include <string>

#include "csc.h"

namespace csc::still {

struct Refusal : std::exception {
    csc_status status;
    std::string message;

    Refusal(csc_status status, std::string message) : status(status), message(std::move(message)) {}
    const char* what() const noexcept override { return message.c_str(); }
};

// Throws a Refusal. In WebAssembly the host throws, and then discards the whole instance.
[[noreturn]] void refuse(csc_status status, const std::string& message);
[[noreturn]] void refuse_as_later(const std::string& feature);

// "the file is damaged: " and the cause.
[[noreturn]] void refuse_as_damaged(const char* cause);
inline void check(bool holds, const char* cause) {
    if (!holds) refuse_as_damaged(cause);
}

std::string digits(uint64_t number);
std::string with_commas(uint64_t number);

}  // namespace csc::still
