// A level's signal from its codes and the coarser signal, by two routes that give the same integers.
//
// On the canvas, position (r, c) puts its atom's corner at (r, c)·stride. A block is stride × stride samples of the
// canvas, which are its phases, and an atom covers span × span blocks. docs/format-lossy.md defines the sums.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>

#include "aligned.h"

namespace csc {

constexpr int kWidestSpan = 9;

// The stride is 2, 4 or 8, and there are at most 64 atoms.
struct AtomShape {
    int count, stride, span;

    int phases() const { return stride * stride; }
    int size() const { return stride * span; }
};

// Atoms (count, size, size), laid out for direct synthesis.
struct AtomTable {
    AtomTable(AtomShape shape, const int16_t* atoms);

    AtomShape shape;
    int run;                        // a row of blocks, padded to whole vectors
    AlignedVector<uint32_t> pairs;  // (pairs of atoms, span, run): each word has an int16 of either atom
};

// The same, for the FFT.
struct AtomSpectra {
    AtomSpectra(AtomShape shape, const int16_t* atoms);

    AtomShape shape;
    int run;                       // the phases, padded to whole vectors
    AlignedVector<double> values;  // (half the frequencies, atoms, real and imaginary, run)
    uint32_t exact_up_to;          // larger amplitudes are transformed a byte at a time
};

// One plane of a level. The amplitude at a position is its code times `steps[offsets[row, column]]`.
struct CodePlane {
    ptrdiff_t rows, columns;
    const int16_t* codes;    // (rows, columns, atoms)
    const uint8_t* offsets;  // (rows, columns)
    const int32_t* steps;    // (kStepOffsets,)
    const int32_t* coarse;   // (rows, columns)
    const int16_t* lowpass;  // (size,)
};

// The part of the canvas to draw. It is not empty, and lies inside the canvas.
struct Region {
    ptrdiff_t top, left, rows, columns;
    int32_t* out;
};

// Adds each non-zero code's multiple of its atom.
void draw_directly(const AtomTable& atoms, const CodePlane& plane, const Region& region);

// Convolves the codes with the atoms in the frequency domain. It is exact for any amplitudes.
void draw_by_fft(const AtomSpectra& atoms, const CodePlane& plane, const Region& region);

// The time of direct synthesis grows with the number of codes that are not zero and
// with the atoms' area, and that of the FFT hardly does.
bool fft_is_quicker(AtomShape shape, const CodePlane& plane, const Region& region);

// How many regions each route has drawn, direct synthesis first. Both give the same samples, so only this tells a test
// which one ran.
extern std::atomic<uint32_t> regions_drawn[2];

}  // namespace csc
