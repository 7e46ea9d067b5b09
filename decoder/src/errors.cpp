#include "errors.h"

#if defined(__wasm__)
extern "C" [[noreturn]] __attribute__((import_module("host"), import_name("refuse"))) void host_refuse(int,
                                                                                                       const char*);
#endif

namespace csc::still {

void refuse(csc_status status, const std::string& message) {
#if defined(__wasm__)
    host_refuse(status, message.c_str());
#else
    throw Refusal(status, message);
#endif
}

void refuse_as_later(const std::string& feature) {
    refuse(CSC_LATER_VERSION, "the file uses " + feature + ", which this version cannot read");
}

void refuse_as_damaged(const char* cause) { refuse(CSC_DAMAGED, std::string("the file is damaged: ") + cause); }

std::string digits(uint64_t number) { return (number > 9 ? digits(number / 10) : "") + char('0' + number % 10); }

std::string with_commas(uint64_t number) {
    return number < 1000 ? digits(number) : with_commas(number / 1000) + "," + digits(1000 + number % 1000).substr(1);
}

}  // namespace csc::still
