// A binary range coder with carry propagation. It knows nothing of any model.
//
// A probability is the probability of a one, from 1 to 65535 in 65536ths.
#pragma once

#include <cstddef>
#include <cstdint>

// Always inlined, so that no copy built for wider vectors can be linked into the plain path.
#define CSC_INLINE inline __attribute__((always_inline))

namespace csc {

constexpr uint32_t kHalf = 32768;

// Writes into the caller's buffer. `size()` beyond the capacity means that the buffer was too small.
class RangeEncoder {
public:
    CSC_INLINE RangeEncoder(uint8_t* out, size_t capacity) : out_(out), capacity_(capacity) {}

    CSC_INLINE bool code(bool bit, uint32_t probability) {
        const uint32_t split = uint32_t((uint64_t(range_) * probability) >> 16);
        low_ += bit ? 0 : split;
        range_ = bit ? split : range_ - split;
        while (range_ < (1u << 24)) {
            shift();
            range_ <<= 8;
        }
        return bit;
    }

    // Two bytes pin a value inside the range, whatever the decoder reads after them.
    CSC_INLINE void finish() {
        low_ = (low_ + 0xffff) & ~uint64_t(0xffff);
        shift();
        shift();
    }

    // One byte is enough where the decoder is sure to read zeros after it.
    CSC_INLINE void finish_before_zeros() {
        low_ = (low_ + 0xffffff) & ~uint64_t(0xffffff);
        shift();
    }

    // Goes on in a larger buffer, which holds the bytes so far.
    CSC_INLINE void move_to(uint8_t* out, size_t capacity) { out_ = out, capacity_ = capacity; }

    CSC_INLINE size_t size() const { return size_; }
    CSC_INLINE size_t bits() const { return 8 * size_ + __builtin_clz(range_); }

private:
    CSC_INLINE void shift() {
        if ((low_ >> 32) && size_ <= capacity_)
            for (size_t i = size_; i-- > 0 && ++out_[i] == 0;) {
            }
        if (size_ < capacity_) out_[size_] = uint8_t(low_ >> 24);
        ++size_;
        low_ = (low_ & 0xffffff) << 8;
    }

    uint8_t* out_;
    size_t capacity_, size_ = 0;
    uint64_t low_ = 0;
    uint32_t range_ = 0xffffffff;
};

class RangeDecoder {
public:
    CSC_INLINE RangeDecoder(const uint8_t* data, size_t size) : data_(data), size_(size) {
        for (int i = 0; i < 4; ++i) value_ = value_ << 8 | next();
    }

    // Takes and ignores a bit, so that one routine can drive either coder.
    CSC_INLINE bool code(bool, uint32_t probability) {
        const uint32_t split = uint32_t((uint64_t(range_) * probability) >> 16);
        const bool bit = narrow(split);
        while (range_ < (1u << 24)) {
            value_ = value_ << 8 | next();
            range_ <<= 8;
        }
        return bit;
    }

    // A whole stream ends with the decoder exactly two bytes past its end, or three after `finish_before_zeros`.
    CSC_INLINE ptrdiff_t overhang() const { return ptrdiff_t(read_ - size_); }
    CSC_INLINE bool overrun() const { return overhang() > 3; }
    CSC_INLINE bool at_end() const { return overhang() == 2; }

private:
    // Keeps the part of the range that holds the value. A branch here would be a coin toss.
    CSC_INLINE bool narrow(uint32_t split) {
#if defined(__x86_64__)
        // The next flag waits for this one, and conditional moves are three cycles quicker than masks.
        bool bit;
        uint32_t above = value_;
        range_ -= split;
        asm("sub %[split], %[above]; cmovae %[above], %[value]; cmovb %[split], %[range]"
            : "=@ccb"(bit), [above] "+&r"(above), [value] "+&r"(value_), [range] "+&r"(range_)
            : [split] "r"(split));
#else
        const bool bit = value_ < split;
        const uint32_t zero = uint32_t(bit) - 1;
        value_ -= split & zero;
        range_ = split + ((range_ - 2 * split) & zero);
#endif
        return bit;
    }

    CSC_INLINE uint32_t next() { return read_++ < size_ ? data_[read_ - 1] : 0; }

    const uint8_t* data_;
    size_t size_, read_ = 0;
    uint32_t value_ = 0, range_ = 0xffffffff;
};

}  // namespace csc
