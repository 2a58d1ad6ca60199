// What a Python block needs to know from GNU Radio's scheduler and cannot ask it directly.
// Blocks are passed by name, so no pybind11 type is shared with GNU Radio's own bindings.

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <pybind11/pybind11.h>

#include <stdexcept>
#include <string>

namespace {

constexpr int STILL_RUNNING = -1;

gr::block_sptr find_block(const std::string& symbol_name)
{
    return std::dynamic_pointer_cast<gr::block>(
        global_block_registry.block_lookup(pmt::intern(symbol_name)));
}

long owners(const std::string& symbol_name)
{
    return find_block(symbol_name).use_count() - 1; // Less the reference just taken.
}

int items_left(const std::string& symbol_name)
{
    const auto block = find_block(symbol_name);
    if (!block || !block->detail() || block->detail()->ninputs() == 0) {
        throw std::invalid_argument(symbol_name + " has no input in a running flowgraph");
    }
    const auto input = block->detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() ? input->items_available() : STILL_RUNNING;
}

} // namespace

PYBIND11_MODULE(_scheduler, module)
{
    module.def("owners",
               &owners,
               pybind11::arg("symbol_name"),
               "References to a block; 1 when only its Python object holds it.");
    module.def("items_left",
               &items_left,
               pybind11::arg("symbol_name"),
               "Unread items on a block's first input once its source has ended; -1 until then.");
}
