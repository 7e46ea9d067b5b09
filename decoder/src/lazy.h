// A value that is made on first use. Threads that race each make it, and all keep the first: no lock is ever held,
// so a forked child finds none taken.
#pragma once

#include <atomic>
#include <memory>

namespace csc::still {

template <typename Value>
class Lazy {
public:
    Lazy() = default;
    Lazy(Lazy&& other) noexcept : value_(other.value_.exchange(nullptr)) {}
    ~Lazy() { delete value_.load(); }

    template <typename Make>
    const Value& get(Make make) const {
        const Value* first = value_.load();
        if (first) return *first;
        std::unique_ptr<const Value> made(new Value(make()));
        return value_.compare_exchange_strong(first, made.get()) ? *made.release() : *first;
    }

private:
    mutable std::atomic<const Value*> value_{nullptr};
};

}  // namespace csc::still
