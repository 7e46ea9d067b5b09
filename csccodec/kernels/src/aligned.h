// A vector that starts on a cache line, since a load that straddles two lines costs double.
#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace csc {

template <typename T>
struct LineAllocator {
    using value_type = T;
    static constexpr std::align_val_t kLine{64};

    LineAllocator() = default;
    template <typename Other>
    LineAllocator(const LineAllocator<Other>&) {}

    T* allocate(size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), kLine)); }
    void deallocate(T* memory, size_t) { ::operator delete(memory, kLine); }
    bool operator==(const LineAllocator&) const { return true; }
    bool operator!=(const LineAllocator&) const { return false; }
};

template <typename T>
using AlignedVector = std::vector<T, LineAllocator<T>>;

constexpr size_t rounded_up(size_t count, size_t unit) { return (count + unit - 1) / unit * unit; }

}  // namespace csc
