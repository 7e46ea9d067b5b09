// Plain integers through either range coder. Included inside a namespace, once for each target.

// The low `count` bits of `value`, highest first, at even odds.
template <typename Range>
CSC_INLINE uint32_t code_raw(Range& range, uint32_t value, int count) {
    uint32_t result = 0;
    while (count-- > 0) result = result << 1 | range.code(value >> count & 1, kHalf);
    return result;
}
