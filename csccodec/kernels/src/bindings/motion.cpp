#include "motion.h"

#include <nanobind/stl/optional.h>

#include <utility>

#include "bindings/binding.h"

namespace csc {
namespace {

using Samples = Array<const int16_t, 2>;
using Sums = Array<int16_t, 2>;

Image image_of(const Samples& samples) {
    require(samples.size() > 0 && samples.shape(0) <= 1 << 20 && samples.shape(1) <= 1 << 20,
            "a plane has an impossible shape");
    return {samples.data(), int(samples.shape(0)), int(samples.shape(1))};
}

// A field's arrays, checked once and kept alive.
struct MotionField {
    Array<int16_t, 3> cells;
    int ratios[2];
    std::optional<Array<const int16_t, 3>> precedent;
    int side, precedent_ratios[2];

    Field field() const {
        const Cell* before = precedent ? reinterpret_cast<const Cell*>(precedent->data()) : nullptr;
        return {reinterpret_cast<Cell*>(cells.data()),
                {before, side, {precedent_ratios[0], precedent_ratios[1]}},
                int(cells.shape(0)),
                int(cells.shape(1)),
                {ratios[0], ratios[1]}};
    }
};

// One plane's two references, and how blocks overlap in it.
struct Compensator {
    Samples past, future, taps, ramps;
    Array<const int32_t, 2> lines[2];
    int halvings[2];

    Axis axis(int index, int cells) const {
        const Axis axis{reinterpret_cast<const Line*>(lines[index].data()), cells, int(past.shape(index)),
                        halvings[index]};
        require(lines[index].size() == 2 * size_t(cells + 1) && (axis.halvings & ~1) == 0,
                "the field does not fit the plane");
        for (int i = 0; i <= cells; ++i) {
            const Line line = axis.lines[i], far = axis.lines[std::min(i + (1 << kRootRank), cells)];
            require(line.position >= (i ? axis.lines[i - 1].position : 0) && line.position <= axis.length &&
                        far.position - line.position <= kWidestWindow - (1 << kRamps) && line.ramp >= 0 &&
                        line.ramp < kRamps,
                    "the lines do not fit the plane");
        }
        return axis;
    }
    Overlap overlap(const Field& field) const {
        require(future.shape(0) == past.shape(0) && future.shape(1) == past.shape(1) && taps.size() == 8 * kTaps &&
                    ramps.size() == kRamps * kRampLength,
                "shapes differ");
        return {axis(0, field.rows), axis(1, field.columns), ramps.data(), taps.data()};
    }
    void check(const Sums& canvas) const {
        require(canvas.shape(0) == past.shape(0) && canvas.shape(1) == past.shape(1) + kCanvasMargin, "shapes differ");
    }
};

void predict(const Compensator& planes, const MotionField& motion, int plane, Sums prediction,
             std::optional<Sums> disagreement) {
    const Field field = motion.field();
    const Overlap overlap = planes.overlap(field);
    const Image references[2] = {image_of(planes.past), image_of(planes.future)};
    planes.check(prediction);
    if (disagreement) planes.check(*disagreement);
    const ptrdiff_t pitch = prediction.shape(1);
    nb::gil_scoped_release release;
    predict_plane(overlap, references, field, plane, prediction.data(), disagreement ? disagreement->data() : nullptr,
                  pitch);
}

void descend(const Compensator& planes, const MotionField& motion, Sums error, Array<const int16_t, 3> seeds,
             Array<const int16_t, 3> flats, Array<const float, 2> steps, bool learn_prices, float bit, float knee,
             Array<const float, 2> thresholds, int first_stride, int turns) {
    const Field field = motion.field();
    const Overlap overlap = planes.overlap(field);
    const Image references[2] = {image_of(planes.past), image_of(planes.future)};
    const size_t cells = size_t(field.rows) * field.columns;
    planes.check(error);
    require(seeds.size() == 4 * cells && flats.size() == 5 * cells && thresholds.size() == 2 * (kRootRank + 1) &&
                int(steps.shape(0)) == ((field.rows - 1) >> kStepRank) + 1 &&
                int(steps.shape(1)) == ((field.columns - 1) >> kStepRank) + 1,
            "shapes differ");
    nb::gil_scoped_release release;
    const MotionSearch search{error.data(),
                              ptrdiff_t(error.shape(1)),
                              reinterpret_cast<const Vector*>(seeds.data()),
                              reinterpret_cast<const Motion*>(flats.data()),
                              steps.data(),
                              bit,
                              knee,
                              thresholds.data(),
                              thresholds.data() + kRootRank + 1,
                              first_stride,
                              turns};
    search_motion(overlap, references, field, search, learn_prices);
}

void match(Samples image, Samples reference, Array<int16_t, 3> vectors, int radius) {
    const Image first = image_of(image), second = image_of(reference);
    require(vectors.shape(2) == 2 && vectors.size() < 1 << 30, "shapes differ");
    nb::gil_scoped_release release;
    match_blocks(first, second, reinterpret_cast<Vector*>(vectors.data()), int(vectors.shape(0)), int(vectors.shape(1)),
                 radius);
}

void energies(Samples samples, int columns, Array<float, 2> out) {
    require(columns > 0 && size_t(columns) <= samples.shape(1) &&
                out.shape(0) == (samples.shape(0) + kCell - 1) / kCell &&
                out.shape(1) == size_t(columns + kCell - 1) / kCell,
            "shapes differ");
    nb::gil_scoped_release release;
    cell_energies(samples.data(), samples.shape(1), int(samples.shape(0)), columns, out.data());
}

void blend_in(Samples plane, Samples change, Array<const float, 2> shares, int down, int across, Sums out) {
    const Image image = image_of(plane);
    const int halvings[2] = {down, across};
    for (int axis = 0; axis < 2; ++axis)
        require((halvings[axis] & ~1) == 0 && out.shape(axis) == plane.shape(axis) &&
                    change.shape(axis) >= plane.shape(axis) &&
                    shares.shape(axis) == (plane.shape(axis) - 1) / (kCell >> halvings[axis]) + 1,
                "shapes differ");
    nb::gil_scoped_release release;
    blend(image, change.data(), change.shape(1), shares.data(), halvings, out.data());
}

void carry(const Compensator& planes, const MotionField& motion, bool side, Samples errors, Sums sums) {
    const Field field = motion.field();
    const Overlap overlap = planes.overlap(field);
    planes.check(sums);
    const Image image = image_of(errors);
    nb::gil_scoped_release release;
    carry_back(overlap, image, field, side, sums.data(), sums.shape(1));
}

void carry_cells(const MotionField& motion, bool side, Array<const float, 2> values, Array<float, 2> sums) {
    require(6 * values.size() == motion.cells.size() && sums.size() == values.size(), "shapes differ");
    carry_back_cells(motion.field(), side, values.data(), sums.data());
}

void add(Samples prediction, std::optional<Array<const int32_t, 2>> residual, Sums out, std::optional<Sums> kept) {
    require(prediction.shape(0) == out.shape(0) && prediction.shape(1) >= out.shape(1) &&
                (!residual || (kept && residual->size() == out.size() && kept->size() == out.size())),
            "shapes differ");
    nb::gil_scoped_release release;
    add_residual(prediction.data(), prediction.shape(1), residual ? residual->data() : nullptr, int(out.shape(0)),
                 int(out.shape(1)), out.data(), kept ? kept->data() : nullptr);
}

void to_bytes(Samples plane, Array<uint8_t, 2> out) {
    require(plane.size() == out.size(), "shapes differ");
    nb::gil_scoped_release release;
    round_to_bytes(plane.data(), plane.size(), out.data());
}

Binding binding([](nb::module_& module) {
    nb::class_<MotionField>(module, "MotionField")
        .def(
            "__init__",
            [](MotionField* self, Array<int16_t, 3> cells, int forward, int backward,
               std::optional<Array<const int16_t, 3>> precedent, int side, int first, int second) {
                require(cells.size() > 0 && cells.shape(2) == 6 && (!precedent || precedent->size() == cells.size()),
                        "the field has an impossible shape");
                for (const int ratio : {forward, backward, first, second})
                    require(std::abs(ratio) < 1 << 15 && (side & ~1) == 0, "a ratio or a side is out of range");
                new (self) MotionField{cells, {forward, backward}, precedent, side, {first, second}};
            },
            "cells"_a.noconvert(), "forward"_a, "backward"_a, "precedent"_a.none(), "side"_a, "first_ratio"_a,
            "second_ratio"_a)
        .def("carry_back", carry_cells, "side"_a, "values"_a, "sums"_a.noconvert())
        .def(
            "write", [](const MotionField& motion, StreamWriter& stream) { write_field(motion.field(), stream); },
            "stream"_a, nb::call_guard<nb::gil_scoped_release>())
        .def(
            "read", [](const MotionField& motion, StreamReader& stream) { read_field(motion.field(), stream.range); },
            "stream"_a, nb::call_guard<nb::gil_scoped_release>());
    nb::class_<Compensator>(module, "Compensator")
        .def(
            "__init__",
            [](Compensator* self, Samples past, Samples future, Samples taps, Samples ramps,
               Array<const int32_t, 2> lines_down, Array<const int32_t, 2> lines_across, int down, int across) {
                new (self) Compensator{past, future, taps, ramps, {lines_down, lines_across}, {down, across}};
            },
            "past"_a, "future"_a, "taps"_a, "ramps"_a, "lines_down"_a, "lines_across"_a, "halvings_down"_a,
            "halvings_across"_a)
        .def("predict", predict, "field"_a, "plane"_a, "prediction"_a.noconvert(), "disagreement"_a.noconvert().none())
        .def("carry_back", carry, "field"_a, "side"_a, "errors"_a, "sums"_a.noconvert())
        .def("descend", descend, "field"_a, "error"_a.noconvert(), "seeds"_a, "flats"_a, "steps"_a, "learn_prices"_a,
             "bit"_a, "knee"_a, "thresholds"_a, "first_stride"_a, "turns"_a);
    module.def("cell_energies", energies, "samples"_a, "columns"_a, "out"_a.noconvert());
    module.def("blend", blend_in, "plane"_a, "change"_a, "shares"_a, "halvings_down"_a, "halvings_across"_a,
               "out"_a.noconvert());
    module.def("round_to_bytes", to_bytes, "plane"_a, "out"_a.noconvert());
    module.def("match_blocks", match, "image"_a, "reference"_a, "vectors"_a.noconvert(), "radius"_a);
    module.def("add_residual", add, "prediction"_a, "residual"_a.none(), "out"_a.noconvert(),
               "kept"_a.noconvert().none());
});

}  // namespace
}  // namespace csc
