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
    Array<const int16_t, 3> expected;
    int ratios[2];

    Field field() const {
        return {reinterpret_cast<Cell*>(cells.data()),
                reinterpret_cast<const Vector*>(expected.data()),
                int(cells.shape(0)),
                int(cells.shape(1)),
                {ratios[0], ratios[1]}};
    }
};

// One plane's two references, and how blocks overlap in it.
struct Compensator {
    Samples past, future, taps;
    Array<const int16_t, 1> ramp_down, ramp_across;
    int halvings[2];

    Overlap overlap(const Field& field) const {
        const Image image = image_of(past);
        const Ramp down{ramp_down.data(), int(ramp_down.size()), halvings[0], image.height};
        const Ramp across{ramp_across.data(), int(ramp_across.size()), halvings[1], image.width};
        for (const auto& [ramp, cells] : {std::pair(down, field.rows), std::pair(across, field.columns)})
            require(ramp.width <= kWidestRamp && ramp.width % 2 == 0 && (ramp.halvings & ~1) == 0 &&
                        (ramp.length - 1) / (kCell >> ramp.halvings) + 1 == cells,
                    "the field does not fit the plane");
        require(future.shape(0) == past.shape(0) && future.shape(1) == past.shape(1) && taps.size() == 8 * kTaps,
                "shapes differ");
        return {down, across, taps.data()};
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
             Array<const int16_t, 3> flats, bool learn_prices, float rate_weight, int knee, int least_rank,
             int first_stride, int turns, float settled_error, float split_error) {
    const Field field = motion.field();
    const Overlap overlap = planes.overlap(field);
    const Image references[2] = {image_of(planes.past), image_of(planes.future)};
    const size_t cells = size_t(field.rows) * field.columns;
    planes.check(error);
    require(seeds.size() == 4 * cells && flats.size() == 5 * cells, "shapes differ");
    nb::gil_scoped_release release;
    const MotionSearch search{error.data(),
                              ptrdiff_t(error.shape(1)),
                              reinterpret_cast<const Vector*>(seeds.data()),
                              reinterpret_cast<const Motion*>(flats.data()),
                              motion_prices(field, learn_prices),
                              rate_weight,
                              int16_t(std::clamp(knee, 1, 511)),
                              std::max(least_rank, 0),
                              first_stride,
                              turns,
                              settled_error,
                              split_error};
    search_motion(overlap, references, field, search);
}

void match(Samples image, Samples reference, Array<int16_t, 3> vectors, int radius) {
    const Image first = image_of(image), second = image_of(reference);
    require(vectors.shape(2) == 2 && vectors.size() < 1 << 30, "shapes differ");
    nb::gil_scoped_release release;
    match_blocks(first, second, reinterpret_cast<Vector*>(vectors.data()), int(vectors.shape(0)), int(vectors.shape(1)),
                 radius);
}

void add(Samples prediction, std::optional<Array<const int32_t, 2>> residual, Sums out, std::optional<Sums> kept) {
    require(prediction.shape(0) == out.shape(0) && prediction.shape(1) >= out.shape(1) &&
                (!residual || (kept && residual->size() == out.size() && kept->size() == out.size())),
            "shapes differ");
    nb::gil_scoped_release release;
    add_residual(prediction.data(), prediction.shape(1), residual ? residual->data() : nullptr, int(out.shape(0)),
                 int(out.shape(1)), out.data(), kept ? kept->data() : nullptr);
}

Binding binding([](nb::module_& module) {
    nb::class_<MotionField>(module, "MotionField")
        .def(
            "__init__",
            [](MotionField* self, Array<int16_t, 3> cells, Array<const int16_t, 3> expected, int forward,
               int backward) {
                require(cells.size() > 0 && cells.shape(2) == 6 && expected.size() * 6 == cells.size() * 4 &&
                            std::abs(forward) < 1 << 15 && std::abs(backward) < 1 << 15,
                        "the field has an impossible shape");
                new (self) MotionField{cells, expected, {forward, backward}};
            },
            "cells"_a.noconvert(), "expected"_a, "forward"_a, "backward"_a)
        .def(
            "write", [](const MotionField& motion, StreamWriter& stream) { write_field(motion.field(), stream); },
            "stream"_a, nb::call_guard<nb::gil_scoped_release>())
        .def(
            "read", [](const MotionField& motion, StreamReader& stream) { read_field(motion.field(), stream.range); },
            "stream"_a, nb::call_guard<nb::gil_scoped_release>());
    nb::class_<Compensator>(module, "Compensator")
        .def(
            "__init__",
            [](Compensator* self, Samples past, Samples future, Samples taps, Array<const int16_t, 1> ramp_down,
               Array<const int16_t, 1> ramp_across, int down,
               int across) { new (self) Compensator{past, future, taps, ramp_down, ramp_across, {down, across}}; },
            "past"_a, "future"_a, "taps"_a, "ramp_down"_a, "ramp_across"_a, "halvings_down"_a, "halvings_across"_a)
        .def("predict", predict, "field"_a, "plane"_a, "prediction"_a.noconvert(), "disagreement"_a.noconvert().none())
        .def("descend", descend, "field"_a, "error"_a.noconvert(), "seeds"_a, "flats"_a, "learn_prices"_a,
             "rate_weight"_a, "knee"_a, "least_rank"_a, "first_stride"_a, "turns"_a, "settled_error"_a,
             "split_error"_a);
    module.def("match_blocks", match, "image"_a, "reference"_a, "vectors"_a.noconvert(), "radius"_a);
    module.def("add_residual", add, "prediction"_a, "residual"_a.none(), "out"_a.noconvert(),
               "kept"_a.noconvert().none());
});

}  // namespace
}  // namespace csc
