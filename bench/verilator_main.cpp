// The main loop of docs/cpp.md, for verilator_rows.py.
//
// Usage: Vverilator_top BYTES bare|norvip|annotate|trace [FILE.vcd]

#include <random>
#include <string>

#include "Vverilator_top.h"
#include "norvip.hpp"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif

namespace {

// Clocks the design until it has read `bytes` bytes, and returns their sum.
template <class AfterEval, class BeforeEval>
uint64_t run(Vverilator_top& top, uint64_t bytes, AfterEval after_eval, BeforeEval before_eval) {
    VerilatedContext& context = *top.contextp();
    const auto half_cycle = [&]() __attribute__((always_inline)) {
        top.clk = !top.clk;
        top.eval();
        after_eval();
        context.timeInc(5'000);
        before_eval();
    };
    for (int reset = 0; reset < 4; ++reset) half_cycle();
    top.rst_n = 1;

    uint64_t sum = 0;
    while (bytes != 0) {
        half_cycle();
        if (top.rd_valid && top.clk) {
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
    const std::string file = argc > 3 ? argv[3] : "";
    VerilatedContext context;
    context.traceEverOn(mode == "trace");
    Vverilator_top top{&context};
    if (mode == "bare") {
        run(top, bytes, [] {}, [] {});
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
                        {{"annotate", mode == "annotate" ? file : ""}}};
    std::vector<uint8_t> data(0x1'0000);
    std::minstd_rand random;
    for (uint8_t& byte : data) byte = static_cast<uint8_t>(random() >> 8);
    flash.write(0, data);

    uint64_t sum = 0;
#if VM_TRACE
    VerilatedVcdC trace;
    top.trace(&trace, 1);
    trace.open(file.c_str());
    const auto step_and_dump = [&] {
        flash.step();
        trace.dump(context.time());
    };
    sum = run(top, bytes, step_and_dump, [&] { flash.advance(); });
#else
    sum = run(top, bytes, [&] { flash.step(); }, [&] { flash.advance(); });
#endif
    for (uint64_t index = 0; index < bytes; ++index) sum -= data[index % data.size()];
    return sum == 0 ? flash.finish() : 3;
}
