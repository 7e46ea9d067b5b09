// The little that the decoder needs of libc++ beyond its headers. Linking the library itself would bring printf and a
// system interface into the module, and Zig would take twice as long to build it as to build everything else.

#include <cstdlib>
#include <memory>
#include <string>

#include "aligned.h"
#include "errors.h"

[[noreturn]] static void give_up() { csc::still::refuse(CSC_NO_MEMORY, "there is not enough memory"); }

static void* checked(void* memory) {
    if (!memory) give_up();
    return memory;
}

void* operator new(size_t size) { return checked(std::malloc(size ? size : 1)); }
void* operator new[](size_t size) { return operator new(size); }
void* operator new(size_t size, std::align_val_t unit) {
    return checked(std::aligned_alloc(size_t(unit), csc::rounded_up(size ? size : 1, size_t(unit))));
}

void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, size_t) noexcept { std::free(memory); }
void operator delete(void* memory, std::align_val_t) noexcept { std::free(memory); }
void operator delete[](void* memory) noexcept { std::free(memory); }

// In place of std::length_error.
void std::__libcpp_verbose_abort(const char*, ...) noexcept { give_up(); }

template class std::basic_string<char>;
template std::string std::operator+(const char*, const std::string&);

// The decoder has no weak pointers, so a shared pointer's last owner frees its counts too.
std::__shared_count::~__shared_count() = default;
std::__shared_weak_count::~__shared_weak_count() = default;
void std::__shared_weak_count::__release_weak() noexcept { __on_zero_shared_weak(); }
const void* std::__shared_weak_count::__get_deleter(const std::type_info&) const noexcept { return nullptr; }
