#include "stream.h"

#include "bindings/binding.h"

namespace csc {

static Binding binding([](nb::module_& module) {
    nb::class_<StreamWriter>(module, "StreamWriter")
        .def(nb::init<>())
        .def(
            "raw",
            [](StreamWriter& stream, uint32_t value, int count) {
                require(count >= 0 && count < 32 && value >> count == 0, "the value does not fit");
                write_raw(stream, value, count);
            },
            "value"_a, "count"_a)
        .def("bits", [](StreamWriter& stream) { return stream.range(0).bits(); })
        .def("finish", [](StreamWriter& stream) {
            RangeEncoder& range = stream.range(0);
            range.finish_before_zeros();
            return nb::bytes(stream.data(), range.size());
        });
    nb::class_<StreamReader>(module, "StreamReader")
        .def(
            "__init__",
            [](StreamReader* self, nb::bytes data) {
                new (self) StreamReader(static_cast<const uint8_t*>(data.data()), data.size());
            },
            "data"_a)
        .def(
            "raw",
            [](StreamReader& stream, int count) {
                require(count >= 0 && count < 32, "too many bits");
                return read_raw(stream, count);
            },
            "count"_a)
        .def("at_end", [](const StreamReader& stream) { return stream.range.overhang() == 3; });
});

}  // namespace csc
