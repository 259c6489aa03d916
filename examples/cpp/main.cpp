// Runs the SPI controller's self-test against an M45PE20.
//
// Usage: Vspi_demo NAME RTL.vcd
// norvip writes NAME.vcd, NAME.json and NAME.html; Verilator traces the design to RTL.vcd.

#include <algorithm>
#include <iostream>
#include <string>

#include "Vspi_demo.h"
#include "norvip.hpp"
#include "verilated_vcd_c.h"

namespace {

// In picoseconds, the design's time precision.
constexpr uint64_t kHalfPeriod = 1'750;
constexpr uint64_t kTimeLimit = 1'000'000'000;

int run(const std::string& name, const char* rtl_trace) {
    VerilatedContext context;
    context.traceEverOn(true);
    Vspi_demo top{&context};
    VerilatedVcdC trace;
    top.trace(&trace, 99);
    trace.open(rtl_trace);

    norvip::Flash flash{context,
                        "M45PE20-75",
                        {{"S", top.flash_cs_n},
                         {"C", top.flash_sck},
                         {"D", top.flash_mosi},
                         {"Q", top.flash_miso},
                         {"W", top.flash_wp_n},
                         {"RESET", top.flash_reset_n}},
                        {{"busy_scale", 0.001},  // a 10 ms erase takes 10 µs
                         {"annotate", name + ".vcd"},
                         {"json", name + ".json"},
                         {"html", name + ".html"}}};

    uint64_t next_edge = 0;
    while (!top.done && context.time() < kTimeLimit) {
        if (context.time() == next_edge) {
            top.clk = !top.clk;
            top.rst_n = context.time() > 4 * kHalfPeriod;
            next_edge += kHalfPeriod;
        }
        top.eval();
        while (flash.step()) top.eval();
        trace.dump(context.time());

        // Q changes between clock edges, so stop there too.
        context.time(std::min(next_edge, flash.next_deadline()));
        flash.advance();
    }
    top.final();

    const int status = flash.finish();
    const bool passed = top.done && top.passed;
    std::cout << "self-test " << (passed ? "passed" : "failed") << '\n';
    return passed ? status : 1;
}

}  // namespace

int main(int argc, char** argv) {
    if (argc != 3) {
        std::cerr << "usage: " << argv[0] << " NAME RTL.vcd\n";
        return 2;
    }
    try {
        return run(argv[1], argv[2]);
    } catch (const norvip::Error& error) {
        std::cerr << "error: " << error.what() << '\n';
        return 2;
    }
}
