// Runs fetch_top in the loop of docs/cpp.md.
//
// Usage: Vfetch_top FETCHES bare|baseline|norvip [STEM OF THE REPORTS]

#include <random>
#include <string>

#include "Vfetch_top.h"
#include "baseline_flash.hpp"
#include "norvip.hpp"

namespace {

struct NoFlash {
    void step() {}
    void advance() {}
};

template <class Flash>
void run(VerilatedContext& context, Vfetch_top& top, Flash& flash, uint32_t fetches) {
    while (top.fetches != fetches) {
        top.clk = !top.clk;
        top.eval();
        flash.step();
        context.timeInc(5'000);
        flash.advance();
    }
}

}  // namespace

int main(int argc, char** argv) {
    const uint32_t fetches = std::stoul(argv[1]);
    const std::string mode = argv[2], stem = argc > 3 ? argv[3] : "";
    VerilatedContext context;
    Vfetch_top top{&context};

    std::vector<uint8_t> data(0x1000);
    std::minstd_rand random;
    for (uint8_t& byte : data) byte = static_cast<uint8_t>(random() >> 8);
    uint32_t sum = 0;
    for (uint32_t fetch = 0; fetch < fetches; ++fetch) {
        const uint8_t* word = &data[fetch * 404 % 0x1000];
        sum += uint32_t{word[0]} << 24 | word[1] << 16 | word[2] << 8 | word[3];
    }

    if (mode == "bare") {
        NoFlash flash;
        run(context, top, flash, fetches);
        return 0;
    }
    if (mode == "baseline") {
        BaselineFlash flash{top.cs_n, top.sck, top.io_out, top.io_in, data};
        run(context, top, flash, fetches);
        return top.sum == sum ? 0 : 3;
    }
    norvip::Flash flash{
        context,
        "W25Q128JV",
        {{"S", top.cs_n},
         {"C", top.sck},
         norvip::split("DQ", top.io_out, norvip::bits(top.io_oe, 0, 4), top.io_in)},
        {{"quad_enable", 1},
         {"json", stem + ".json"},
         {"junit", stem + ".xml"},
         {"html", stem + ".html"}}};
    flash.write(0, data);
    run(context, top, flash, fetches);
    return top.sum == sum ? flash.finish() : 3;
}
