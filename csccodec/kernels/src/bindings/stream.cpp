#include "stream.h"

#include "bindings/binding.h"

namespace csc {

#include "vector/raw_bits.h"

static Binding binding([](nb::module_& module) {
    nb::class_<StreamWriter>(module, "StreamWriter")
        .def(nb::init<>())
        .def("raw",
             [](StreamWriter& stream, uint32_t value, int count) {
                 require(count >= 0 && count < 32 && value >> count == 0, "the value does not fit");
                 code_raw(stream.range(count), value, count);
             })
        .def("bits", [](StreamWriter& stream) { return stream.range(0).bits(); })
        .def("finish", [](StreamWriter& stream) {
            RangeEncoder& range = stream.range(0);
            range.finish_before_zeros();
            return nb::bytes(stream.data(), range.size());
        });
    nb::class_<StreamReader>(module, "StreamReader")
        .def("__init__",
             [](StreamReader* self, nb::bytes data) {
                 new (self) StreamReader(static_cast<const uint8_t*>(data.data()), data.size());
             })
        .def("raw",
             [](StreamReader& stream, int count) {
                 require(count >= 0 && count < 32, "too many bits");
                 return code_raw(stream.range, 0, count);
             })
        .def("at_end", [](const StreamReader& stream) { return stream.range.overhang() == 3; });
});

}  // namespace csc
