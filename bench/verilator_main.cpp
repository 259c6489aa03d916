// Runs verilator_top in the loop of docs/cpp.md.
//
// Usage: Vverilator_top BYTES bare|norvip|annotate|trace [STEM OF THE FILES]

#include <random>
#include <string>

#include "Vverilator_top.h"
#include "norvip.hpp"
#if VM_TRACE
#include "verilated_vcd_c.h"
#else
struct VerilatedVcdC {
    void dump(uint64_t) {}
};
#endif

namespace {

// Clocks the design until it has read `bytes` bytes, and returns their sum.
template <bool has_flash>
uint64_t run(Vverilator_top& top, uint64_t bytes, norvip::Flash* flash, VerilatedVcdC& trace) {
    VerilatedContext& context = *top.contextp();
    uint64_t sum = 0;
    while (bytes != 0) {
        top.clk = !top.clk;
        top.rst_n = context.time() > 20'000;
        top.eval();
        if (has_flash) flash->step();
        if (VM_TRACE && top.clk) trace.dump(context.time());
        context.timeInc(5'000);
        if (has_flash) flash->advance();

        if (top.clk && top.rd_valid) {
            sum += top.rd_data;
            --bytes;
        }
    }
    return sum;
}

}  // namespace

int main(int argc, char** argv) {
    const uint64_t bytes = std::stoull(argv[1]);
    const std::string mode = argv[2];
    const std::string stem = argc > 3 ? argv[3] : "";
    VerilatedContext context;
    context.traceEverOn(mode == "trace");
    Vverilator_top top{&context};
    VerilatedVcdC trace;
#if VM_TRACE
    top.trace(&trace, 1);
    trace.open((stem + ".vcd").c_str());
#endif
    if (mode == "bare") {
        run<false>(top, bytes, nullptr, trace);
        return 0;
    }

    norvip::Flash flash{context,
                        "M45PE20-75",
                        {{"S", top.flash_cs_n},
                         {"C", top.flash_sck},
                         {"D", top.flash_mosi},
                         {"Q", top.flash_miso},
                         {"W", top.flash_wp_n},
                         {"RESET", top.flash_reset_n}},
                        {{"annotate", mode == "annotate" ? stem + ".vcd" : ""},
                         {"json", stem + ".json"},
                         {"junit", stem + ".xml"},
                         {"html", stem + ".html"}}};
    std::vector<uint8_t> data(0x1'0000);
    std::minstd_rand random;
    for (uint8_t& byte : data) byte = static_cast<uint8_t>(random() >> 8);
    flash.write(0, data);

    uint64_t sum = run<true>(top, bytes, &flash, trace);
    for (uint64_t index = 0; index < bytes; ++index) sum -= data[index % data.size()];
    return sum == 0 ? flash.finish() : 3;
}
