#include "checksums.h"

#include <algorithm>

namespace csc::still {
namespace {

// Entry (n, byte) is the remainder of that byte followed by n zeros, so that eight bytes take one step.
struct CrcTables {
    uint32_t remainders[8][256];

    CrcTables() {
        for (uint32_t byte = 0; byte < 256; ++byte) {
            uint32_t value = byte;
            for (auto& table : remainders) {
                for (int bit = 0; bit < 8; ++bit) value = value >> 1 ^ (value & 1 ? 0xedb88320 : 0);
                table[byte] = value;
            }
        }
    }
};

// The fractions of the first primes' square roots, and of their cube roots.
constexpr std::array<uint32_t, 8> kStart = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a,
                                            0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19};
constexpr uint32_t kRounds[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};

uint32_t rotated(uint32_t value, int bits) { return value >> bits | value << (32 - bits); }

void absorb(std::array<uint32_t, 8>& state, const uint8_t* block) {
    uint32_t words[64];
    for (int i = 0; i < 16; ++i) words[i] = __builtin_bswap32(uint32_t(little_endian(block + 4 * i, 4)));
    auto [a, b, c, d, e, f, g, h] = state;
#pragma GCC unroll 8
    for (int i = 0; i < 64; ++i) {
        if (i >= 16) {
            const uint32_t x = words[i - 15], y = words[i - 2];
            words[i] = words[i - 16] + (rotated(x, 7) ^ rotated(x, 18) ^ x >> 3) + words[i - 7] +
                       (rotated(y, 17) ^ rotated(y, 19) ^ y >> 10);
        }
        const uint32_t first =
            h + (rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25)) + (g ^ (e & (f ^ g))) + kRounds[i] + words[i];
        const uint32_t second = (rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22)) + ((a & b) | (c & (a | b)));
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
    const uint32_t mixed[8] = {a, b, c, d, e, f, g, h};
    for (int i = 0; i < 8; ++i) state[i] += mixed[i];
}

}  // namespace

uint32_t crc32(Bytes data) {
    static const CrcTables tables;
    uint32_t crc = ~0u;
    const uint8_t* next = data.begin();
    for (; data.end() - next >= 8; next += 8) {
        const uint64_t word = little_endian(next, 8) ^ crc;
        crc = 0;
        for (int i = 0; i < 8; ++i) crc ^= tables.remainders[7 - i][word >> 8 * i & 0xff];
    }
    for (; next != data.end(); ++next) crc = crc >> 8 ^ tables.remainders[0][(crc ^ *next) & 0xff];
    return ~crc;
}

std::array<uint8_t, 32> sha256(Bytes data) {
    std::array<uint32_t, 8> state = kStart;
    const size_t spare = data.size % 64, padded = spare < 56 ? 64 : 128;
    for (size_t start = 0; start < data.size - spare; start += 64) absorb(state, data.data + start);
    uint8_t last[128] = {};
    *std::copy(data.end() - spare, data.end(), last) = 0x80;
    for (int i = 0; i < 8; ++i) last[padded - 1 - i] = uint8_t(8 * uint64_t(data.size) >> 8 * i);
    for (size_t start = 0; start < padded; start += 64) absorb(state, last + start);
    std::array<uint8_t, 32> digest;
    for (int i = 0; i < 32; ++i) digest[i] = uint8_t(state[i / 4] >> (24 - i % 4 * 8));
    return digest;
}

}  // namespace csc::still
